/* A growing list of sets of integers, each with a tally of numbers, and a hash index to find one.
 */
#ifndef BLSM_SET_TABLE_H
#define BLSM_SET_TABLE_H

#include "runtime.h"

/* Starts as {0}, with `width` set. */
typedef struct {
    size_t width; /* of a tally */
    size_t n_sets, n_items;
    int32_t *items;
    int64_t *end;    /* of each set, in `items` */
    double *tallies; /* sets x width */
    int32_t *slots;  /* the index: a set's number plus 1, or 0 */
    size_t n_slots, item_room, set_room;
} blsm_set_table;

void blsm_set_table_free(blsm_set_table *self);

/* Returns the number of the set, or -1. */
int32_t blsm_set_table_find(const blsm_set_table *self, const int32_t *items, size_t n_items);

/* Appends a set with a tally of zeros, leaving it out of the index. Returns its number. */
int32_t blsm_set_table_append(blsm_set_table *self, const int32_t *items, size_t n_items);

/* Finds the set, or appends and indexes it. These two may return an error code instead. */
int32_t blsm_set_table_insert(blsm_set_table *self, const int32_t *items, size_t n_items);

#endif
