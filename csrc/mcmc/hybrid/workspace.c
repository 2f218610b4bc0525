#include "workspace.h"

#define BATCH_SIZE 512 /* small enough to stay in the fastest cache */

void blsm_workspace_init(blsm_workspace *self, const blsm_model *model,
                         const blsm_mcmc_kernels *kernels, blsm_arena *arena)
{
    size_t n_free = blsm_free_classes(model->n_classes), n_values = blsm_n_values(model);
    size_t n_leaves = (size_t)model->n_leaves;
    *self = (blsm_workspace){.model = model, .kernels = kernels, .n_free = n_free};
    blsm_scales_init(&self->scales, model, arena);
    self->counts = BLSM_NEW(arena, double, n_values);
    self->sizes = BLSM_NEW(arena, double, model->n_groups);
    self->leaf_sizes = BLSM_NEW(arena, double, n_leaves);
    self->by_leaf = BLSM_NEW(arena, double, n_leaves *n_free);
    self->by_value = BLSM_NEW(arena, double, n_values);
    self->other_by_value = BLSM_NEW(arena, double, n_values);
    self->mixing = model->family == BLSM_CAUCHY ? BLSM_NEW(arena, double, n_values) : NULL;
    self->batch_size = n_free > BATCH_SIZE ? n_free : BATCH_SIZE;
    self->batch = BLSM_NEW(arena, double, 3 * self->batch_size);
    if (arena->failed)
        return;
    for (size_t l = 0; l < n_leaves; l++)
        self->leaf_sizes[l] = blsm_leaf_size(model, l);
    blsm_group_sums(model, 1, self->leaf_sizes, self->sizes);
    for (size_t l = 0; l < n_leaves; l++)
        for (size_t k = 0; k < n_free; k++)
            self->by_leaf[l * n_free + k] = blsm_free_counts(model, l)[k];
    blsm_group_sums(model, n_free, self->by_leaf, self->counts);
}

void blsm_draw_mixing(blsm_workspace *self, const double *values, bitgen_t *rng)
{
    if (!self->mixing)
        return;
    /* The factor's inverse is exponential with rate (1 + (value / width)^2) / 2. */
    self->kernels->exponential(rng, self->mixing, blsm_n_values(self->model));
    for (int32_t g = 0; g < self->model->n_groups; g++) {
        double inverse_width = 1 / blsm_group_width(&self->scales, g);
        for (size_t i = g * self->n_free; i < (g + 1) * self->n_free; i++) {
            double standard = values[i] * inverse_width;
            self->mixing[i] = 0.5 * (1 + standard * standard) / self->mixing[i];
        }
    }
}
