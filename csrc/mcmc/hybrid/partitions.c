#include "partitions.h"

#include <string.h>

/* If the parts miss more than one case in this many, a trade cannot go far enough to help. */
#define CASES_PER_MISSED 10

/* A set of leaves is looked up by the sum of their hashes, which needs no sort and no copy. */
typedef struct {
    const blsm_partition_search *search;
    blsm_set_table index; /* of the groups' sums */
    int32_t *group_of;    /* by set of the index: its first group */
    uint64_t *hash;       /* by leaf */
    int32_t *owner;       /* by leaf: the last whole that had it, plus 1 */
    uint64_t *sums;       /* by code, all 0 between uses */
    int32_t *sizes;       /* likewise */
    uint8_t *covered;     /* by code: whether its part is a group */
    int32_t *entries;     /* of the partition in hand */
} finder;

/* The last step of SplitMix64. */
static uint64_t scramble(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static int index_groups(finder *self, blsm_monitor *monitor)
{
    const blsm_partition_search *search = self->search;
    for (int32_t leaf = 0; leaf < search->n_leaves; leaf++)
        self->hash[leaf] = scramble((uint64_t)(leaf + 1) * UINT64_C(0x9e3779b97f4a7c15));
    for (int32_t g = 0; g < search->n_groups; g++) {
        if (blsm_stopped_after(monitor, 20 + search->end[g] - search->first[g]))
            return BLSM_STOPPED;
        uint64_t sum = 0;
        for (int32_t i = search->first[g]; i < search->end[g]; i++)
            sum += self->hash[search->members[i]];
        int32_t key[2], n_before = (int32_t)self->index.n_sets;
        memcpy(key, &sum, sizeof key);
        int32_t set = blsm_set_table_insert(&self->index, key, 2);
        if (set < 0)
            return set;
        if (set == n_before)
            self->group_of[set] = g;
    }
    return 0;
}

/* The first group whose leaves are those of `whole` that have `code`, or -1. Clears its sums. */
static int32_t take_part(finder *self, int32_t whole, const int32_t *codes, int32_t code)
{
    const blsm_partition_search *search = self->search;
    int32_t key[2], size = self->sizes[code];
    memcpy(key, self->sums + code, sizeof key);
    self->sums[code] = self->sizes[code] = 0;
    int32_t set = blsm_set_table_find(&self->index, key, 2);
    if (set < 0)
        return -1;
    /* Equal sums are no proof. */
    int32_t g = self->group_of[set];
    bool same = search->end[g] - search->first[g] == size;
    for (int32_t i = search->first[g]; same && i < search->end[g]; i++)
        same = self->owner[search->members[i]] == whole + 1 && codes[search->members[i]] == code;
    return same ? g : -1;
}

/* Records the partition of `whole` by `codes`, if there is one. */
static int divide(finder *self, int32_t whole, const int32_t *codes, blsm_set_table *found)
{
    const blsm_partition_search *search = self->search;
    int32_t *entries = self->entries;
    size_t n = 1;
    entries[0] = whole;
    for (int32_t i = search->first[whole]; i < search->end[whole]; i++) {
        int32_t leaf = search->members[i], code = codes[leaf];
        self->owner[leaf] = whole + 1;
        self->sums[code] += self->hash[leaf];
        if (self->sizes[code]++ == 0)
            entries[n++] = code;
    }
    size_t n_found = 1;
    for (size_t i = 1; i < n; i++) {
        int32_t part = take_part(self, whole, codes, entries[i]);
        self->covered[entries[i]] = part >= 0;
        if (part >= 0 && part != whole)
            entries[n_found++] = part;
    }
    if (n_found == 1 || search->near == (n_found == n))
        return 0;
    double n_cases = 0, n_missed = 0;
    for (int32_t i = search->first[whole]; search->near && i < search->end[whole]; i++) {
        int32_t leaf = search->members[i];
        n_cases += search->cases[leaf];
        if (!self->covered[codes[leaf]]) {
            n_missed += search->cases[leaf];
            entries[n_found++] = ~leaf;
        }
    }
    if (n_missed * CASES_PER_MISSED > n_cases)
        return 0;
    int32_t set = blsm_set_table_insert(found, entries, n_found);
    return set < 0 ? set : 0;
}

int blsm_find_partitions(const blsm_partition_search *search, size_t max_items,
                         blsm_set_table *found, blsm_monitor *monitor)
{
    size_t n_leaves = (size_t)search->n_leaves, n_codes = 1;
    for (size_t i = 0; i < n_leaves * (size_t)search->n_columns; i++)
        n_codes = (size_t)search->codes[i] < n_codes ? n_codes : (size_t)search->codes[i] + 1;
    blsm_arena arena = {0};
    finder self = {.search = search};
    self.group_of = BLSM_NEW(&arena, int32_t, search->n_groups);
    self.hash = BLSM_NEW(&arena, uint64_t, n_leaves);
    self.owner = BLSM_NEW(&arena, int32_t, n_leaves);
    self.sums = BLSM_NEW(&arena, uint64_t, n_codes);
    self.sizes = BLSM_NEW(&arena, int32_t, n_codes);
    self.covered = BLSM_NEW(&arena, uint8_t, n_codes);
    self.entries = BLSM_NEW(&arena, int32_t, n_leaves + 1);
    const int32_t *constant = BLSM_NEW(&arena, int32_t, n_leaves);
    int status = arena.failed ? BLSM_NO_MEMORY : index_groups(&self, monitor);
    for (int32_t w = 0; w < search->n_wholes && !status && found->n_items < max_items; w++) {
        int32_t whole = search->wholes[w], size = search->end[whole] - search->first[whole];
        status = divide(&self, whole, constant, found);
        for (int32_t c = 0; search->divisible[whole] && c < search->n_columns && !status; c++)
            status = blsm_stopped_after(monitor, 20 + 2 * (int64_t)size)
                         ? BLSM_STOPPED
                         : divide(&self, whole, search->codes + (size_t)c * n_leaves, found);
    }
    blsm_set_table_free(&self.index);
    blsm_arena_free(&arena);
    return status;
}
