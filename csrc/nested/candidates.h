/* The patterns whose responses differ most from those of the pattern one shorter, by counting. */
#ifndef BLSM_NESTED_CANDIDATES_H
#define BLSM_NESTED_CANDIDATES_H

#include "keys.h"

/* Ranges of the sorted cases. Of the patterns that have the same cases, it is the shortest. */
typedef struct {
    int32_t order, start, end, wider_start, wider_end;
    float gain; /* each case is left out of its own prediction, so that chance gains nothing */
} blsm_candidate;

/* `sorted` gets the cases' numbers. `found` gets up to `*n_found` patterns of `min_order` or more,
 * in no order, and `*n_found` their number. `weights` may be NULL. */
int blsm_find_candidates(const blsm_keys *keys, const int32_t *offsets, const double *weights,
                         size_t n, int32_t min_order, int32_t *sorted, blsm_candidate *found,
                         size_t *n_found, blsm_monitor *monitor);

#endif
