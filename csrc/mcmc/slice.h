/* Slice sampling of one variable, with stepping out and shrinkage (Neal, 2003). */
#ifndef BLSM_SLICE_H
#define BLSM_SLICE_H

#include "random.h"

typedef double (*blsm_log_density)(double x, const void *context);

/* Returns the next value of a chain that is at `x`. */
double blsm_slice(blsm_log_density log_density, const void *context, double x, double step,
                  bitgen_t *rng);

#endif
