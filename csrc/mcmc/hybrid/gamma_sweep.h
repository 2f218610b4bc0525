/* Updates every value once, at a cost that does not depend on the cases under a group of a tree.
 *
 * Give each leaf a variable phi ~ Gamma(its cases, rate sum_k exp(logit_k)). Given those, the
 * classes are independent, and changing a value by d multiplies the likelihood by
 * exp(C d - R (exp(d) - 1)), where C counts the group's cases of the class and the *rate* R sums
 * phi * exp(logit) over its leaves.
 *
 * The counts then act as Poisson ones: see Baker (1994), "The multinomial-Poisson transformation".
 * Caron and Doucet (2012), "Efficient Bayesian inference for generalized Bradley-Terry models",
 * remove a normalising sum with such gamma variables. */
#ifndef BLSM_GAMMA_SWEEP_H
#define BLSM_GAMMA_SWEEP_H

#include "workspace.h"

/* The scales must be fresh. */
void blsm_gamma_sweep(blsm_workspace *work, double *values, bitgen_t *rng, blsm_monitor *monitor);

#endif
