#include "pseudo_likelihood.h"

#include <string.h>

#define MIN_TIGHT_CASES 10
#define MATCHING_ROUNDS 8
#define TINY 1e-20
#define HUGE_SUM 1e30 /* keeps single precision finite */

static bool is_loose(const blsm_workspace *work, int32_t g, size_t k)
{
    double count = work->counts[g * work->n_free + k], size = work->sizes[g];
    return work->mixing && (size < MIN_TIGHT_CASES || count == 0 || count == size);
}

/* With c free, class k has curvature h_k (1 - h_k / sum h). Finds h that roughly gives
 * `curvature`, and returns its sum. */
static double match_curvature(const double *curvature, size_t n_free, double *h)
{
    double total = 0;
    for (size_t k = 0; k < n_free; k++)
        total += h[k] = curvature[k];
    for (int round = 0; n_free > 1 && round < MATCHING_ROUNDS; round++) {
        double before = total;
        for (size_t k = 0; k < n_free; k++)
            h[k] = curvature[k] * before / blsm_max(before - h[k], 0.01 * before + TINY);
        total = 0;
        for (size_t k = 0; k < n_free; k++)
            total += h[k];
    }
    return total + TINY;
}

/* The h-weighted mean of `x`, which the likelihood ignores. */
static double common_shift(const double *h, double total, const double *x, size_t n_free)
{
    double sum = 0;
    for (size_t k = 0; n_free > 1 && k < n_free; k++)
        sum += h[k] * x[k];
    return sum / total;
}

/* Adds to the parent's slope and curvature those of group `g`, with its tight values free to
 * respond. */
static void pass_up(blsm_workspace *work, int32_t g, const double *values, double *slopes,
                    double *curvatures)
{
    size_t n_free = work->n_free, own = g * n_free, parent = work->model->parent[g] * n_free;
    double *h = work->batch, *w = h + work->batch_size, *response = w + work->batch_size;
    double total = match_curvature(curvatures + own, n_free, h), A = TINY, B = 0;
    double width = blsm_group_width(&work->scales, g);
    for (size_t k = 0; k < n_free; k++) {
        bool loose = is_loose(work, g, k);
        double variance = width * width * (work->mixing ? work->mixing[own + k] : 1);
        w[k] = loose ? 1 : 1 / (1 + variance * h[k]);
        response[k] = loose ? 0 : values[own + k];
    }
    double shift = common_shift(h, total, response, n_free);
    for (size_t k = 0; k < n_free; k++) {
        slopes[own + k] += h[k] * (response[k] - shift);
        A += h[k] * w[k];
        B += w[k] * slopes[own + k];
    }
    for (size_t k = 0; k < n_free; k++) {
        double share = n_free > 1 ? h[k] * w[k] / A : 0;
        slopes[parent + k] += w[k] * slopes[own + k] - share * B;
        curvatures[parent + k] += h[k] * w[k] * (1 - share);
    }
}

/* The log-likelihood's slope and curvature by one value, given the probabilities in `by_leaf`. */
static void expand_likelihood(const blsm_workspace *work, int32_t g, size_t k, double *slope,
                              double *curvature)
{
    *slope = work->counts[g * work->n_free + k];
    for (int32_t i = work->model->first[g]; i < work->model->end[g]; i++) {
        size_t leaf = blsm_member(work->model, i);
        double p = work->by_leaf[leaf * work->n_free + k];
        *slope -= work->leaf_sizes[leaf] * p;
        *curvature += work->leaf_sizes[leaf] * p * (1 - p);
    }
}

static void add_to(float *sum, double x)
{
    *sum = (float)blsm_clamp(*sum + x, -HUGE_SUM, HUGE_SUM);
}

void blsm_take_snapshot(blsm_workspace *work, const double *values, const blsm_tuning *tuning)
{
    const blsm_model *model = work->model;
    size_t n_free = work->n_free, n_values = blsm_n_values(model);
    double *slopes = work->by_value, *curvatures = work->other_by_value;
    const double *path_sums = model->parent ? work->by_value : values;
    blsm_logits(model, values, work->by_value, work->by_leaf);
    blsm_softmax(model, work->kernels->exp, work->by_leaf, NULL);
    for (size_t i = 0; i < n_values; i++) {
        add_to(tuning->sums + BLSM_SUM_PATH * n_values + i, path_sums[i]);
        slopes[i] = curvatures[i] = 0;
    }
    for (int32_t g = model->n_groups - 1; g >= 0; g--) {
        double width = blsm_group_width(&work->scales, g);
        for (size_t k = 0, i = g * n_free; k < n_free; k++, i++) {
            if (model->members || blsm_is_leaf(model, g))
                expand_likelihood(work, g, k, slopes + i, curvatures + i);
            /* A loose value's curvature is taken by the argument of its sinh. */
            double reach = width * width + values[i] * values[i];
            double curvature = curvatures[i] * (is_loose(work, g, k) ? reach : 1);
            add_to(tuning->sums + BLSM_SUM_SLOPE * n_values + i, slopes[i]);
            add_to(tuning->sums + BLSM_SUM_CURVATURE * n_values + i, curvature);
        }
        if (model->parent && g)
            pass_up(work, g, values, slopes, curvatures);
    }
    tuning->stepping->n_snapshots++;
}

void blsm_fit_pseudo_likelihood(blsm_workspace *work, const blsm_tuning *tuning)
{
    size_t n_free = work->n_free, n_values = blsm_n_values(work->model);
    double *h = work->batch, *x = h + work->batch_size, *curvature = x + work->batch_size;
    double weight = 1 / tuning->stepping->n_snapshots;
    for (int32_t g = 0; g < work->model->n_groups; g++) {
        const float *sums = tuning->sums + g * n_free;
        for (size_t k = 0; k < n_free; k++) {
            x[k] = weight * sums[BLSM_SUM_PATH * n_values + k];
            curvature[k] =
                is_loose(work, g, k) ? 0 : TINY + weight * sums[BLSM_SUM_CURVATURE * n_values + k];
        }
        double total = match_curvature(curvature, n_free, h);
        double shift = common_shift(h, total, x, n_free);
        for (size_t k = 0; k < n_free; k++) {
            double pull_or_factor =
                h[k] * (x[k] - shift) + weight * sums[BLSM_SUM_SLOPE * n_values + k];
            bool loose = is_loose(work, g, k);
            if (loose)
                pull_or_factor = 1 / sqrt(1 + weight * sums[BLSM_SUM_CURVATURE * n_values + k]);
            float *out = tuning->by_value + g * n_free + k;
            out[BLSM_PRECISION * n_values] = loose ? 0 : (float)blsm_clamp(h[k], TINY, HUGE_SUM);
            out[BLSM_PULL_OR_FACTOR * n_values] =
                (float)blsm_clamp(pull_or_factor, -HUGE_SUM, HUGE_SUM);
        }
    }
    memset(tuning->sums, 0, BLSM_SUM_ROWS * n_values * sizeof(float));
    tuning->stepping->n_snapshots = 0;
}
