#include "gamma_sweep.h"

#include <string.h>

/* Larger changes are refused, in either direction alike, so that the rates keep their digits. */
#define MAX_CHANGE 60
/* Below this signal, C * width^2, a proposal from the likelihood is seldom accepted. */
#define MIN_SIGNAL 0.5

/* Leaves phi * exp(logit) in `by_leaf`. */
static void draw_leaf_rates(blsm_workspace *work, const double *values, bitgen_t *rng)
{
    const blsm_model *model = work->model;
    blsm_logits(model, values, work->by_value, work->by_leaf);
    blsm_softmax(model, work->kernels->exp, work->by_leaf, NULL);
    for (size_t l = 0; l < (size_t)model->n_leaves; l++) {
        if (l % work->batch_size == 0) {
            size_t left = (size_t)model->n_leaves - l;
            work->kernels->exponential(rng, work->batch,
                                       left < work->batch_size ? left : work->batch_size);
        }
        double size = work->leaf_sizes[l];
        double gamma = size == 1 ? work->batch[l % work->batch_size] : blsm_gamma(size, rng);
        for (size_t k = 0; k < work->n_free; k++)
            work->by_leaf[l * work->n_free + k] *= gamma;
    }
}

/* For the groups from `first` up to `end`, fills the batch's rows with proposals from the prior,
 * the exponentials of the changes that they would make, and thresholds for accepting them. */
static void propose_from_prior(blsm_workspace *work, const double *values, int32_t first,
                               int32_t end, bitgen_t *rng)
{
    size_t n_free = work->n_free, n = (size_t)(end - first) * n_free;
    double *proposals = work->batch, *factors = proposals + work->batch_size;
    (work->mixing ? work->kernels->cauchy : work->kernels->normal)(rng, proposals, n);
    for (int32_t g = first; g < end; g++) {
        double width = blsm_group_width(&work->scales, g);
        for (size_t k = 0, i = (size_t)(g - first) * n_free; k < n_free; k++, i++) {
            proposals[i] *= width;
            factors[i] = proposals[i] - values[g * n_free + k];
        }
    }
    work->kernels->exp(factors, n);
    work->kernels->exponential(rng, factors + work->batch_size, n);
}

/* Updates one value, whose proposal is entry `i` of the batch. Returns its rate's multiplier. */
static inline double update(const blsm_workspace *work, size_t i, double count, double rate,
                            double width, double *value, bitgen_t *rng)
{
    const double *entry = work->batch + i;
    double change = entry[0] - *value, factor = entry[work->batch_size];
    double gain = count * change - rate * (factor - 1) + entry[2 * work->batch_size];
    bool accepted = (gain > 0) & (fabs(change) < MAX_CHANGE);
    /* Indexing, because a branch here would be mispredicted half the time. */
    *value = (double[]){*value, entry[0]}[accepted];
    factor = (double[]){1, factor}[accepted];
    if (count < 1 || count * width * width < MIN_SIGNAL)
        return factor;

    blsm_family family = work->model->family;
    double second_factor = blsm_gamma(count, rng) / (rate * factor);
    change = log(second_factor);
    gain = blsm_log_prior(family, *value + change, width) - blsm_log_prior(family, *value, width);
    if (!(fabs(change) < MAX_CHANGE && (gain >= 0 || gain + blsm_exponential(rng) > 0)))
        return factor;
    *value += change;
    return factor * second_factor;
}

/* In a tree, children come first, and a parent's rate is the sum of their updated rates. */
static void update_in_tree(blsm_workspace *work, double *values, int32_t g, size_t entry,
                           bitgen_t *rng)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    double width = blsm_group_width(&work->scales, g);
    const double *rates = blsm_is_leaf(model, g) ? work->by_leaf + model->first[g] * n_free
                                                 : work->by_value + g * n_free;
    for (size_t k = 0, i = g * n_free; k < n_free; k++, i++) {
        double factor = update(work, entry + k, work->counts[i], rates[k], width, values + i, rng);
        if (g)
            work->by_value[model->parent[g] * n_free + k] += rates[k] * factor;
    }
}

/* Groups that overlap share only their leaves, so the leaves' rates are kept up to date. */
static void update_by_members(blsm_workspace *work, double *values, int32_t g, size_t entry,
                              bitgen_t *rng)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    double width = blsm_group_width(&work->scales, g);
    for (size_t k = 0, i = g * n_free; k < n_free; k++, i++) {
        double rate = 0;
        for (int32_t m = model->first[g]; m < model->end[g]; m++)
            rate += work->by_leaf[model->members[m] * n_free + k];
        double factor = update(work, entry + k, work->counts[i], rate, width, values + i, rng);
        for (int32_t m = model->first[g]; factor != 1 && m < model->end[g]; m++)
            work->by_leaf[model->members[m] * n_free + k] *= factor;
    }
}

void blsm_gamma_sweep(blsm_workspace *work, double *values, bitgen_t *rng, blsm_monitor *monitor)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    int32_t batch_groups = (int32_t)(work->batch_size / n_free), first = model->n_groups;
    draw_leaf_rates(work, values, rng);
    memset(work->by_value, 0, blsm_n_values(model) * sizeof(double));
    for (int32_t g = model->n_groups - 1; g >= 0; g--) {
        if (g < first) {
            first = g < batch_groups ? 0 : g + 1 - batch_groups;
            propose_from_prior(work, values, first, g + 1, rng);
        }
        if (model->parent)
            update_in_tree(work, values, g, (size_t)(g - first) * n_free, rng);
        else
            update_by_members(work, values, g, (size_t)(g - first) * n_free, rng);
        int64_t cost = 4 + (model->parent ? 0 : model->end[g] - model->first[g]);
        if (blsm_stopped_after(monitor, cost * (int64_t)n_free))
            return;
    }
}
