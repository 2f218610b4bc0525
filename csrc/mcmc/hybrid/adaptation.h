/* Warm-up. It runs in windows of doubling length, and retunes the Hamiltonian move after each.
 * The last stretch settles the step size alone.
 *
 * The windows follow Stan's warm-up (Stan Development Team, "Stan Reference Manual", under "MCMC
 * Sampling"). The log step size moves by a shrinking gain times the acceptance's distance from its
 * target, as in Andrieu and Thoms (2008), "A tutorial on adaptive MCMC". */
#ifndef BLSM_ADAPTATION_H
#define BLSM_ADAPTATION_H

#include "hamiltonian.h"

/* Makes a first tuning from `point` alone. */
void blsm_adaptation_start(blsm_hamiltonian *move, blsm_point point, bitgen_t *rng);

/* Learns from warm-up iteration number `iteration`, which has just ended at `point`. */
void blsm_adapt(blsm_hamiltonian *move, blsm_point point, double acceptance, int64_t iteration,
                int64_t warmup, bitgen_t *rng);

#endif
