/* Each move of the hybrid sampler, on its own, leaves the posterior unchanged.
 *
 * In Geweke's manner: parameters drawn from the prior are an exact posterior draw for data drawn
 * given them. A correct move keeps that joint distribution, so the change that it makes in any
 * statistic has mean 0. The replicates are independent, which gives an honest standard error. */
#include <string.h>

#include "mcmc/hybrid/adaptation.h"
#include "mcmc/hybrid/gamma_sweep.h"
#include "mcmc/hybrid/overlap.h"
#include "mcmc/hybrid/trades.h"
#include "problem.h"

enum { REPLICATES = 800, N_STATISTICS = 8 };
typedef enum {
    GAMMA_SWEEP,
    TREE_BLOCK,
    COMMON_SHIFT,
    CENTRED_SCALES,
    HAMILTONIAN,
    SINGLE_TRADES,
    JOINT_TRADES,
    NEAR_TRADES,
    LEAPS
} move;

static problem p;

static double standard_draw(bitgen_t *rng)
{
    return p.model.family == BLSM_GAUSSIAN ? blsm_normal(rng) : blsm_cauchy(rng);
}

static double width_of(int32_t g)
{
    double power = 0;
    for (int32_t o = p.tree.min_order[g]; o <= p.tree.max_order[g]; o++)
        power += blsm_power(p.model.family, exp(p.log_scales[o]));
    return blsm_width(p.model.family, power);
}

static void draw_from_prior(bitgen_t *rng)
{
    const blsm_hyperprior *hyperprior = &p.model.hyperprior;
    double shape = hyperprior->shape, shared = blsm_normal(rng);
    for (int32_t o = 1; o <= ORDER; o++)
        p.log_scales[o] = p.location[o] + (hyperprior->kind == BLSM_LOG_NORMAL
                                               ? shape * blsm_normal(rng) + p.trend[o] * shared
                                               : log((shape + 1) / blsm_gamma(shape, rng)));
    size_t n_free = blsm_free_classes(p.model.n_classes);
    for (size_t i = 0; i < blsm_n_values(&p.model); i++)
        p.values[i] = width_of((int32_t)(i / n_free)) * standard_draw(rng);
}

/* The largest of logit + Gumbel noise is a draw from the softmax. */
static void draw_responses(bitgen_t *rng)
{
    static double path_sums[CAPACITY * MAX_CLASSES], logits[N_CASES * MAX_CLASSES];
    int32_t n_classes = p.model.n_classes, n_free = (int32_t)blsm_free_classes(n_classes);
    blsm_logits(&p.model, p.values, path_sums, logits);
    memset(p.counts, 0, sizeof p.counts);
    for (int32_t i = 0; i < N_CASES; i++) {
        int32_t leaf = p.leaf_of_case[i], best = 0;
        double top = -INFINITY;
        for (int32_t k = 0, column = n_free - n_classes; k < n_classes; k++, column++) {
            double logit = column < 0 ? 0 : logits[leaf * n_free + column];
            double score = logit - log(blsm_exponential(rng));
            best = score > top ? k : best;
            top = fmax(top, score);
        }
        p.counts[leaf * n_classes + best]++;
    }
}

static void add_statistics(double sign, double *out)
{
    size_t n_free = blsm_free_classes(p.model.n_classes);
    out[0] += sign * plain_log_likelihood(&p.model, p.values);
    out[1] += sign * p.log_scales[1];
    out[2] += sign * p.log_scales[ORDER];
    out[3] += sign * pow(p.log_scales[ORDER] - p.location[ORDER], 2);
    out[4] += sign * (p.log_scales[2] - p.location[2]) * (p.log_scales[3] - p.location[3]);
    for (int32_t g = 0; g < p.model.n_groups; g++) {
        double sum = 0;
        for (size_t k = 0; k < n_free; k++) {
            double standard = p.values[g * n_free + k] / width_of(g);
            out[p.tree.min_order[g] < 2 ? 5 : 6] += sign * log1p(standard * standard);
            sum += atan(standard);
        }
        out[7] += sign * sum * sum;
    }
}

/* Tunes from a point of its own, since a tuning must not depend on the point that it moves. */
static void tune(blsm_hamiltonian *hamiltonian, bitgen_t *rng)
{
    static double values[CAPACITY * MAX_CLASSES];
    blsm_monitor monitor = {0};
    memset(values, 0, sizeof values);
    blsm_scales_refresh(&hamiltonian->work->scales, p.location);
    blsm_gamma_sweep(hamiltonian->work, values, rng, &monitor);
    blsm_adaptation_start(hamiltonian, (blsm_point){values, p.location}, rng);
    for (int32_t o = 1; o <= ORDER; o++)
        blsm_order_row(hamiltonian->tuning, &p.model, BLSM_LOADING)[o] = o;
    hamiltonian->tuning->stepping->step = 0.12;
    hamiltonian->tuning->stepping->duration = 0.7;
    blsm_hamiltonian_retune(hamiltonian);
}

static void apply(move which, const blsm_mcmc_kernels *kernels, bitgen_t *rng)
{
    blsm_arena arena = {0};
    blsm_monitor monitor = {0};
    blsm_workspace work;
    blsm_hamiltonian hamiltonian;
    blsm_tuning tuning = blank_tuning(&p.model, &arena);
    blsm_workspace_init(&work, &p.model, kernels, &arena);
    blsm_hamiltonian_init(&hamiltonian, &work, &tuning, &arena);
    blsm_overlap overlap;
    blsm_overlap_init(&overlap, &work, which == JOINT_TRADES ? 1e4 : 0, &arena);
    CHECK((overlap.n_joint > 20) == (which == JOINT_TRADES));
    if (which == HAMILTONIAN)
        tune(&hamiltonian, rng);
    for (int i = 0; i < 3; i++) {
        blsm_scales_refresh(&work.scales, p.log_scales);
        blsm_draw_mixing(&work, p.values, rng);
        if (which == GAMMA_SWEEP)
            blsm_gamma_sweep(&work, p.values, rng, &monitor);
        else if (which == TREE_BLOCK)
            blsm_tree_block(&work, p.values, rng);
        else if (which == COMMON_SHIFT)
            blsm_common_shift(&work, p.values, rng);
        else if (which == CENTRED_SCALES)
            blsm_scales_sweep(&work.scales, p.point, work.mixing, 1, rng, &monitor);
        else if (which == SINGLE_TRADES || which == JOINT_TRADES)
            blsm_overlap_trade(&overlap, 0, p.values, rng);
        else if (which == NEAR_TRADES)
            blsm_overlap_trade_nearly(&work, 0, p.values, rng);
        else if (which == LEAPS)
            blsm_overlap_leap(&work, 0, p.values, rng);
        else
            blsm_hamiltonian_move(&hamiltonian, p.point, rng, &monitor);
    }
    blsm_arena_free(&arena);
}

static void test_invariance(move which, const blsm_mcmc_kernels *kernels, bitgen_t *rng)
{
    double sums[N_STATISTICS] = {0}, squares[N_STATISTICS] = {0};
    int n_moved = 0;
    for (int r = 0; r < REPLICATES; r++) {
        double changes[N_STATISTICS] = {0};
        draw_from_prior(rng);
        draw_responses(rng);
        add_statistics(-1, changes);
        apply(which, kernels, rng);
        add_statistics(1, changes);
        CHECK(which < SINGLE_TRADES || which == NEAR_TRADES || fabs(changes[0]) < 1e-6);
        n_moved += fabs(changes[6]) > 1e-6;
        for (int s = 0; s < N_STATISTICS; s++) {
            sums[s] += changes[s];
            squares[s] += changes[s] * changes[s];
        }
    }
    CHECK(n_moved > REPLICATES / 2);
    for (int s = 0; s < N_STATISTICS; s++)
        CHECK_CLOSE(sums[s], 0, 4 * sqrt(squares[s]) + 1e-6);
}

/* Each inner group of the tree is divided among its children, and again among its leaves' groups,
 * so that some trades are sums of others. A near partition lists its last part as leaves. */
static blsm_partitions partition_tree(bool near)
{
    static int32_t groups[2][4 * CAPACITY];
    static int64_t end[2][2 * CAPACITY];
    const blsm_tree *tree = &p.tree;
    int32_t count = 0, n = 0, *entries = groups[near];
    for (int32_t whole = 0; whole < tree->n_groups; whole++)
        for (int deep = 0; deep < 2 && !blsm_is_leaf(&p.model, whole); deep++) {
            entries[n++] = whole;
            for (int32_t g = whole + 1; g < tree->n_groups && tree->parent[g] >= whole; g++)
                if (deep ? blsm_is_leaf(&p.model, g) : tree->parent[g] == whole)
                    entries[n++] = g;
            if (near) {
                int32_t last = entries[--n];
                for (int32_t leaf = tree->first_leaf[last]; leaf < tree->end_leaf[last]; leaf++)
                    entries[n++] = ~leaf;
            }
            end[near][count++] = n;
        }
    return (blsm_partitions){count, entries, end[near]};
}

int main(void)
{
    const blsm_mcmc_kernels *kernels = blsm_mcmc_kernels_for(blsm_fastest_instruction_set());
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    for (int i = 0; i < 4; i++) {
        make_problem(&p, 2 + i % 2, i < 2 ? BLSM_GAUSSIAN : BLSM_CAUCHY, true, &rng);
        if (i == 0 || i == 3) {
            p.model.hyperprior = (blsm_hyperprior){BLSM_INVERSE_GAMMA, 3, p.location, p.trend};
            memset(p.trend, 0, sizeof p.trend);
        }
        for (move which = GAMMA_SWEEP; which <= HAMILTONIAN; which++)
            if (which != COMMON_SHIFT || p.model.n_classes > 2)
                test_invariance(which, kernels, &rng);
        blsm_partitions partitions = partition_tree(false), near = partition_tree(true);
        forget_tree(&p);
        test_invariance(i % 3 ? GAMMA_SWEEP : HAMILTONIAN, kernels, &rng);
        p.model.partitions = partitions;
        p.model.near_partitions = near;
        for (move which = SINGLE_TRADES; which <= LEAPS; which++)
            if (which != LEAPS || p.model.family == BLSM_CAUCHY)
                test_invariance(which, kernels, &rng);
    }
    return 0;
}
