#include "mcmc/slice_sampler.h"
#include "problem.h"

static problem p;

/* With a huge value on the losing side of a class that never occurs, the rest must go on as if
 * that class were not there. The cached logits must then still be the sums of the values. */
static void test_cache_stays_right(int32_t n_classes, double huge, bitgen_t *rng)
{
    make_problem(&p, n_classes, BLSM_CAUCHY, true, rng);
    size_t n_free = blsm_free_classes(n_classes);
    int32_t g = p.model.n_groups - 1;
    double *counts = p.counts + p.model.first[g] * n_classes;
    counts[0] += counts[n_classes - 1];
    counts[n_classes - 1] = 0;
    p.values[(g + 1) * n_free - 1] = -huge;

    blsm_arena arena = {0};
    blsm_monitor monitor = {0};
    blsm_slice_sampler sampler;
    blsm_slice_sampler_init(&sampler, &p.model,
                            blsm_mcmc_kernels_for(blsm_fastest_instruction_set()), &arena);
    for (int i = 0; i < 100; i++) {
        double log_likelihood = blsm_slice_sampler_step(&sampler, p.point, rng, &monitor);
        CHECK_CLOSE(log_likelihood, plain_log_likelihood(&p.model, p.values), 1e-9);
        CHECK(log_likelihood > -4 * N_CASES);
    }
    blsm_arena_free(&arena);
}

int main(void)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    double sizes[] = {1, 1e3, 1e9, 1e18, 1e100};
    for (int32_t n_classes = 2; n_classes <= 4; n_classes++)
        for (int i = 0; i < 5; i++)
            test_cache_stays_right(n_classes, sizes[i], &rng);
    return 0;
}
