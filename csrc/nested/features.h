/* The features of the repeats and of the recent past. */
#ifndef BLSM_NESTED_FEATURES_H
#define BLSM_NESTED_FEATURES_H

#include "bytes.h"
#include "kernels.h"
#include "simd/elementary.h"

/* With faded counts m and shares p on the right and the left, each feature is
 * log(1 + m1 / (e p1)) - log(1 + m0 / (e p0)). These are the 1 / e. The used share counts against.
 */
static const float repeat_gains[BLSM_N_REPEATS] = {1, 0.1f, 0.01f, -1 / 1.02f, 1, 1, 1, 1,
                                                   1, 1,    1,     1,          1, 1, 1, 1};

TARGET static void repeat_features(const blsm_past *past, blsm_branch branch, int8_t *features)
{
    int32_t middle = past->tree->middle[branch.fork];
    float left[BLSM_N_REPEATS], right[BLSM_N_REPEATS];
    blsm_tally tally = blsm_tally_now(past, branch.fork);
    *(blsm_quad *)left = tally.side[0];
    *(blsm_quad *)right = tally.side[1];
    for (int lag = 0; lag < BLSM_N_LAGS; lag++) {
        int32_t symbol = past->codes[past->length > lag ? past->length - lag : 0] - BLSM_FIRST_CODE;
        int32_t rank = symbol < 0 ? -1 : past->tree->rank_of[symbol];
        left[4 + lag] = (rank >= branch.low) & (rank < middle);
        right[4 + lag] = (rank >= middle) & (rank < branch.high);
    }
    vector lefts[BLSM_N_RECALLS] = {{0}}, rights[BLSM_N_RECALLS] = {{0}};
    for (int r = 0; r < BLSM_N_RECALLS && past->followers[r].n; r++) {
        const blsm_followers *own = past->followers + r;
        for (int32_t i = 0; i < own->n; i += LANES) {
            integers ranks = *(const integers *)(own->ranks + i);
            bits within = (bits)((ranks >= branch.low) & (ranks < branch.high));
            vector weights = only(within, LOAD(own->weights + i));
            lefts[r] += only((bits)(ranks < middle), weights);
            rights[r] += only((bits)(ranks >= middle), weights);
        }
    }
    for (int r = 0; r < BLSM_N_RECALLS; r += LANES) {
        *(vector *)(left + 8 + r) = totals_of(lefts + r);
        *(vector *)(right + 8 + r) = totals_of(rights + r);
    }
    blsm_pair shares = past->design->shares[branch.fork];
    for (int i = 0; i < BLSM_N_REPEATS; i += LANES) {
        vector gains = LOAD(repeat_gains + i);
        vector above = vmax(1 + LOAD(right + i) * gains * (1 / shares[1]), splat(0.01f));
        vector below = vmax(1 + LOAD(left + i) * gains * (1 / shares[0]), splat(0.01f));
        to_bytes(features + i, vlog(above / below));
    }
}

TARGET static void recent_features(const blsm_past *past, int8_t *features)
{
    const blsm_design *design = past->design;
    for (int32_t i = 0; i < design->n_sums; i += LANES) {
        vector sums = LOAD(past->sums + i), squashed = signed_like(vlog(1 + 4 * vabs(sums)), sums);
        to_bytes(features + i, (squashed - LOAD(design->centre + i)) * LOAD(design->scale + i));
    }
}

TARGET static blsm_pair weigh_features(const int8_t *features, size_t width, const float *means,
                                       const float *variances)
{
    vector mean = {0}, variance = {0};
    for (size_t i = 0; i < width; i += LANES) {
        vector x = from_bytes(features + i) * (1.0f / BLSM_UNIT);
        mean += x * LOAD(means + i);
        if (variances)
            variance += x * x * LOAD(variances + i);
    }
    return (blsm_pair){total_of(mean), total_of(variance)};
}

#endif
