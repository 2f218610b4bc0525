#include "tree.h"

#include <stdlib.h>
#include <string.h>

/* The symbol `lag` steps back, the newest being 1. */
static int32_t symbol_at(const blsm_histories *histories, int32_t row, int32_t lag)
{
    return lag <= histories->length[row] ? histories->codes[histories->end[row] - lag]
                                         : histories->padding;
}

/* A group still to be numbered, and its stretch of the sorted cases. */
typedef struct {
    int32_t begin, end, min_order, parent;
} pending;

typedef struct {
    const blsm_histories *histories;
    int32_t *cases, *moved, *tally, *symbols;
    pending *stack; /* its stretches never overlap, so n_cases entries are enough */
    int32_t n_pending;
} builder;

static bool all_agree(const builder *b, pending node, int32_t lag)
{
    int32_t symbol = symbol_at(b->histories, b->cases[node.begin], lag);
    for (int32_t i = node.begin + 1; i < node.end; i++)
        if (symbol_at(b->histories, b->cases[i], lag) != symbol)
            return false;
    return true;
}

static int descending(const void *a, const void *b)
{
    return *(const int32_t *)b - *(const int32_t *)a;
}

/* A counting sort on the symbol at `lag`, which visits only the symbols that occur. */
static void push_children(builder *b, pending node, int32_t group, int32_t lag)
{
    int32_t n_children = 0;
    for (int32_t i = node.begin; i < node.end; i++) {
        int32_t symbol = symbol_at(b->histories, b->cases[i], lag);
        if (b->tally[symbol]++ == 0)
            b->symbols[n_children++] = symbol;
    }
    qsort(b->symbols, (size_t)n_children, sizeof(int32_t), descending);
    for (int32_t c = 0, end = node.end; c < n_children; c++) {
        int32_t begin = end - b->tally[b->symbols[c]];
        b->stack[b->n_pending++] = (pending){begin, end, lag, group};
        b->tally[b->symbols[c]] = end = begin;
    }
    for (int32_t i = node.begin; i < node.end; i++)
        b->moved[b->tally[symbol_at(b->histories, b->cases[i], lag)]++] = b->cases[i];
    memcpy(b->cases + node.begin, b->moved + node.begin,
           (size_t)(node.end - node.begin) * sizeof(int32_t));
    for (int32_t c = 0; c < n_children; c++)
        b->tally[b->symbols[c]] = 0;
}

int blsm_tree_build(const blsm_histories *histories, int32_t n_symbols, bool compress,
                    int32_t capacity, blsm_tree *tree, blsm_monitor *monitor)
{
    int32_t n_cases = histories->n_cases, order = histories->order;
    blsm_arena arena = {0};
    builder b = {.histories = histories};
    b.cases = BLSM_NEW(&arena, int32_t, n_cases);
    b.moved = BLSM_NEW(&arena, int32_t, n_cases);
    b.tally = BLSM_NEW(&arena, int32_t, n_symbols);
    b.symbols = BLSM_NEW(&arena, int32_t, n_symbols);
    b.stack = BLSM_NEW(&arena, pending, n_cases);
    int status = arena.failed ? BLSM_NO_MEMORY : 0;
    if (status)
        goto out;

    for (int32_t i = 0; i < n_cases; i++)
        b.cases[i] = i;
    b.stack[b.n_pending++] = (pending){0, n_cases, 0, -1};
    tree->n_groups = tree->n_leaves = 0;
    while (b.n_pending) {
        pending node = b.stack[--b.n_pending];
        int32_t size = node.end - node.begin, max_order = node.min_order;
        if (compress && size == 1)
            max_order = order;
        while (compress && max_order < order && !blsm_stopped_after(monitor, size) &&
               all_agree(&b, node, max_order + 1))
            max_order++;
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

static int32_t find_child(const blsm_histories *training, const blsm_tree_index *index,
                          int32_t group, int32_t lag, int32_t symbol)
{
    int32_t low = index->first_child[group], high = index->first_child[group + 1];
    while (low < high) {
        int32_t middle = low + (high - low) / 2, child = index->children[middle];
        int32_t found = symbol_at(training, index->example[child], lag);
        if (found == symbol)
            return child;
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
                int32_t child = find_child(training, index, g, lag, symbol);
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
