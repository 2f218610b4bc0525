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

/* Of one history's patterns, by order up to the factor depth. */
typedef struct {
    double total[BLSM_MAX_FACTORED + 1];  /* the variance of a pattern and all its shorter ones */
    float carried[BLSM_MAX_FACTORED + 1]; /* the product of its symbols' carries */
} blsm_variances;

/* `history` is newest first. Its first `n_known` symbols are those of the last call. */
static inline void blsm_sum_variances_of(blsm_variances *sums, const blsm_scales *scales,
                                         const int32_t *history, int32_t n_known)
{
    sums->total[0] = 0;
    sums->carried[0] = 1;
    for (int32_t o = n_known + 1; o <= scales->factor_depth; o++) {
        int32_t code = history[o - 1];
        blsm_code_factors factors = code < 0 ? (blsm_code_factors){1, 1} : scales->by_code[code];
        float carried = sums->carried[o - 1];
        sums->total[o] = sums->total[o - 1] + scales->by_order[o] * factors.own * carried;
        sums->carried[o] = blsm_carry_on(carried, factors.carry);
    }
}

static inline double blsm_variance_up_to(const blsm_variances *sums, const blsm_scales *scales,
                                         int32_t order)
{
    int32_t factored = order < scales->factor_depth ? order : scales->factor_depth;
    return sums->total[factored] + (double)sums->carried[factored] * scales->beyond[order];
}

/* The slope of the log evidence by the log of a scale, and a bound on its curvature. */
typedef struct {
    double slope, curvature;
} blsm_derivatives;

typedef struct {
    blsm_derivatives *by_order, *by_own, *by_carry, *by_fork;
} blsm_evidence;

#endif
