#include "table.h"

#define FULLEST 0.7

bool blsm_table_reserve(blsm_table *table, size_t n_more)
{
    double n = (double)table->n_used + (double)n_more;
    if (n < FULLEST * (double)table->n_slots)
        return true;
    double n_slots = blsm_max(n / 0.55, 2 * (double)table->n_slots) + 64;
    blsm_table larger = {.n_slots = (size_t)n_slots, .n_cases = table->n_cases};
    if (n_slots >= 0x1p32 || !(larger.slots = BLSM_NEW(&larger.arena, blsm_slot, larger.n_slots)))
        return false;
    blsm_table_add(&larger, table->slots, table->n_slots, table->n_used);
    blsm_table_free(table);
    *table = larger;
    return true;
}

bool blsm_table_add(blsm_table *table, const blsm_slot *slots, size_t n, size_t n_used)
{
    if (!blsm_table_reserve(table, n_used))
        return false;
    for (const blsm_slot *slot = slots; n--; slot++)
        if (slot->key)
            blsm_table_put(table, *slot);
    return true;
}

void blsm_table_free(blsm_table *table)
{
    blsm_arena_free(&table->arena);
    *table = (blsm_table){0};
}
