/* Covariates: what the sites say about their coefficients, and what those say about new rows.
 *
 * A row's logits gain the sum of its features times their coefficients. The first `n_paired`
 * features have other coefficients in each *branch* of the tree, which is a last symbol. Feature 0
 * is always 1, and stands for the root's value.
 *
 * A symmetric matrix over the features is held in two parts. `paired` has the paired features' rows
 * for each branch, and `others` the square of the rest, which the branches share. */
#ifndef BLSM_EP_FEATURES_H
#define BLSM_EP_FEATURES_H

#include "runtime.h"

/* Every row has the same number of entries, of which some may be 0. */
typedef struct {
    size_t n_rows, n_entries, n_features, n_paired;
    const int32_t *column; /* rows x entries, ascending: branch * n_features + feature */
    const float *value;
} blsm_features;

typedef struct {
    int32_t n_groups, order;
    const int32_t *parent, *first_leaf, *end_leaf; /* by group, as in groups/tree.h */
    const float *variance;                         /* by group */
    const int32_t *first_site;                     /* by leaf, and one more for the end */
    const int32_t *row;                            /* by site */
} blsm_site_tree;

/* Adds the upper triangle of the coefficients' precision, with all the groups but the root
 * integrated out. `h` is rows x n. With n = 1 it is one class's precision. Otherwise it stands for
 * J(h) of gaussians.h, and the matrices have a row and a column for each feature and class. */
int blsm_feature_precision(const blsm_features *features, const blsm_site_tree *tree,
                           const float *h, size_t n, double *paired, double *others,
                           blsm_monitor *monitor);

#define BLSM_CLASSES_AT_ONCE 4

/* The variance of each row's sum, for so many classes, which are the last axis of every array. */
int blsm_feature_variances(const blsm_features *features, const float *paired, const float *others,
                           float *out, blsm_monitor *monitor);

#endif
