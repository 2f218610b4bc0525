/* A tree term's prior. At a fork, the pattern (s_o, ..., s_1), oldest first, has the variance
 *
 *     by_order[o] x own(s_o) x carry(s_{o-1}) x ... x carry(s_1) x by_fork[fork],
 *
 * in which only the newest `factor_depth` symbols have factors. The intercept has by_order[0]. */
#ifndef BLSM_NESTED_SCALES_H
#define BLSM_NESTED_SCALES_H

#include "runtime.h"

#define BLSM_MAX_FACTORED 20 /* of factor_depth */

typedef struct {
    float own, carry;
} blsm_code_factors;

typedef struct {
    int32_t order, factor_depth;
    const float *by_order;
    const float *beyond; /* by order: the sum of by_order above factor_depth, up to there */
    const blsm_code_factors *by_code;
    const float *by_fork;
} blsm_scales;

/* The bounds keep a long product, and the sums that it enters, within single precision. */
static inline float blsm_carry_on(float carried, float carry)
{
    float product = carried * carry + 1e-12f;
    return product < 1e4f ? product : 1e4f;
}

/* The slope of the log evidence by the log of a scale, and a bound on its curvature. */
typedef struct {
    double slope, curvature;
} blsm_pull;

typedef struct {
    blsm_pull *by_order, *by_own, *by_carry, *by_fork;
} blsm_evidence;

#endif
