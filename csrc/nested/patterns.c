#include "patterns.h"

#include <string.h>

#define ORDER_MASK ((1u << BLSM_ORDER_BITS) - 1)

void blsm_sum_variances(const blsm_patterns *patterns, const blsm_scales *scales, float *running,
                        float *added, blsm_code_factors *factors)
{
    for (size_t i = 0; i < patterns->n_symbols; i++)
        factors[i] = scales->by_code[patterns->symbols[i]];
    /* By order, along the path to the present pattern. */
    float total[BLSM_MAX_FACTORED + 1] = {0}, carried[BLSM_MAX_FACTORED + 1] = {1};
    uint32_t depth = (uint32_t)scales->factor_depth, full = (uint32_t)scales->order;
    size_t leaf = 0, inner = patterns->n_leaves + 1;
    running[0] = running[patterns->n_leaves] = 0;
    for (size_t i = 0; i < patterns->n_entries; i++) {
        uint32_t order = patterns->entries[i] & ORDER_MASK;
        float sum;
        if (order <= depth) {
            blsm_code_factors own = factors[patterns->entries[i] >> BLSM_ORDER_BITS];
            float before = carried[order - 1], step = scales->by_order[order] * own.own * before;
            carried[order] = blsm_carry_on(before, own.carry);
            sum = total[order] = total[order - 1] + step;
            added[i] = step;
        } else {
            sum = total[depth] + carried[depth] * scales->beyond[order];
            added[i] = carried[depth];
        }
        size_t is_leaf = order == full;
        running[inner + ((leaf - inner) & -is_leaf)] = sum; /* a branch would be hard to predict */
        leaf += is_leaf;
        inner += 1 - is_leaf;
    }
}

void blsm_share_out(const blsm_patterns *patterns, const blsm_scales *scales, const float *added,
                    const blsm_pair *by_slot, blsm_quad *by_order, blsm_quad *by_symbol)
{
    uint32_t depth = (uint32_t)scales->factor_depth, full = (uint32_t)scales->order;
    memset(by_order, 0, (full + 1) * sizeof *by_order);
    memset(by_symbol, 0, patterns->n_symbols * sizeof *by_symbol);
    /* By order, of the longer patterns met so far: the two sums by `running`, and the two by the
     * logs of their variances, which are also those by this pattern's carry. */
    blsm_quad below[BLSM_MAX_FACTORED + 1] = {{0}};
    size_t leaf = patterns->n_leaves, inner = patterns->n_entries + 1;
    for (size_t i = patterns->n_entries; i--;) {
        uint32_t order = patterns->entries[i] & ORDER_MASK;
        size_t is_leaf = order == full;
        leaf -= is_leaf;
        inner -= 1 - is_leaf;
        blsm_pair own = by_slot[inner + ((leaf - inner) & -is_leaf)];
        blsm_quad sums = {own[0], own[1], 0, 0};
        if (order <= depth) {
            sums += below[order];
            below[order] = (blsm_quad){0};
            blsm_quad shares = sums * (blsm_quad){added[i], added[i], 1, 1};
            by_order[order] += shares;
            by_symbol[patterns->entries[i] >> BLSM_ORDER_BITS] += shares;
            below[order - 1] += sums + (blsm_quad){0, 0, shares[0], shares[1]};
        } else {
            by_order[order] += sums * added[i];
            own *= added[i] * scales->beyond[order];
            below[depth] += sums + (blsm_quad){0, 0, own[0], own[1]};
        }
    }
    /* A pattern beyond the factor depth stands for all the orders down to there. */
    blsm_quad longer = {0};
    for (uint32_t order = full; order > depth; order--) {
        longer += by_order[order];
        by_order[order] = longer * scales->by_order[order];
    }
}
