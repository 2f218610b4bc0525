/* The coordinates and the force of the Hamiltonian move, in every instruction set. */
#include "mcmc/hybrid/adaptation.h"
#include "problem.h"

static problem p;

static double log_density(blsm_hamiltonian *move)
{
    blsm_pass pass = {.measure = true};
    blsm_hamiltonian_pass(move, &pass, 0);
    return pass.log_density;
}

/* A step of 2^-16 from a multiple of it is exact in single precision too. */
#define STEP 0x1p-16f

static double slope_by_value(blsm_hamiltonian *move, float *position)
{
    *position += STEP;
    double above = log_density(move);
    *position -= 2 * STEP;
    double below = log_density(move);
    *position += STEP;
    return (above - below) / (2 * STEP);
}

static double slope_by_scale(blsm_hamiltonian *move, double *position)
{
    *position += STEP;
    double above = log_density(move);
    *position -= 2 * STEP;
    double below = log_density(move);
    *position += STEP;
    return (above - below) / (2 * STEP);
}

static void check_forces(blsm_hamiltonian *move, bool precise)
{
    /* From rest, a unit kick leaves the force in the momenta. */
    blsm_transport *t = &move->transport;
    size_t size = t->n_blocks * t->n_rows * t->lanes;
    for (size_t i = 0; i < size; i++) {
        t->position[i] = roundf(t->position[i] / STEP) * STEP;
        t->momentum[i] = 0;
    }
    for (int32_t o = 1; o <= ORDER; o++)
        move->momentum[o] = 0;
    blsm_pass kick = {.kick = 1, .measure = precise};
    blsm_hamiltonian_pass(move, &kick, 0);
    CHECK((kick.log_likelihood != 0) == precise); /* else single precision goes untested */

    double tolerance = precise ? 1e-6 : 1e-4;
    for (size_t i = t->n_rows * t->lanes; i < size; i++)
        CHECK_CLOSE(t->momentum[i], slope_by_value(move, t->position + i),
                    tolerance * (1 + fabs(t->momentum[i])));
    for (int32_t o = 1; o <= ORDER; o++)
        CHECK_CLOSE(move->momentum[o], slope_by_scale(move, move->position + o),
                    tolerance * (1 + fabs(move->momentum[o])));
}

static void test_move(const blsm_mcmc_kernels *kernels, bitgen_t *rng)
{
    blsm_arena arena = {0};
    blsm_workspace work;
    blsm_hamiltonian move;
    blsm_tuning tuning = blank_tuning(&p.model, &arena);
    blsm_workspace_init(&work, &p.model, kernels, &arena);
    blsm_hamiltonian_init(&move, &work, &tuning, &arena);
    blsm_adaptation_start(&move, p.point, rng);
    p.log_scales[2] += 0.5;
    blsm_hamiltonian_enter(&move, p.point, rng);

    /* Going in and out again gives the same point, and the likelihood by its definition. */
    blsm_pass out = {.measure = true, .values = work.other_by_value};
    blsm_hamiltonian_pass(&move, &out, 0);
    CHECK_CLOSE(out.log_likelihood, plain_log_likelihood(&p.model, out.values), 1e-10);
    for (size_t i = 0; i < blsm_n_values(&p.model); i++)
        CHECK_CLOSE(out.values[i], p.values[i], 1e-6);
    for (int32_t o = 0; o <= ORDER; o++)
        CHECK_CLOSE(move.log_scales[o], p.log_scales[o], 1e-12);

    check_forces(&move, true);
    check_forces(&move, false);
    blsm_arena_free(&arena);
}

int main(void)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    for (blsm_instruction_set set = 0; set <= blsm_fastest_instruction_set(); set++)
        for (int i = 0; i < 6; i++) {
            make_problem(&p, 2 + i % 3, i < 3 ? BLSM_GAUSSIAN : BLSM_CAUCHY, i % 2, &rng);
            test_move(blsm_mcmc_kernels_for(set), &rng);
            forget_tree(&p);
            test_move(blsm_mcmc_kernels_for(set), &rng);
        }
    return 0;
}
