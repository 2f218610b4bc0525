/* The hybrid sampler: a Hamiltonian move of everything at once, helped by simpler moves. */
#ifndef BLSM_HYBRID_SAMPLER_H
#define BLSM_HYBRID_SAMPLER_H

#include "hamiltonian.h"
#include "overlap.h"

typedef struct {
    blsm_workspace work;
    blsm_hamiltonian hamiltonian;
    blsm_overlap overlap;
} blsm_hybrid_sampler;

/* The sampler must then stay where it is, since its parts point to each other. */
void blsm_hybrid_sampler_init(blsm_hybrid_sampler *self, const blsm_model *model,
                              const blsm_mcmc_kernels *kernels, const blsm_tuning *tuning,
                              blsm_arena *arena);

/* Runs iteration number `iteration`. Returns the log-likelihood of the new point. */
double blsm_hybrid_sampler_step(blsm_hybrid_sampler *self, blsm_point point, int64_t iteration,
                                int64_t warmup, bitgen_t *rng, blsm_monitor *monitor);

#endif
