#include "transport.h"

/* Gives each group a slot, and returns their number. A level of inner groups starts a new block, so
 * that no block holds both a parent and its child. The leaves follow, in their parents' order. */
static size_t assign_slots(blsm_transport *self, size_t *slot_of_group, blsm_arena *arena)
{
    const blsm_model *model = self->model;
    size_t lanes = self->lanes, n_depths = (size_t)model->order + 1, n_slots = lanes;
    size_t *level = slot_of_group, *next_slot = BLSM_NEW(arena, size_t, 2 * n_depths);
    if (arena->failed)
        return 0;
    for (int32_t g = 0; g < model->n_groups; g++) {
        if (model->parent)
            level[g] = (g ? level[model->parent[g]] + 1 : 0) + blsm_is_leaf(model, g) * n_depths;
        next_slot[level[g]]++;
    }
    for (size_t l = 0; l < 2 * n_depths; l++) {
        size_t size = next_slot[l];
        next_slot[l] = n_slots;
        n_slots += l < n_depths ? (size + lanes - 1) / lanes * lanes : size;
    }
    self->n_inner = next_slot[n_depths] / lanes;
    for (int32_t g = 0; g < model->n_groups; g++)
        slot_of_group[g] = next_slot[level[g]]++;
    return (n_slots + lanes - 1) / lanes * lanes;
}

static void place_counts(blsm_transport *self, size_t slot, size_t leaf)
{
    size_t n_free = self->n_free, leaf_slot = slot - self->n_inner * self->lanes;
    for (size_t k = 0; k <= n_free; k++) {
        size_t i = blsm_slot_index(self, leaf_slot, n_free + 1, k);
        self->counts[i] =
            k < n_free ? blsm_free_counts(self->model, leaf)[k] : blsm_leaf_size(self->model, leaf);
        self->quick_counts[i] = (float)self->counts[i];
    }
}

void blsm_transport_init(blsm_transport *self, const blsm_model *model, size_t lanes,
                         blsm_arena *arena)
{
    size_t n_free = blsm_free_classes(model->n_classes), n_rows = n_free + (n_free > 1);
    *self = (blsm_transport){.model = model, .lanes = lanes, .n_free = n_free, .n_rows = n_rows};
    size_t *slot_of_group = BLSM_NEW(arena, size_t, model->n_groups);
    size_t n_slots = assign_slots(self, slot_of_group, arena), n_inner = self->n_inner * lanes;
    self->n_blocks = n_slots / lanes;
    self->group = BLSM_NEW(arena, int32_t, n_slots);
    self->span = BLSM_NEW(arena, int32_t, n_slots);
    self->parent = BLSM_NEW(arena, size_t, n_slots);
    self->has_tight = BLSM_NEW(arena, uint8_t, self->n_blocks);
    self->pseudo = BLSM_NEW(arena, float, n_slots * n_free * 2);
    self->counts = BLSM_NEW(arena, double, (n_slots - n_inner) * (n_free + 1));
    self->quick_counts = BLSM_NEW(arena, float, (n_slots - n_inner) * (n_free + 1));
    self->mixing = BLSM_NEW(arena, float, model->family == BLSM_CAUCHY ? n_slots * n_free : 0);
    self->position = BLSM_NEW(arena, float, n_slots *n_rows);
    self->momentum = BLSM_NEW(arena, float, n_slots *n_rows);
    self->cells = BLSM_NEW(arena, double, (n_inner + lanes) * n_free * BLSM_CELL_SIZE);
    self->summaries = BLSM_NEW(arena, double, (n_inner + lanes) * BLSM_SUMMARY_SIZE);
    self->weights = BLSM_NEW(arena, double, n_free *lanes);
    self->widths = BLSM_NEW(arena, double, model->spans.n_spans);
    self->slopes = BLSM_NEW(arena, double, model->spans.n_spans);
    if (arena->failed)
        return;

    for (size_t slot = 0; slot < n_slots; slot++)
        self->group[slot] = -1;
    for (size_t i = 0; model->family == BLSM_CAUCHY && i < n_slots * n_free; i++)
        self->mixing[i] = 1;
    for (int32_t g = 0; g < model->n_groups; g++) {
        size_t slot = slot_of_group[g];
        size_t parent = model->parent && g ? slot_of_group[model->parent[g]] : slot % lanes;
        self->group[slot] = g;
        self->span[slot] = model->span[g];
        self->parent[slot] = blsm_slot_index(self, parent, n_free * BLSM_CELL_SIZE, BLSM_PATH_SUM);
        if (slot >= n_inner)
            place_counts(self, slot, (size_t)model->first[g]);
    }
}

void blsm_transport_tune(blsm_transport *self, const float *precision, const float *pull_or_factor)
{
    size_t n_free = self->n_free;
    for (size_t block = 1; block < self->n_blocks; block++) {
        bool tight = false;
        for (size_t slot = block * self->lanes; slot < (block + 1) * self->lanes; slot++)
            for (size_t k = 0; k < n_free; k++) {
                int32_t g = self->group[slot];
                float h = g < 0 ? 0 : precision[g * n_free + k];
                /* An empty slot has a pull of 0 or, being loose if Cauchy, a sinh factor of 1. */
                float b_or_factor =
                    g < 0 ? self->model->family == BLSM_CAUCHY : pull_or_factor[g * n_free + k];
                self->pseudo[blsm_slot_index(self, slot, 2 * n_free, 2 * k)] = h;
                self->pseudo[blsm_slot_index(self, slot, 2 * n_free, 2 * k + 1)] = b_or_factor;
                tight |= h != 0;
            }
        self->has_tight[block] = tight;
    }
}

void blsm_transport_mix(blsm_transport *self, const double *mixing)
{
    size_t n_free = self->n_free;
    for (size_t block = 1; block < self->n_blocks; block++) {
        size_t end = self->has_tight[block] ? (block + 1) * self->lanes : 0;
        for (size_t slot = block * self->lanes; slot < end && self->group[slot] >= 0; slot++)
            for (size_t k = 0; k < n_free; k++)
                self->mixing[blsm_slot_index(self, slot, n_free, k)] =
                    (float)sqrt(mixing[self->group[slot] * n_free + k]);
    }
}
