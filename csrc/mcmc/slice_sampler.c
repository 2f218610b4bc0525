#include "slice_sampler.h"

#include "slice.h"

#define SCALE_SWEEPS 10
/* Subtracting a larger value from a cached logit would leave too few correct digits. */
#define MAX_SUBTRACTED 1e6

void blsm_slice_sampler_init(blsm_slice_sampler *self, const blsm_model *model,
                             const blsm_mcmc_kernels *kernels, blsm_arena *arena)
{
    size_t n_logits = (size_t)model->n_leaves * blsm_free_classes(model->n_classes);
    *self = (blsm_slice_sampler){.model = model, .kernels = kernels};
    blsm_scales_init(&self->scales, model, arena);
    self->path_sums = BLSM_NEW(arena, double, blsm_n_values(model));
    self->logits = BLSM_NEW(arena, double, n_logits);
    self->weights = BLSM_NEW(arena, double, n_logits);
    self->reference = BLSM_NEW(arena, double, model->n_leaves);
    self->sizes = BLSM_NEW(arena, double, model->n_leaves);
    self->log_odds = BLSM_NEW(arena, double, model->n_leaves);
    for (size_t l = 0; !arena->failed && l < (size_t)model->n_leaves; l++)
        self->sizes[l] = blsm_leaf_size(model, l);
}

/* Weighs the classes of a leaf against the likeliest one other than `skipped`. */
static void reweigh(blsm_slice_sampler *self, size_t leaf, size_t skipped)
{
    size_t n_classes = (size_t)self->model->n_classes;
    const double *logits = self->logits + leaf * n_classes;
    double top = -INFINITY;
    for (size_t k = 0; k < n_classes; k++)
        top = k == skipped ? top : blsm_max(top, logits[k]);
    for (size_t k = 0; k < n_classes; k++)
        self->weights[leaf * n_classes + k] = exp(logits[k] - top);
    self->reference[leaf] = top;
}

static void rebuild_cache(blsm_slice_sampler *self, const double *values)
{
    blsm_logits(self->model, values, self->path_sums, self->logits);
    for (size_t l = 0; self->model->n_classes > 2 && l < (size_t)self->model->n_leaves; l++)
        reweigh(self, l, SIZE_MAX);
}

static double weight_of_others(const blsm_slice_sampler *self, size_t leaf, size_t own)
{
    size_t n_classes = (size_t)self->model->n_classes;
    double total = 0;
    for (size_t k = 0; k < n_classes; k++)
        total += k == own ? 0 : self->weights[leaf * n_classes + k];
    return total;
}

/* The log of the summed exponentials of a leaf's other logits. */
static double rival_logit(blsm_slice_sampler *self, size_t leaf, size_t own)
{
    if (self->model->n_classes == 2)
        return 0;
    double total = weight_of_others(self, leaf, own);
    if (!(total > 1e-100 && total < 1e100)) {
        reweigh(self, leaf, own);
        total = weight_of_others(self, leaf, own);
    }
    return self->reference[leaf] + log(total);
}

typedef struct {
    const blsm_slice_sampler *sampler;
    int32_t first, end;
    size_t free_class;
    double width;
} conditional;

static double log_posterior(double value, const void *context)
{
    const conditional *c = context;
    const blsm_slice_sampler *self = c->sampler;
    double total = blsm_log_prior(self->model->family, value, c->width);
    for (int32_t i = c->first; i < c->end; i++) {
        size_t leaf = blsm_member(self->model, i);
        double x = self->log_odds[i - c->first] + value, size = self->sizes[leaf];
        double count = blsm_free_counts(self->model, leaf)[c->free_class];
        /* Charging |x| to the losing side alone leaves no huge terms to cancel. */
        total -= size * blsm_softplus(-fabs(x)) + (x > 0 ? size - count : -count) * x;
    }
    return total;
}

static void update_value(blsm_slice_sampler *self, double *values, int32_t g, size_t k,
                         bitgen_t *rng)
{
    const blsm_model *model = self->model;
    size_t n_free = blsm_free_classes(model->n_classes);
    conditional c = {self, model->first[g], model->end[g], k, blsm_group_width(&self->scales, g)};
    double *value = values + g * n_free + k, current = *value;
    if (fabs(current) > MAX_SUBTRACTED) {
        *value = 0;
        rebuild_cache(self, values);
    }
    for (int32_t i = c.first; i < c.end; i++) {
        size_t leaf = blsm_member(model, i);
        self->logits[leaf * n_free + k] -= *value;
        self->log_odds[i - c.first] = self->logits[leaf * n_free + k] - rival_logit(self, leaf, k);
    }
    *value = blsm_slice(log_posterior, &c, current, model->family == BLSM_CAUCHY ? 20 : 10, rng);
    for (int32_t i = c.first; i < c.end; i++) {
        size_t leaf = blsm_member(model, i), logit_index = leaf * n_free + k;
        self->logits[logit_index] += *value;
        if (n_free > 1)
            self->weights[logit_index] = exp(self->logits[logit_index] - self->reference[leaf]);
    }
}

double blsm_slice_sampler_step(blsm_slice_sampler *self, blsm_point point, bitgen_t *rng,
                               blsm_monitor *monitor)
{
    const blsm_model *model = self->model;
    size_t n_free = blsm_free_classes(model->n_classes);
    blsm_scales_refresh(&self->scales, point.log_scales);
    rebuild_cache(self, point.values);
    for (int32_t g = 0; g < model->n_groups; g++)
        for (size_t k = 0; k < n_free; k++) {
            int64_t n_leaves = model->end[g] - model->first[g];
            bool rebuilds = fabs(point.values[g * n_free + k]) > MAX_SUBTRACTED;
            int64_t work = n_leaves * (40 + (int64_t)n_free) + rebuilds * blsm_pass_cost(model);
            if (blsm_stopped_after(monitor, work))
                return NAN;
            update_value(self, point.values, g, k, rng);
        }
    blsm_scales_sweep(&self->scales, point, NULL, SCALE_SWEEPS, rng, monitor);

    double log_likelihood;
    blsm_logits(model, point.values, self->path_sums, self->logits);
    blsm_softmax(model, self->kernels->exp, self->logits, &log_likelihood);
    return log_likelihood;
}
