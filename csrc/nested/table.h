/* A hash table from 64-bit keys to 8 bytes. The keys are hashes themselves, and are never 0. */
#ifndef BLSM_NESTED_TABLE_H
#define BLSM_NESTED_TABLE_H

#include "patterns.h"

typedef struct {
    uint64_t key;
    union {
        blsm_pair message;
        struct {
            uint32_t maker; /* see learnt.h */
            float rest;
        };
    };
} blsm_slot;

/* Starts as {0}. */
typedef struct {
    blsm_arena arena;
    blsm_slot *slots;
    size_t n_slots, n_used;
    uint32_t n_cases; /* that have been learnt, here or in the tables beneath */
} blsm_table;

/* Makes room for so many more keys. Returns false if memory ran out. */
bool blsm_table_reserve(blsm_table *table, size_t n_more);
/* Puts in those of `n` slots that are used, which are at most `n_used`. Returns false if memory ran
 * out. */
bool blsm_table_add(blsm_table *table, const blsm_slot *slots, size_t n, size_t n_used);
void blsm_table_free(blsm_table *table);

/* Where its search starts. The slots are in the order of their keys' upper halves, so copying one
 * table into another passes through both from end to end. */
static inline blsm_slot *blsm_table_home(const blsm_table *table, uint64_t key)
{
    return table->slots + ((key >> 32) * table->n_slots >> 32);
}

/* The key's slot, or else the free one that it would take. There must be slots. */
static inline blsm_slot *blsm_table_probe(const blsm_table *table, uint64_t key)
{
    blsm_slot *slot = blsm_table_home(table, key);
    while (slot->key && slot->key != key)
        slot = slot + 1 < table->slots + table->n_slots ? slot + 1 : table->slots;
    return slot;
}

/* Or NULL. */
static inline const blsm_slot *blsm_table_find(const blsm_table *table, uint64_t key)
{
    const blsm_slot *slot = table->n_used ? blsm_table_probe(table, key) : NULL;
    return slot && slot->key ? slot : NULL;
}

/* There must be room. */
static inline void blsm_table_put(blsm_table *table, blsm_slot added)
{
    blsm_slot *slot = blsm_table_probe(table, added.key);
    table->n_used += !slot->key;
    *slot = added;
}

#endif
