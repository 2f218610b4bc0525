#include "tree.h"

#include <stdlib.h>
#include <string.h>

#define FEW_SYMBOLS 32 /* which insertion sorts faster than qsort */

/* The symbol `lag` steps back, the newest being 1. */
static int32_t symbol_at(const blsm_histories *histories, int32_t row, int32_t lag)
{
    return lag <= histories->length[row] ? histories->codes[histories->end[row] - lag]
                                         : histories->padding;
}

/* A group still to be numbered, and its stretch of the sorted cases. */
typedef struct {
    int32_t begin, end, min_order, parent;
    int32_t packed_from; /* the lag of the first symbol in its cases' keys */
} pending;

/* Sorting scatters the cases, and fetching their symbols one by one would then miss the cache each
 * time. So each case takes along a key, which packs its next few symbols. */
typedef struct {
    const blsm_histories *histories;
    int symbol_bits, key_symbols;
    uint64_t *keys, *moved_keys;
    int32_t *cases, *moved, *tally, *symbols;
    pending *stack; /* its stretches never overlap, so n_cases entries are enough */
    int32_t n_pending;
} builder;

/* Makes the node's keys hold the symbol at `lag`. */
static void pack_keys(builder *b, pending *node, int32_t lag)
{
    if (lag < node->packed_from + b->key_symbols)
        return;
    int32_t n_left = b->histories->order + 1 - lag;
    int32_t last = lag - 1 + (n_left < b->key_symbols ? n_left : b->key_symbols);
    for (int32_t i = node->begin; i < node->end; i++) {
        uint64_t key = 0;
        for (int32_t older = last; older >= lag; older--)
            key = key << b->symbol_bits | (uint64_t)symbol_at(b->histories, b->cases[i], older);
        b->keys[i] = key;
    }
    node->packed_from = lag;
}

static int32_t unpack(const builder *b, const pending *node, uint64_t key, int32_t lag)
{
    uint64_t mask = ((uint64_t)1 << b->symbol_bits) - 1;
    return (int32_t)(key >> (lag - node->packed_from) * b->symbol_bits & mask);
}

/* The highest order at which the node's cases have one pattern. */
static int32_t last_shared_order(builder *b, pending *node, blsm_monitor *monitor)
{
    int32_t order = b->histories->order, size = node->end - node->begin, lag = node->min_order + 1;
    while (size > 1 && lag <= order && !blsm_stopped_after(monitor, 4 * (int64_t)size)) {
        pack_keys(b, node, lag);
        uint64_t differences = 0;
        for (int32_t i = node->begin + 1; i < node->end; i++)
            differences |= b->keys[i] ^ b->keys[node->begin];
        for (; lag < node->packed_from + b->key_symbols; lag++)
            if (unpack(b, node, differences, lag))
                return lag - 1;
    }
    return order;
}

static int descending(const void *a, const void *b)
{
    return *(const int32_t *)b - *(const int32_t *)a;
}

static void sort_descending(int32_t *symbols, int32_t n)
{
    if (n > FEW_SYMBOLS) {
        qsort(symbols, (size_t)n, sizeof(int32_t), descending);
        return;
    }
    for (int32_t i = 1; i < n; i++) {
        int32_t symbol = symbols[i], place = i;
        for (; place > 0 && symbols[place - 1] < symbol; place--)
            symbols[place] = symbols[place - 1];
        symbols[place] = symbol;
    }
}

/* A counting sort on the symbol at `lag`, which visits only the symbols that occur. */
static void push_children(builder *b, pending node, int32_t group, int32_t lag)
{
    int32_t n_children = 0;
    size_t size = (size_t)(node.end - node.begin);
    pack_keys(b, &node, lag);
    for (int32_t i = node.begin; i < node.end; i++) {
        int32_t symbol = b->symbols[n_children] = unpack(b, &node, b->keys[i], lag);
        n_children += b->tally[symbol]++ == 0;
    }
    sort_descending(b->symbols, n_children);
    for (int32_t c = 0, end = node.end; c < n_children; c++) {
        int32_t begin = end - b->tally[b->symbols[c]];
        b->stack[b->n_pending++] = (pending){begin, end, lag, group, node.packed_from};
        b->tally[b->symbols[c]] = (end = begin) - node.begin;
    }
    for (int32_t i = node.begin; i < node.end; i++) {
        int32_t place = b->tally[unpack(b, &node, b->keys[i], lag)]++;
        b->moved[place] = b->cases[i];
        b->moved_keys[place] = b->keys[i];
    }
    memcpy(b->cases + node.begin, b->moved, size * sizeof(int32_t));
    memcpy(b->keys + node.begin, b->moved_keys, size * sizeof(uint64_t));
    for (int32_t c = 0; c < n_children; c++)
        b->tally[b->symbols[c]] = 0;
}

int blsm_tree_build(const blsm_histories *histories, int32_t n_symbols, bool compress,
                    int32_t capacity, blsm_tree *tree, blsm_monitor *monitor)
{
    int32_t n_cases = histories->n_cases, order = histories->order;
    blsm_arena arena = {0};
    builder b = {.histories = histories, .symbol_bits = 1};
    while ((n_symbols - 1) >> b.symbol_bits)
        b.symbol_bits++;
    b.key_symbols = 64 / b.symbol_bits;
    b.keys = BLSM_NEW(&arena, uint64_t, n_cases);
    b.moved_keys = BLSM_NEW(&arena, uint64_t, n_cases);
    b.cases = BLSM_NEW(&arena, int32_t, n_cases);
    b.moved = BLSM_NEW(&arena, int32_t, n_cases);
    b.tally = BLSM_NEW(&arena, int32_t, n_symbols);
    b.symbols = BLSM_NEW(&arena, int32_t, (size_t)n_symbols + 1);
    b.stack = BLSM_NEW(&arena, pending, n_cases);
    int status = arena.failed ? BLSM_NO_MEMORY : 0;
    if (status)
        goto out;

    for (int32_t i = 0; i < n_cases; i++)
        b.cases[i] = i;
    b.stack[b.n_pending++] = (pending){0, n_cases, 0, -1, -b.key_symbols};
    tree->n_groups = tree->n_leaves = 0;
    while (b.n_pending) {
        pending node = b.stack[--b.n_pending];
        int32_t size = node.end - node.begin;
        int32_t max_order = compress ? last_shared_order(&b, &node, monitor) : node.min_order;
        if (blsm_stopped_after(monitor, 8 + 4 * (int64_t)size) || tree->n_groups == INT32_MAX) {
            status = monitor->stopped ? BLSM_STOPPED : BLSM_TOO_LARGE;
            goto out;
        }
        int32_t g = tree->n_groups++;
        if (g < capacity) {
            tree->parent[g] = node.parent;
            tree->min_order[g] = node.min_order;
            tree->max_order[g] = max_order;
            tree->example[g] = b.cases[node.begin];
            tree->first_leaf[g] = tree->n_leaves;
            tree->end_leaf[g] = tree->n_leaves + 1;
        }
        if (max_order < order) {
            push_children(&b, node, g, max_order + 1);
        } else {
            for (int32_t i = node.begin; i < node.end; i++)
                tree->leaf_of_case[b.cases[i]] = tree->n_leaves;
            tree->n_leaves++;
        }
    }
    if (tree->n_groups <= capacity)
        for (int32_t g = tree->n_groups - 1; g > 0; g--)
            if (tree->end_leaf[tree->parent[g]] < tree->end_leaf[g])
                tree->end_leaf[tree->parent[g]] = tree->end_leaf[g];
out:
    blsm_arena_free(&arena);
    return status;
}

static int32_t find_child(const blsm_tree_index *index, int32_t group, int32_t symbol)
{
    int32_t low = index->first_child[group], high = index->first_child[group + 1];
    while (low < high) {
        int32_t middle = low + (high - low) / 2, found = index->symbols[middle];
        if (found == symbol)
            return index->children[middle];
        if (found < symbol)
            low = middle + 1;
        else
            high = middle;
    }
    return -1;
}

int blsm_tree_follow(const blsm_histories *training, const blsm_tree_index *index,
                     const blsm_histories *queries, int32_t *group, int32_t *order,
                     blsm_monitor *monitor)
{
    for (int32_t row = 0; row < queries->n_cases; row++) {
        int32_t g = 0, lag = 1;
        for (; lag <= training->order; lag++) {
            int32_t symbol = symbol_at(queries, row, lag);
            if (lag > index->max_order[g]) {
                int32_t child = find_child(index, g, symbol);
                if (child < 0)
                    break;
                g = child;
            } else if (symbol != symbol_at(training, index->example[g], lag)) {
                break;
            }
        }
        group[row] = g;
        order[row] = lag - 1;
        if (blsm_stopped_after(monitor, 4 * (int64_t)lag))
            return BLSM_STOPPED;
    }
    return 0;
}
