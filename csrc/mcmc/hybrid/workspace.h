/* Arrays that the hybrid sampler's moves share. Only the counts and sizes outlast a move. */
#ifndef BLSM_WORKSPACE_H
#define BLSM_WORKSPACE_H

#include "mcmc/kernels.h"
#include "mcmc/scales.h"
#include "model/likelihood.h"

typedef struct {
    const blsm_model *model;
    const blsm_mcmc_kernels *kernels;
    size_t n_free;
    blsm_scales scales;
    double *counts, *sizes; /* of each group: by free class, and in all */
    double *leaf_sizes;
    double *by_leaf;                   /* leaves x free classes */
    double *by_value, *other_by_value; /* groups x free classes */
    double *mixing;                    /* likewise, for Cauchy values; else NULL */
    double *batch;                     /* three rows of `batch_size` */
    size_t batch_size;
} blsm_workspace;

void blsm_workspace_init(blsm_workspace *self, const blsm_model *model,
                         const blsm_mcmc_kernels *kernels, blsm_arena *arena);

/* Draws each Cauchy value's mixing factor: given it, the value's variance is width^2 * factor.
 * The scales must be fresh. That a Cauchy is such a mixture is a case of Andrews and Mallows
 * (1974), "Scale mixtures of normal distributions". */
void blsm_draw_mixing(blsm_workspace *self, const double *values, bitgen_t *rng);

#endif
