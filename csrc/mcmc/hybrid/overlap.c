#include "overlap.h"

#include <string.h>

#define MAX_JOINT 1024
#define MAX_ROUNDS 8
/* A trade with a smaller share of its precision left is a sum of others, as far as can be told. */
#define MIN_PIVOT 1e-9

typedef struct {
    const int32_t *groups; /* the whole, then the parts */
    size_t size;
} partition;

static partition partition_at(const blsm_partitions *partitions, int32_t t)
{
    int64_t first = t ? partitions->end[t - 1] : 0;
    return (partition){partitions->groups + first, (size_t)(partitions->end[t] - first)};
}

static int32_t n_due(const blsm_workspace *work, const blsm_partitions *partitions,
                     double min_cases)
{
    int32_t n = 0;
    while (n < partitions->count && work->sizes[partition_at(partitions, n).groups[0]] >= min_cases)
        n++;
    return n;
}

static double sign_of(size_t entry) { return entry ? -1 : 1; }

/* Of drawing the first `n` trades together. */
static double joint_cost(const blsm_partitions *partitions, int32_t n)
{
    return n * (n * (n / 6.0) + (double)partitions->end[n - 1] / 2);
}

void blsm_overlap_init(blsm_overlap *self, blsm_workspace *work, double joint_work,
                       blsm_arena *arena)
{
    const blsm_partitions *partitions = &work->model->partitions;
    int32_t n = 0;
    while (n < partitions->count && n < MAX_JOINT && joint_cost(partitions, n + 1) <= joint_work)
        n++;
    *self = (blsm_overlap){.work = work, .n_joint = n, .n_rounds = 1};
    if (n > 0 && n == partitions->count)
        self->n_rounds = (int)blsm_min(joint_work / joint_cost(partitions, n), MAX_ROUNDS);
    self->precision = BLSM_NEW(arena, double, n *n);
    self->amounts = BLSM_NEW(arena, double, n);
    self->least_pivot = BLSM_NEW(arena, double, n);
}

static void set_weights(const blsm_workspace *work, size_t k, double *weights)
{
    for (int32_t g = 0; g < work->model->n_groups; g++) {
        double width = blsm_group_width(&work->scales, g);
        weights[g] = 1 / (width * width * (work->mixing ? work->mixing[g * work->n_free + k] : 1));
    }
}

/* In these, `values` starts at one class's column, and `weights` are its prior precisions. */
static void trade(partition p, double amount, double *values, size_t n_free)
{
    for (size_t i = 0; i < p.size; i++)
        values[p.groups[i] * n_free] += sign_of(i) * amount;
}

/* Returns the amount's precision, and sets the log prior's slope by it. */
static double expand_prior(partition p, const double *weights, const double *values, size_t n_free,
                           double *slope)
{
    double precision = *slope = 0;
    for (size_t i = 0; i < p.size; i++) {
        precision += weights[p.groups[i]];
        *slope -= sign_of(i) * weights[p.groups[i]] * values[p.groups[i] * n_free];
    }
    return precision;
}

static double draw_amount(partition p, const double *weights, const double *values, size_t n_free,
                          bitgen_t *rng)
{
    double slope, precision = expand_prior(p, weights, values, n_free, &slope);
    double amount = (slope + sqrt(precision) * blsm_normal(rng)) / precision;
    return isfinite(amount) ? amount : 0;
}

/* Fills the lower triangle, and leaves the slopes in `amounts`. `spread` is all 0 between uses. */
static void fill_precision(blsm_overlap *self, int32_t n, const double *weights,
                           const double *values, double *spread)
{
    const blsm_model *model = self->work->model;
    for (int32_t t = 0; t < n; t++) {
        partition p = partition_at(&model->partitions, t);
        self->least_pivot[t] =
            MIN_PIVOT * expand_prior(p, weights, values, self->work->n_free, self->amounts + t);
        for (size_t i = 0; i < p.size; i++)
            spread[p.groups[i]] = sign_of(i) * weights[p.groups[i]];
        for (int32_t u = 0; u <= t; u++) {
            partition other = partition_at(&model->partitions, u);
            double sum = spread[other.groups[0]];
            for (size_t i = 1; i < other.size; i++)
                sum -= spread[other.groups[i]];
            self->precision[t * n + u] = sum;
        }
        for (size_t i = 0; i < p.size; i++)
            spread[p.groups[i]] = 0;
    }
}

/* Integrates the amounts out from the last, whose small groups link few others, and then draws
 * each given the earlier ones. Which are left at 0 does not depend on the values, so the draw is
 * exact for the others. */
static void trade_jointly(blsm_overlap *self, int32_t n, double *values, bitgen_t *rng)
{
    double *amounts = self->amounts;
    for (int32_t t = n - 1; t >= 0; t--) {
        double *restrict row = self->precision + t * n;
        if (!(row[t] > self->least_pivot[t]))
            row[t] = 0;
        for (int32_t u = 0; row[t] > 0 && u < t; u++) {
            if (row[u] == 0)
                continue;
            double share = row[u] / row[t], *restrict other = self->precision + u * n;
            for (int32_t v = 0; v <= u; v++)
                other[v] -= share * row[v];
            amounts[u] -= share * amounts[t];
        }
    }
    for (int32_t t = 0; t < n; t++) {
        const double *row = self->precision + t * n;
        for (int32_t u = 0; u < t; u++)
            amounts[t] -= row[u] * amounts[u];
        amounts[t] = row[t] > 0 ? (amounts[t] + sqrt(row[t]) * blsm_normal(rng)) / row[t] : 0;
        if (!isfinite(amounts[t]))
            return;
    }
    for (int32_t t = 0; t < n; t++)
        trade(partition_at(&self->work->model->partitions, t), amounts[t], values,
              self->work->n_free);
}

void blsm_overlap_trade(blsm_overlap *self, double min_cases, double *values, bitgen_t *rng)
{
    blsm_workspace *work = self->work;
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    double *weights = work->by_value, *spread = work->other_by_value;
    int32_t n = n_due(work, &model->partitions, min_cases);
    int32_t n_joint = n < self->n_joint ? n : self->n_joint;
    memset(spread, 0, (size_t)model->n_groups * sizeof(double));
    for (size_t k = 0; k < n_free; k++) {
        set_weights(work, k, weights);
        for (int32_t t = n - 1; t >= n_joint; t--) {
            partition p = partition_at(&model->partitions, t);
            trade(p, draw_amount(p, weights, values + k, n_free, rng), values + k, n_free);
        }
        fill_precision(self, n_joint, weights, values + k, spread);
        trade_jointly(self, n_joint, values + k, rng);
    }
}

/* What a leaf's log-likelihood gains if its logit of class `k` in `by_leaf` rises by `amount`. */
static double leaf_gain(const blsm_workspace *work, size_t leaf, size_t k, double amount)
{
    const double *logits = work->by_leaf + leaf * work->n_free;
    double others = work->n_free == 1 ? 0 : -INFINITY; /* the log of their sum of exponentials */
    for (size_t j = 0; j < work->n_free; j++)
        if (j != k)
            others = blsm_max(others, logits[j]) + blsm_softplus(-fabs(others - logits[j]));
    double odds = logits[k] - others, count = blsm_free_counts(work->model, leaf)[k];
    return count * (blsm_softplus(-odds) - blsm_softplus(-odds - amount)) +
           (work->leaf_sizes[leaf] - count) * (blsm_softplus(odds) - blsm_softplus(odds + amount));
}

void blsm_overlap_trade_nearly(blsm_workspace *work, double min_cases, double *values,
                               bitgen_t *rng)
{
    const blsm_partitions *partitions = &work->model->near_partitions;
    int32_t n = n_due(work, partitions, min_cases);
    if (n == 0)
        return;
    size_t n_free = work->n_free;
    double *weights = work->by_value;
    blsm_logits(work->model, values, NULL, work->by_leaf);
    for (size_t k = 0; k < n_free; k++) {
        set_weights(work, k, weights);
        for (int32_t t = n - 1; t >= 0; t--) {
            partition p = partition_at(partitions, t);
            size_t n_entries = p.size;
            while (p.groups[p.size - 1] < 0)
                p.size--;
            double amount = draw_amount(p, weights, values + k, n_free, rng), gain = 0;
            for (size_t i = p.size; i < n_entries; i++)
                gain += leaf_gain(work, (size_t)~p.groups[i], k, amount);
            if (!(gain + blsm_exponential(rng) > 0))
                continue;
            trade(p, amount, values + k, n_free);
            for (size_t i = p.size; i < n_entries; i++)
                work->by_leaf[(size_t)~p.groups[i] * n_free + k] += amount;
        }
    }
}

/* The amount is proposed from the mean of the n values' priors, whatever it is now, while its
 * density is their product. `centres` are the amounts that would make each value 0. Returns the
 * amount, which is 0 if it is refused. */
static double leap(const double *centres, const double *widths, size_t n, bitgen_t *rng)
{
    size_t chosen = (size_t)blsm_min(blsm_uniform(rng) * (double)n, (double)n - 1);
    double amount = centres[chosen] + widths[chosen] * blsm_cauchy(rng);
    double ratio = 1, log_ratio = 0, proposal_before = 0, proposal_after = 0;
    for (size_t i = 0; i < n; i++) {
        double width = widths[i], now = centres[i], then = centres[i] - amount;
        double before = width / (width * width + now * now);
        double after = width / (width * width + then * then);
        proposal_before += before;
        proposal_after += after;
        ratio *= after / before;
        if (ratio < 1e-100 || ratio > 1e100) {
            log_ratio += log(ratio);
            ratio = 1;
        }
    }
    log_ratio += log(ratio * proposal_before / proposal_after / blsm_uniform(rng));
    return log_ratio > 0 && isfinite(log_ratio) ? amount : 0;
}

void blsm_overlap_leap(blsm_workspace *work, double min_cases, double *values, bitgen_t *rng)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    double *centres = work->by_value, *widths = work->other_by_value;
    for (int32_t t = 0, n = n_due(work, &model->partitions, min_cases); t < n; t++) {
        partition p = partition_at(&model->partitions, t);
        for (size_t i = 0; i < p.size; i++)
            widths[i] = blsm_group_width(&work->scales, p.groups[i]);
        for (size_t k = 0; k < n_free; k++) {
            for (size_t i = 0; i < p.size; i++)
                centres[i] = -sign_of(i) * values[p.groups[i] * n_free + k];
            trade(p, leap(centres, widths, p.size, rng), values + k, n_free);
        }
    }
    for (int32_t g = 0; n_free > 1 && g < model->n_groups; g++) {
        if (work->sizes[g] < min_cases)
            continue;
        for (size_t k = 0; k < n_free; k++) {
            centres[k] = -values[g * n_free + k];
            widths[k] = blsm_group_width(&work->scales, g);
        }
        double shift = leap(centres, widths, n_free, rng);
        for (size_t k = 0; k < n_free; k++)
            values[g * n_free + k] += shift;
    }
}
