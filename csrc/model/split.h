/* Splits a group's value between the patterns that a history matches and the rest.
 *
 * Widths must be from 1e-150 to 1e150, and `total` at most 1e150 in size. */
#ifndef BLSM_SPLIT_H
#define BLSM_SPLIT_H

#include <stdbool.h>

#include "cauchy_split.h"
#include "family.h"
#include "random.h"

/* Draws the part of `total` that belongs to the patterns of width `matched`, given that the
 * group's other patterns have width `rest`. */
double blsm_split(blsm_family family, double total, double matched, double rest, bitgen_t *rng);

/* A Gaussian part is normal with mean `share` * total. The powers are the squared widths. */
static inline void blsm_gaussian_split_moments(double matched_power, double rest_power,
                                               double *share, double *variance)
{
    double inverse = 1 / (matched_power + rest_power);
    bool matched_is_smaller = matched_power < rest_power;
    double smaller = matched_is_smaller ? matched_power : rest_power;
    double larger = matched_is_smaller ? rest_power : matched_power;
    *share = matched_power * inverse;
    /* The bracket is from 1/2 to 1, whereas the powers' product could overflow or underflow. */
    *variance = smaller * (larger * inverse);
}

/* One try at a Cauchy part, from a standard Cauchy variate and two uniforms. Sets `part` to a
 * proposal and returns whether it is accepted, as at least half are. Those are exact draws.
 *
 * With A = matched^2 + part^2 and B = rest^2 + (total - part)^2, the target is proportional to
 * 1 / AB and the proposal to 1/A + 1/B. Their ratio, 1 / (A + B), peaks at part = total / 2. */
static inline bool blsm_cauchy_split_try(double total, double matched, double rest, double cauchy,
                                         double choose, double accept, double *part)
{
    *part = choose * (matched + rest) < rest ? matched * cauchy : total + rest * cauchy;
    double least = matched * matched + rest * rest + 0.5 * total * total;
    double past_half = *part - 0.5 * total;
    return accept * (least + 2 * past_half * past_half) <= least;
}

#endif
