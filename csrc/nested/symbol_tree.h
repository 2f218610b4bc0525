/* The binary tree whose leaves are the symbols.
 *
 * A symbol's *rank* is its place among the leaves, so each branch is a range of ranks. The forks
 * are numbered with each before its left branch, and that before its right one. */
#ifndef BLSM_NESTED_SYMBOL_TREE_H
#define BLSM_NESTED_SYMBOL_TREE_H

#include "runtime.h"

#define BLSM_MAX_PATH 96 /* forks above a symbol */

typedef struct {
    int32_t n_symbols;
    const int32_t *symbol_at, *rank_of;
    const int32_t *middle;      /* by fork: the first rank on its right */
    const int32_t *path_length; /* by rank */
    const float *shares;        /* forks x 2: each side's share of the training cases */
    /* So many symbols have no cases. If any, they are the first fork's right branch, and no term is
     * fitted at that fork. `path_length` does not count it. */
    int32_t n_new;
} blsm_symbol_tree;

typedef struct {
    int32_t fork, low, high; /* `fork` means nothing if it is one symbol */
} blsm_branch;

static inline blsm_branch blsm_whole_tree(int32_t n_symbols)
{
    return (blsm_branch){0, 0, n_symbols};
}

static inline blsm_branch blsm_fitted_branch(const blsm_symbol_tree *tree)
{
    return (blsm_branch){tree->n_new > 0, 0, tree->n_symbols - tree->n_new};
}

static inline bool blsm_is_symbol(blsm_branch branch) { return branch.high - branch.low == 1; }

static inline blsm_branch blsm_side_of(const int32_t *middles, blsm_branch branch, bool right)
{
    int32_t middle = middles[branch.fork];
    return (blsm_branch){branch.fork + (right ? middle - branch.low : 1),
                         right ? middle : branch.low, right ? branch.high : middle};
}

/* The side that holds `rank`. */
static inline blsm_branch blsm_towards(const int32_t *middles, blsm_branch branch, int32_t rank)
{
    return blsm_side_of(middles, branch, rank >= middles[branch.fork]);
}

/* Sparse rows: how often each symbol has each neighbour. */
typedef struct {
    int32_t n_columns;
    const int64_t *start;
    const int32_t *column;
    const float *count;
    const double *size; /* by symbol: its cases, or 0 if it has none */
} blsm_neighbours;

/* Halves a branch, and its halves, for so many `levels`. Reorders that part of `symbol_at`, and
 * fills in those forks' `middle`. A fork's result depends only on its symbols' order and the seed.
 * No size above 0 may be under 2^-28 of their total, which bounds the depth. */
int blsm_grow_symbol_tree(const blsm_neighbours *neighbours, blsm_branch branch, int levels,
                          uint64_t seed, int32_t *symbol_at, int32_t *middle,
                          blsm_monitor *monitor);

/* Gives each fork's lowest rank, highest rank + 1 and depth, in rows of 3. Returns whether
 * `middle` describes a tree within BLSM_MAX_PATH. */
bool blsm_list_forks(const int32_t *middle, int32_t n_symbols, int32_t *forks);

#endif
