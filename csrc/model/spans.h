/* A span says how many patterns of each order a set of patterns holds, and so what its width is.
 *
 * Each span is an earlier one plus `count` patterns of one order, and span 0 is empty. All the
 * powers then take one pass, with no subtraction to lose small scales beside large ones. */
#ifndef BLSM_SPANS_H
#define BLSM_SPANS_H

#include <stdint.h>

#include "family.h"

typedef struct {
    int32_t n_spans;
    const int32_t *base, *order;
    const double *count;
} blsm_spans;

/* The power (see family.h) of each span, given the scale of each order. */
static inline void blsm_span_powers(const blsm_spans *spans, blsm_family family,
                                    const double *scales, double *powers)
{
    powers[0] = 0;
    for (int32_t j = 1; j < spans->n_spans; j++)
        powers[j] =
            powers[spans->base[j]] + spans->count[j] * blsm_power(family, scales[spans->order[j]]);
}

#endif
