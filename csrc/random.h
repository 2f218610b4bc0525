/* Single random draws from one of NumPy's bit generators. */
#ifndef BLSM_RANDOM_H
#define BLSM_RANDOM_H

#include <math.h>
#include <numpy/random/bitgen.h>

#include "runtime.h"

/* Strictly between 0 and 1, so that its logarithm is finite. */
static inline double blsm_uniform(bitgen_t *rng)
{
    return ((double)(int64_t)(rng->next_uint64(rng->state) >> 12) + 0.5) * 0x1p-52;
}

static inline double blsm_exponential(bitgen_t *rng) { return -log(blsm_uniform(rng)); }

double blsm_normal(bitgen_t *rng);

double blsm_cauchy(bitgen_t *rng);

/* Unit rate. With a shape far below 1, the draw may round to 0. */
double blsm_gamma(double shape, bitgen_t *rng);

#endif
