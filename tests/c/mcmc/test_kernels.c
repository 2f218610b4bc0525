/* Every instruction set that this processor has, against the C library. */
#include "check.h"
#include "mcmc/kernels.h"

enum { N = 20003 }; /* not a multiple of the lanes */

static double x[N];

static void test_exp(const blsm_mcmc_kernels *kernels)
{
    for (int i = 0; i < N; i++)
        x[i] = 1400.0 * i / N - 700;
    kernels->exp(x, N);
    for (int i = 0; i < N; i++)
        CHECK_CLOSE(x[i] / exp(1400.0 * i / N - 700), 1, 1e-15);
    double extremes[] = {-INFINITY, -1e300, 1e300};
    kernels->exp(extremes, 3);
    CHECK(extremes[0] > 0 && extremes[1] < 1e-300 && extremes[2] > 1e300 && isfinite(extremes[2]));
}

static void test_draws(const blsm_mcmc_kernels *kernels)
{
    uint64_t seed = 1, same_seed = 1;
    bitgen_t rng = test_generator(&seed), same = test_generator(&same_seed);
    kernels->exponential(&rng, x, N);
    for (int i = 0; i < N; i++)
        CHECK_CLOSE(x[i] / blsm_exponential(&same), 1, 2e-15);

    same_seed = seed;
    kernels->cauchy(&rng, x, N);
    for (int i = 0; i < N; i++)
        CHECK_CLOSE(atan(x[i]) / BLSM_PI + 0.5, blsm_uniform(&same), 1e-15);

    kernels->normal(&rng, x, N);
    double neighbours = 0;
    for (size_t i = kernels->lanes; i < N; i++)
        neighbours += x[i] * x[i - kernels->lanes];
    CHECK(fabs(neighbours) < 4 * sqrt(N));
    for (int i = 0; i < N; i++)
        x[i] = standard_normal_cdf(x[i]);
    CHECK(looks_uniform(x, N));
}

int main(void)
{
    for (blsm_instruction_set set = 0; set <= blsm_fastest_instruction_set(); set++) {
        test_exp(blsm_mcmc_kernels_for(set));
        test_draws(blsm_mcmc_kernels_for(set));
    }
    return 0;
}
