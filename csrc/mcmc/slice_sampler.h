/* The paper's sampler: each value once and each scale ten times, one at a time. */
#ifndef BLSM_SLICE_SAMPLER_H
#define BLSM_SLICE_SAMPLER_H

#include "kernels.h"
#include "model/likelihood.h"
#include "scales.h"

typedef struct {
    const blsm_model *model;
    const blsm_mcmc_kernels *kernels;
    blsm_scales scales;
    double *path_sums;
    double *logits;            /* by leaf and free class: a cache, rebuilt in every iteration */
    double *weights;           /* with more than two classes: exp(logit - the leaf's reference) */
    double *reference, *sizes; /* by leaf */
    double *log_odds;          /* by leaf of the group in hand, without the value in hand */
} blsm_slice_sampler;

void blsm_slice_sampler_init(blsm_slice_sampler *self, const blsm_model *model,
                             const blsm_mcmc_kernels *kernels, blsm_arena *arena);

/* One iteration. Returns the log-likelihood of the new point. */
double blsm_slice_sampler_step(blsm_slice_sampler *self, blsm_point point, bitgen_t *rng,
                               blsm_monitor *monitor);

#endif
