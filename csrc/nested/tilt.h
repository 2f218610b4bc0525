/* What a choice says of its logit, in expectation propagation (Minka, 2001).
 *
 * The *cavity* is the logit's normal belief (m, v) without this choice. The choice then has the
 * probability Z = E logistic(logit). With alpha = d log Z / dm and beta = -d^2 log Z / dm^2, the
 * message that gives the belief the right mean and variance has the precision and the slope
 *
 *     h = beta / (1 - v beta),    s = (alpha + beta m) / (1 - v beta).
 *
 * With several terms, Z is from the sum of their cavities, and each uses its own m and v. */
#ifndef BLSM_NESTED_TILT_H
#define BLSM_NESTED_TILT_H

#include "integral.h"
#include "records.h"
#include "simd/elementary.h"

#define BATCH 32 /* vectors */
/* Far out, a choice's log probability is nearly straight, and Newton's step would have no end. So
 * its curvature counts as enough to stop it after a move of this many logits. */
#define LONGEST_PULL 12.0f

typedef struct {
    vector mean, variance;
} normal;

/* A vector of choices, and what `tilt` finds of them. */
typedef struct {
    normal cavity;
    vector weight; /* negative on the left */
    /* The log of the choice's probability, its slope by the mean, and minus its curvature. */
    vector log_probability, alpha, beta;
} tilted;

INLINE vector flip(vector x, bits signs) { return (vector)((bits)x ^ signs); }

/* At most a BATCH. As one loop, the steps would make too long a chain for the processor to overlap
 * one vector's with the next. */
INLINE void tilt(const blsm_quad *table, tilted *choices, size_t n, bool needs_logs)
{
    struct {
        int32_t entry[LANES];
        vector scale, t, u, f, slope, bend;
    } found[BATCH];
    for (size_t i = 0; i < n; i++) {
        vector inverse = 1 / vsqrt(choices[i].cavity.variance + BLSM_LOGISTIC_VARIANCE);
        vector scale = inverse * BLSM_CELLS_A_UNIT, z = vabs(choices[i].cavity.mean) * scale;
        vector q = inverse * (BLSM_LOGISTIC_WIDTH * BLSM_LAST_ROW);
        integers cell = __builtin_convertvector(vmin(z, splat(BLSM_LAST_CELL)), integers);
        integers row = __builtin_convertvector(vmin(q, splat(BLSM_LAST_ROW - 1)), integers);
        *(integers *)found[i].entry = row * (BLSM_LAST_CELL + 1) + cell;
        found[i].scale = scale;
        found[i].t = z - CONVERT(cell);
        found[i].u = q - CONVERT(row);
    }
    for (size_t i = 0; i < n; i++) {
        fields low = GATHER_FIELDS(table, found[i].entry);
        fields high = GATHER_FIELDS(table + BLSM_LAST_CELL + 1, found[i].entry);
        vector t = found[i].t, u = found[i].u;
        vector c0 = low.a + u * (high.a - low.a), c1 = low.b + u * (high.b - low.b);
        vector c2 = low.c + u * (high.c - low.c), c3 = low.d + u * (high.d - low.d);
        found[i].f = c0 + t * (c1 + t * (c2 + t * c3));
        found[i].slope = c1 + t * (2 * c2 + 3 * t * c3);
        found[i].bend = 2 * c2 + 6 * t * c3;
    }
    vector odds[BATCH];
    for (size_t i = 0; i < n; i++)
        odds[i] = vexp(-found[i].f);
    for (size_t i = 0; i < n; i++) {
        bits left = (bits)choices[i].weight & SIGN_BIT;
        bits against = ((bits)choices[i].cavity.mean & SIGN_BIT) ^ left;
        bits is_rarer = (bits)((integers)against >> 31);
        vector slope = found[i].slope, scale = found[i].scale;
        vector likelier = 1 / (1 + odds[i]), rarer = odds[i] * likelier;
        vector miss = choose(is_rarer, likelier, rarer);
        vector beta = likelier * rarer * slope * slope - miss * flip(found[i].bend, against);
        beta = vclamp(beta, 0, 0.999f / (BLSM_CELLS_A_UNIT * BLSM_CELLS_A_UNIT));
        choices[i].alpha = flip(miss * slope * scale, left);
        choices[i].beta = beta * scale * scale;
        if (needs_logs)
            choices[i].log_probability = vlog(likelier) - only(is_rarer, found[i].f);
    }
}

/* The belief (m, v) without one copy's message: (m - v s, v) / (1 - v h). */
INLINE normal cavity_of(normal belief, vector h, vector s, vector weight)
{
    vector share = belief.variance / vmax(weight, splat(1));
    vector growth = 1 / vmax(1 - share * h, splat(1e-4f));
    return (normal){(belief.mean - share * s) * growth, belief.variance * growth};
}

/* Moves a message by a share of the way to the one that `found` asks of this cavity. Returns how
 * much the log evidence had to gain, which also bounds the error in standard deviations. */
INLINE vector renew(vector *h, vector *s, const tilted *found, normal cavity, vector mean,
                    float damping)
{
    vector weight = vabs(found->weight);
    vector gain = weight / vmax(1 - cavity.variance * found->beta, splat(1e-3f));
    vector h_step = gain * found->beta - *h;
    vector s_step = gain * (found->alpha + found->beta * cavity.mean) - *s;
    vector miss = s_step - h_step * mean;
    *h += damping * h_step;
    *s += damping * s_step;
    /* Rounding alone would keep the heaviest sites from ever seeming settled. */
    vector size = weight * vmax(splat(1), weight * 1e-7f);
    vector curvature = size * (vabs(found->alpha) + found->beta) + *h;
    return miss * miss / vmax(curvature + 1e-20f, vabs(miss) * (1 / LONGEST_PULL));
}

#endif
