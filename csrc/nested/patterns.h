/* The patterns of a shard's histories, whose variances every fork shares but for one factor.
 *
 * They are listed depth first. Up to the factor depth every pattern is listed; beyond it, only
 * those at which histories part or end. A pattern's *slot* is its leaf's number if it is a whole
 * history. Slot n_leaves is the empty pattern, and the other patterns follow in order. */
#ifndef BLSM_NESTED_PATTERNS_H
#define BLSM_NESTED_PATTERNS_H

#include "scales.h"

#define BLSM_ORDER_BITS 14

typedef struct {
    size_t n_entries, n_leaves, n_symbols;
    uint32_t *entries; /* the order, and above it the oldest symbol's place in `symbols` */
    int32_t *symbols;  /* the codes in use */
} blsm_patterns;

typedef float blsm_pair __attribute__((vector_size(8), aligned(4), may_alias));
typedef float blsm_quad __attribute__((vector_size(16), aligned(4), may_alias));

/* `running` gets, by slot, the variance of a pattern and all its shorter ones together. `added`
 * gets what blsm_share_out needs, by entry. `factors` is room for n_symbols. */
void blsm_sum_variances(const blsm_patterns *patterns, const blsm_scales *scales, float *running,
                        float *added, blsm_code_factors *factors);

/* `by_slot` has the evidence's slope and curvature by `running`. The results are by the logs of
 * the scales: `by_symbol` has own's two and then carry's two, and `by_order` two of its four. */
void blsm_share_out(const blsm_patterns *patterns, const blsm_scales *scales, const float *added,
                    const blsm_pair *by_slot, blsm_quad *by_order, blsm_quad *by_symbol);

#endif
