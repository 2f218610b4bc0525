/* The algebra of the two prior families.
 *
 * Both are stable: a sum of coefficients has their family, and its *power* is the sum of theirs.
 * The power is the width itself for a Cauchy prior, and its square for a Gaussian one. */
#ifndef BLSM_FAMILY_H
#define BLSM_FAMILY_H

#include <math.h>

typedef enum { BLSM_GAUSSIAN = 0, BLSM_CAUCHY = 1 } blsm_family;

static inline double blsm_power(blsm_family family, double width)
{
    return family == BLSM_GAUSSIAN ? width * width : width;
}

static inline double blsm_width(blsm_family family, double power)
{
    return family == BLSM_GAUSSIAN ? sqrt(power) : power;
}

/* The log density of `value`, less the terms that do not depend on it. */
static inline double blsm_log_prior(blsm_family family, double value, double width)
{
    double ratio = value / width;
    return family == BLSM_GAUSSIAN ? -0.5 * ratio * ratio : -log1p(ratio * ratio);
}

#endif
