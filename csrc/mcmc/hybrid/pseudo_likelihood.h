/* Estimates each group's h and b (see transport.h) from snapshots of the chain.
 *
 * A snapshot expands the log-likelihood to second order at the leaves and passes it up the tree,
 * integrating each group's value out on the way, as belief propagation does. Groups that form
 * no tree each take the expansion at their own leaves.
 *
 * For the Gaussian case, see Weiss and Freeman (2001), "Correctness of belief propagation in
 * Gaussian graphical models of arbitrary topology". */
#ifndef BLSM_PSEUDO_LIKELIHOOD_H
#define BLSM_PSEUDO_LIKELIHOOD_H

#include "tuning.h"
#include "workspace.h"

/* Adds a snapshot to the window's sums. The scales and mixing factors must be fresh. */
void blsm_take_snapshot(blsm_workspace *work, const double *values, const blsm_tuning *tuning);

/* Sets h, and b or the sinh factors, from the window's snapshots, and clears the sums. */
void blsm_fit_pseudo_likelihood(blsm_workspace *work, const blsm_tuning *tuning);

#endif
