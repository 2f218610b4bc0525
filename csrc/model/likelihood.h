/* From the groups' values to the leaves' logits and probabilities, and back. Every array has one
 * column for each free class. */
#ifndef BLSM_LIKELIHOOD_H
#define BLSM_LIKELIHOOD_H

#include "model.h"

/* For a tree, also leaves in `path_sums` each group's value plus its ancestors'. */
void blsm_logits(const blsm_model *model, const double *values, double *path_sums, double *logits);

/* Sums `by_leaf`, which has `width` columns, over the leaves of each group. */
void blsm_group_sums(const blsm_model *model, size_t width, const double *by_leaf,
                     double *by_group);

/* Replaces each number by its exponential, which it keeps positive and finite. */
typedef void blsm_exponentiate(double *x, size_t n);

/* Turns logits into probabilities, in place. Unless it is NULL, sets `log_likelihood`. */
void blsm_softmax(const blsm_model *model, blsm_exponentiate *exponentiate, double *logits,
                  double *log_likelihood);

/* log(1 + exp(x)), for any x. */
static inline double blsm_softplus(double x)
{
    return blsm_max(x, 0) + (fabs(x) < 40 ? log(1 + exp(-fabs(x))) : 0);
}

#endif
