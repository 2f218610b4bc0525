#include "trades.h"

#include <string.h>

/* A leaf's value would drown in the rounding error of its path sum if it were any narrower. */
#define MIN_TREE_WIDTH 1e-9

static double prior_variance(const blsm_workspace *work, double width, size_t i)
{
    return width * width * (work->mixing ? work->mixing[i] : 1);
}

/* Works with the changes in the path sums, which are 0 at the leaves. The pass up leaves each
 * inner group with what the groups under it say of its change: a precision, and a weighted mean. */
void blsm_tree_block(blsm_workspace *work, double *values, bitgen_t *rng)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    double *precision = work->by_value, *weighted = work->other_by_value;
    memset(precision, 0, blsm_n_values(model) * sizeof(double));
    memset(weighted, 0, blsm_n_values(model) * sizeof(double));
    for (int32_t g = model->n_groups - 1; g > 0; g--) {
        double width = blsm_group_width(&work->scales, g);
        bool leaf = blsm_is_leaf(model, g);
        if (leaf && width < MIN_TREE_WIDTH)
            return;
        for (size_t k = 0, i = g * n_free; k < n_free; k++, i++) {
            double variance = leaf ? 0 : 1 / precision[i];
            double weight = 1 / (variance + prior_variance(work, width, i));
            precision[model->parent[g] * n_free + k] += weight;
            weighted[model->parent[g] * n_free + k] +=
                weight * (weighted[i] * variance + values[i]);
        }
    }
    double *changes = weighted;
    for (int32_t g = 0; g < model->n_groups; g++) {
        double width = blsm_group_width(&work->scales, g);
        for (size_t k = 0, i = g * n_free; k < n_free; k++, i++) {
            /* The value that would leave this group's path sum where it is. */
            double steady = values[i] - (g ? changes[model->parent[g] * n_free + k] : 0);
            values[i] = steady;
            if (blsm_is_leaf(model, g))
                continue;
            double variance = 1 / (precision[i] + 1 / prior_variance(work, width, i));
            values[i] = variance * (weighted[i] + precision[i] * steady) +
                        sqrt(variance) * blsm_normal(rng);
            changes[i] = values[i] - steady;
        }
    }
}

void blsm_common_shift(blsm_workspace *work, double *values, bitgen_t *rng)
{
    size_t n_free = work->n_free;
    if (n_free == 1)
        return;
    double *normals = work->by_value;
    work->kernels->normal(rng, normals, (size_t)work->model->n_groups);
    for (int32_t g = 0; g < work->model->n_groups; g++) {
        double width = blsm_group_width(&work->scales, g), precision = 0, weighted = 0;
        for (size_t i = g * n_free; i < (g + 1) * n_free; i++) {
            double weight = 1 / prior_variance(work, width, i);
            precision += weight;
            weighted += weight * values[i];
        }
        double shift = (normals[g] * sqrt(precision) - weighted) / precision;
        for (size_t i = g * n_free; i < (g + 1) * n_free; i++)
            values[i] += shift;
    }
}
