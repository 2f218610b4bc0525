#include "likelihood.h"

#include <string.h>

/* These two take the columns in pairs, which every processor adds at once. */
static void add_to_rows(double *restrict table, size_t width, const int32_t *rows, int32_t n_rows,
                        const double *restrict amounts)
{
    for (size_t k = 0; k + 1 < width; k += 2)
        for (int32_t i = 0; i < n_rows; i++) {
            double *pair = table + rows[i] * width + k;
            pair[0] += amounts[k];
            pair[1] += amounts[k + 1];
        }
    for (int32_t i = 0; width % 2 && i < n_rows; i++)
        table[rows[i] * width + width - 1] += amounts[width - 1];
}

static void sum_rows(const double *table, size_t width, const int32_t *rows, int32_t n_rows,
                     double *sums)
{
    for (size_t k = 0; k + 1 < width; k += 2) {
        double pair[2] = {0};
        for (int32_t i = 0; i < n_rows; i++) {
            pair[0] += table[rows[i] * width + k];
            pair[1] += table[rows[i] * width + k + 1];
        }
        memcpy(sums + k, pair, sizeof pair);
    }
    if (width % 2 == 0)
        return;
    /* The odd column keeps four sums, so that no addition waits for the one before. */
    const double *column = table + width - 1;
    double parts[4] = {0};
    int32_t i = 0;
    for (; i + 4 <= n_rows; i += 4)
        for (int j = 0; j < 4; j++)
            parts[j] += column[rows[i + j] * width];
    for (; i < n_rows; i++)
        parts[0] += column[rows[i] * width];
    sums[width - 1] = parts[0] + parts[1] + parts[2] + parts[3];
}

void blsm_logits(const blsm_model *model, const double *values, double *path_sums, double *logits)
{
    size_t n_free = blsm_free_classes(model->n_classes);
    if (model->members) {
        memset(logits, 0, (size_t)model->n_leaves * n_free * sizeof(double));
        for (int32_t g = 0; g < model->n_groups; g++)
            add_to_rows(logits, n_free, model->members + model->first[g],
                        model->end[g] - model->first[g], values + g * n_free);
        return;
    }
    for (int32_t g = 0; g < model->n_groups; g++) {
        /* A leaf's own group is the last one to start at it, so it needs no test. */
        double *leaf = logits + model->first[g] * n_free;
        for (size_t k = 0; k < n_free; k++) {
            double above = g ? path_sums[model->parent[g] * n_free + k] : 0;
            leaf[k] = path_sums[g * n_free + k] = above + values[g * n_free + k];
        }
    }
}

void blsm_group_sums(const blsm_model *model, size_t width, const double *by_leaf, double *by_group)
{
    if (model->members) {
        for (int32_t g = 0; g < model->n_groups; g++)
            sum_rows(by_leaf, width, model->members + model->first[g],
                     model->end[g] - model->first[g], by_group + g * width);
        return;
    }
    memset(by_group, 0, (size_t)model->n_groups * width * sizeof(double));
    for (int32_t g = model->n_groups - 1; g >= 0; g--) {
        if (blsm_is_leaf(model, g))
            memcpy(by_group + g * width, by_leaf + model->first[g] * width, width * sizeof(double));
        for (size_t k = 0; g && k < width; k++)
            by_group[model->parent[g] * width + k] += by_group[g * width + k];
    }
}

static void logistic(const blsm_model *model, blsm_exponentiate *exponentiate, double *logits,
                     double *log_likelihood)
{
    size_t n_leaves = (size_t)model->n_leaves;
    for (size_t l = 0; log_likelihood && l < n_leaves; l++) {
        double against = model->counts[2 * l], in_favour = model->counts[2 * l + 1], x = logits[l];
        *log_likelihood -=
            (against + in_favour) * blsm_softplus(-fabs(x)) + (x > 0 ? against : -in_favour) * x;
    }
    exponentiate(logits, n_leaves);
    for (size_t l = 0; l < n_leaves; l++)
        logits[l] /= 1 + logits[l];
}

void blsm_softmax(const blsm_model *model, blsm_exponentiate *exponentiate, double *logits,
                  double *log_likelihood)
{
    size_t n_leaves = (size_t)model->n_leaves, n_classes = (size_t)model->n_classes;
    if (log_likelihood)
        *log_likelihood = 0;
    if (n_classes == 2) {
        logistic(model, exponentiate, logits, log_likelihood);
        return;
    }
    for (size_t l = 0; l < n_leaves; l++) {
        double *row = logits + l * n_classes, top = row[0];
        for (size_t k = 1; k < n_classes; k++)
            top = blsm_max(top, row[k]);
        for (size_t k = 0; k < n_classes; k++)
            row[k] -= top;
        for (size_t k = 0; log_likelihood && k < n_classes; k++)
            *log_likelihood += model->counts[l * n_classes + k] * row[k];
    }
    exponentiate(logits, n_leaves * n_classes);
    for (size_t l = 0; l < n_leaves; l++) {
        double *row = logits + l * n_classes, total = 0;
        for (size_t k = 0; k < n_classes; k++)
            total += row[k];
        double inverse = 1 / total;
        for (size_t k = 0; k < n_classes; k++)
            row[k] *= inverse;
        if (log_likelihood)
            *log_likelihood -= blsm_leaf_size(model, l) * log(total);
    }
}
