/* Gibbs moves that trade values against each other and leave the likelihood as it is. They let a
 * large Cauchy value pass between a parent and its children, or between classes.
 * The scales and mixing factors must be fresh. */
#ifndef BLSM_TRADES_H
#define BLSM_TRADES_H

#include "workspace.h"

/* Redraws all the path sums of a tree's inner groups, holding the leaves' logits fixed.
 * Gaussian belief propagation (see pseudo_likelihood.h) goes up, and exact draws come down. */
void blsm_tree_block(blsm_workspace *work, double *values, bitgen_t *rng);

/* With more than two classes, adds one amount to all the classes of each group. */
void blsm_common_shift(blsm_workspace *work, double *values, bitgen_t *rng);

#endif
