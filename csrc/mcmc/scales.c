#include "scales.h"

#include <string.h>

#include "slice.h"

void blsm_scales_init(blsm_scales *self, const blsm_model *model, blsm_arena *arena)
{
    int32_t n_spans = model->spans.n_spans;
    *self = (blsm_scales){.model = model};
    self->scales = BLSM_NEW(arena, double, model->order + 1);
    self->powers = BLSM_NEW(arena, double, n_spans);
    self->first_value = BLSM_NEW(arena, size_t, n_spans + 1);
    self->next_value = BLSM_NEW(arena, size_t, n_spans);
    self->squares =
        BLSM_NEW(arena, double, model->family == BLSM_CAUCHY ? blsm_n_values(model) : 0);
    self->sums = BLSM_NEW(arena, double, n_spans);
    self->count = BLSM_NEW(arena, double, n_spans);
    self->rest = BLSM_NEW(arena, double, n_spans);
    self->affected = BLSM_NEW(arena, int32_t, n_spans);
    if (arena->failed)
        return;
    for (int32_t g = 0; g < model->n_groups; g++)
        self->first_value[model->span[g] + 1] += blsm_free_classes(model->n_classes);
    for (int32_t j = 0; j < n_spans; j++)
        self->first_value[j + 1] += self->first_value[j];
}

void blsm_scales_refresh(blsm_scales *self, const double *log_scales)
{
    for (int32_t o = 0; o <= self->model->order; o++)
        self->scales[o] = exp(log_scales[o]);
    blsm_span_powers(&self->model->spans, self->model->family, self->scales, self->powers);
}

static void gather_values(blsm_scales *self, const double *values, const double *mixing)
{
    const blsm_model *model = self->model;
    size_t n_free = blsm_free_classes(model->n_classes), n_spans = (size_t)model->spans.n_spans;
    self->summarised = model->family == BLSM_GAUSSIAN || mixing;
    memset(self->sums, 0, n_spans * sizeof(double));
    memcpy(self->next_value, self->first_value, n_spans * sizeof(size_t));
    for (int32_t g = 0; g < model->n_groups; g++) {
        double sum = 0;
        for (size_t i = g * n_free; i < (g + 1) * n_free; i++) {
            double square = values[i] * values[i];
            if (self->summarised)
                sum += mixing ? square / mixing[i] : square;
            else
                self->squares[self->next_value[model->span[g]]++] = square;
        }
        self->sums[model->span[g]] += sum;
    }
}

/* Finds the spans with patterns of order `o`, and returns the cost of a density evaluation. */
static int64_t take_order(blsm_scales *self, int32_t o)
{
    const blsm_spans *spans = &self->model->spans;
    int64_t cost = 0;
    self->n_affected = 0;
    for (int32_t j = 1; j < spans->n_spans; j++) {
        bool own = spans->order[j] == o;
        double power = blsm_power(self->model->family, self->scales[spans->order[j]]);
        size_t n_values = self->first_value[j + 1] - self->first_value[j];
        self->count[j] = self->count[spans->base[j]] + (own ? spans->count[j] : 0);
        self->rest[j] = self->rest[spans->base[j]] + (own ? 0 : spans->count[j] * power);
        if (self->count[j] > 0 && n_values > 0) {
            self->affected[self->n_affected++] = j;
            cost += self->summarised ? 1 : (int64_t)n_values;
        }
    }
    return cost;
}

/* The sum of log(1 + squares * factor), taking a logarithm only when the product grows large. */
static double sum_log1p(const double *squares, size_t n, double factor)
{
    double total = 0, product = 1;
    for (size_t i = 0; i < n; i++) {
        product *= 1 + squares[i] * factor;
        if (product > 1e50) {
            total += log(product);
            product = 1;
        }
    }
    return total + log(product);
}

static double log_posterior(double log_scale, const void *context)
{
    const blsm_scales *self = context;
    blsm_family family = self->model->family;
    double total = blsm_scale_log_density(self->prior, log_scale);
    if (total == -INFINITY)
        return total;
    double own = blsm_power(family, exp(log_scale));
    for (int32_t i = 0; i < self->n_affected; i++) {
        int32_t j = self->affected[i];
        size_t first = self->first_value[j], n_values = self->first_value[j + 1] - first;
        double power = self->rest[j] + self->count[j] * own;
        double variance = family == BLSM_GAUSSIAN ? power : power * power;
        total -= 0.5 * (double)n_values * log(variance);
        total -= self->summarised ? 0.5 * self->sums[j] / variance
                                  : sum_log1p(self->squares + first, n_values, 1 / variance);
    }
    return total;
}

void blsm_scales_sweep(blsm_scales *self, blsm_point point, const double *mixing, int n_sweeps,
                       bitgen_t *rng, blsm_monitor *monitor)
{
    const blsm_model *model = self->model;
    blsm_scales_refresh(self, point.log_scales);
    if (model->hyperprior.kind == BLSM_FIXED)
        return;
    gather_values(self, point.values, mixing);
    for (int sweep = 0; sweep < n_sweeps; sweep++)
        for (int32_t o = 1; o <= model->order; o++) {
            if (blsm_stopped_after(monitor, model->spans.n_spans + 8 * take_order(self, o)))
                return;
            self->prior =
                blsm_hyperprior_given_others(&model->hyperprior, model->order, point.log_scales, o);
            point.log_scales[o] = blsm_slice(log_posterior, self, point.log_scales[o], 1, rng);
            self->scales[o] = exp(point.log_scales[o]);
        }
    blsm_span_powers(&model->spans, model->family, self->scales, self->powers);
}
