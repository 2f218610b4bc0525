/* Advances one chain by a segment of iterations.
 *
 * Everything that carries over from one iteration to the next is in blsm_chain and the generator,
 * so where the segments end never changes a result. */
#ifndef BLSM_CHAIN_H
#define BLSM_CHAIN_H

#include "kernels.h"
#include "mcmc/hybrid/tuning.h"
#include "model/model.h"
#include "random.h"

typedef struct {
    blsm_point point;
    int64_t iteration; /* how many have been run */
    int64_t warmup;
    bool hybrid;
    blsm_tuning tuning; /* for the hybrid sampler only */
} blsm_chain;

typedef struct {
    int64_t n_iterations;
    double *scales;         /* iterations x orders */
    double *log_likelihood; /* by iteration */
    const uint8_t *store;   /* by iteration: whether to append its values to `values` */
    float *values;
} blsm_segment;

/* After an error the chain is not usable. */
int blsm_chain_advance(const blsm_model *model, const blsm_mcmc_kernels *kernels, blsm_chain *chain,
                       const blsm_segment *segment, bitgen_t *rng, blsm_monitor *monitor);

#endif
