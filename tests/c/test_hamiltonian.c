/* The coordinates and the force of the Hamiltonian move, in every instruction set. */
#include "hybrid/adaptation.h"
#include "problem.h"

static problem p;

static double log_density(blsm_hamiltonian *move)
{
    blsm_pass pass = {.cosine = 1, .measure = true};
    blsm_hamiltonian_pass(move, &pass, 0);
    return pass.log_density;
}

static void check_force(blsm_hamiltonian *move, double *position, double force)
{
    double start = *position, step = 1e-5;
    *position = start + step;
    double above = log_density(move);
    *position = start - step;
    CHECK_CLOSE(force, (above - log_density(move)) / (2 * step), 1e-6 * (1 + fabs(force)));
    *position = start;
}

static void test_move(const blsm_kernels *kernels, bitgen_t *rng)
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
    blsm_pass out = {.cosine = 1, .measure = true, .values = work.other_by_value};
    blsm_hamiltonian_pass(&move, &out, 0);
    CHECK_CLOSE(out.log_likelihood, plain_log_likelihood(&p.model, p.values), 1e-10);
    for (size_t i = 0; i < blsm_n_values(&p.model); i++)
        CHECK_CLOSE(out.values[i], p.values[i], 1e-12);
    for (int32_t o = 0; o <= ORDER; o++)
        CHECK_CLOSE(move.log_scales[o], p.log_scales[o], 1e-12);

    /* From rest, a unit kick leaves the force in the momenta. */
    blsm_transport *t = &move.transport;
    size_t size = t->n_blocks * t->n_rows * t->lanes;
    for (size_t i = 0; i < size; i++)
        t->momentum[i] = 0;
    for (int32_t o = 1; o <= ORDER; o++)
        move.momentum[o] = 0;
    blsm_pass kick = {.kick = 1, .cosine = 1};
    blsm_hamiltonian_pass(&move, &kick, 0);
    for (size_t i = t->n_rows * t->lanes; i < size; i++)
        check_force(&move, t->position + i, t->momentum[i]);
    for (int32_t o = 1; o <= ORDER; o++)
        check_force(&move, move.position + o, move.momentum[o]);
    blsm_arena_free(&arena);
}

int main(void)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    for (int set = 0; blsm_available_kernels(set); set++)
        for (int i = 0; i < 6; i++) {
            make_problem(&p, 2 + i % 3, i < 3 ? BLSM_GAUSSIAN : BLSM_CAUCHY, i % 2, &rng);
            test_move(blsm_available_kernels(set), &rng);
            forget_tree(&p);
            test_move(blsm_available_kernels(set), &rng);
        }
    return 0;
}
