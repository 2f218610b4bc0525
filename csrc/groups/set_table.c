#include "set_table.h"

#include <stdlib.h>
#include <string.h>

void blsm_set_table_free(blsm_set_table *self)
{
    free(self->items);
    free(self->end);
    free(self->tallies);
    free(self->slots);
    *self = (blsm_set_table){0};
}

static const int32_t *set_at(const blsm_set_table *self, size_t set, size_t *n_items)
{
    int64_t first = set ? self->end[set - 1] : 0;
    *n_items = (size_t)(self->end[set] - first);
    return self->items + first;
}

/* The slot that holds the set, or the empty one where it belongs. */
static size_t slot_of(const blsm_set_table *self, const int32_t *items, size_t n_items)
{
    uint64_t hash = n_items;
    for (size_t i = 0; i < n_items; i++)
        hash = (hash ^ hash >> 29 ^ (uint32_t)items[i]) * UINT64_C(0x9e3779b97f4a7c15);
    size_t slot = (hash >> 32) & (self->n_slots - 1), size;
    for (; self->slots[slot]; slot = (slot + 1) & (self->n_slots - 1)) {
        const int32_t *other = set_at(self, (size_t)self->slots[slot] - 1, &size);
        if (size == n_items && memcmp(other, items, size * sizeof(int32_t)) == 0)
            break;
    }
    return slot;
}

int32_t blsm_set_table_find(const blsm_set_table *self, const int32_t *items, size_t n_items)
{
    return self->n_slots ? self->slots[slot_of(self, items, n_items)] - 1 : -1;
}

/* On failure the old block stays, for blsm_set_table_free. */
static void *resize(void *block, size_t count, size_t size, bool *failed)
{
    void *resized = count <= PTRDIFF_MAX / (size + 1) ? realloc(block, count * size + 1) : NULL;
    *failed |= !resized;
    return resized ? resized : block;
}

int32_t blsm_set_table_append(blsm_set_table *self, const int32_t *items, size_t n_items)
{
    bool failed = self->n_sets == INT32_MAX - 1;
    if (self->n_items + n_items >= self->item_room) {
        self->item_room = 2 * (self->n_items + n_items) + 64;
        self->items = resize(self->items, self->item_room, sizeof(int32_t), &failed);
    }
    if (self->n_sets == self->set_room) {
        self->set_room = 2 * self->n_sets + 64;
        self->end = resize(self->end, self->set_room, sizeof(int64_t), &failed);
        self->tallies =
            resize(self->tallies, self->set_room, self->width * sizeof(double), &failed);
    }
    if (failed)
        return BLSM_NO_MEMORY;
    memcpy(self->items + self->n_items, items, n_items * sizeof(int32_t));
    memset(self->tallies + self->n_sets * self->width, 0, self->width * sizeof(double));
    self->n_items += n_items;
    self->end[self->n_sets] = (int64_t)self->n_items;
    return (int32_t)self->n_sets++;
}

static bool grow_index(blsm_set_table *self)
{
    free(self->slots);
    self->n_slots = self->n_slots ? 2 * self->n_slots : 64;
    self->slots = calloc(self->n_slots, sizeof(int32_t));
    for (size_t set = 0, size; self->slots && set < self->n_sets; set++) {
        const int32_t *items = set_at(self, set, &size);
        self->slots[slot_of(self, items, size)] = (int32_t)set + 1;
    }
    return self->slots;
}

int32_t blsm_set_table_insert(blsm_set_table *self, const int32_t *items, size_t n_items)
{
    if (2 * self->n_sets >= self->n_slots && !grow_index(self))
        return BLSM_NO_MEMORY;
    size_t slot = slot_of(self, items, n_items);
    if (self->slots[slot])
        return self->slots[slot] - 1;
    int32_t set = blsm_set_table_append(self, items, n_items);
    self->slots[slot] = set < 0 ? 0 : set + 1;
    return set;
}
