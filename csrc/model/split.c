#include "split.h"

/* One draw in 2^24 at most gets this far. Inversion is slower, but just as exact. */
#define MAX_TRIES 24

static double split_gaussian(double total, double matched, double rest, bitgen_t *rng)
{
    double share, variance;
    blsm_gaussian_split_moments(matched * matched, rest * rest, &share, &variance);
    return share * total + sqrt(variance) * blsm_normal(rng);
}

static double split_cauchy(double total, double matched, double rest, bitgen_t *rng)
{
    for (int i = 0; i < MAX_TRIES; i++) {
        /* Not drawn in the call, where their order would be the compiler's choice. */
        double cauchy = blsm_cauchy(rng), choose = blsm_uniform(rng), accept = blsm_uniform(rng);
        double part;
        if (blsm_cauchy_split_try(total, matched, rest, cauchy, choose, accept, &part))
            return part;
    }
    return blsm_cauchy_split_ppf(blsm_uniform(rng), total, matched, rest);
}

double blsm_split(blsm_family family, double total, double matched, double rest, bitgen_t *rng)
{
    return family == BLSM_GAUSSIAN ? split_gaussian(total, matched, rest, rng)
                                   : split_cauchy(total, matched, rest, rng);
}
