/* The grouping tree: the path-compressed trie of the histories, read newest first. */
#ifndef BLSM_TREE_H
#define BLSM_TREE_H

#include "runtime.h"

/* Histories point into one array of codes, so that overlapping ones take no extra memory. */
typedef struct {
    const int32_t *codes;
    const int64_t *end;    /* one past each history's newest symbol */
    const int32_t *length; /* how many of its symbols are in `codes` */
    int32_t padding;       /* the symbol that stands for all the older ones */
    int32_t n_cases, order;
} blsm_histories;

/* Groups and leaves are numbered depth first, and siblings by their first symbol. */
typedef struct {
    int32_t n_groups, n_leaves;
    int32_t *parent;                /* -1 for the root */
    int32_t *min_order, *max_order; /* the orders of the group's patterns */
    int32_t *example;               /* a case that has them */
    int32_t *first_leaf, *end_leaf; /* the leaves under the group */
    int32_t *leaf_of_case;
} blsm_tree;

/* Fills `tree`, whose arrays hold `capacity` groups: 2 * n_cases is enough if `compress`.
 * If n_groups comes out above `capacity`, only the counts are valid.
 * Needs at least one case, and codes in [0, n_symbols). */
int blsm_tree_build(const blsm_histories *histories, int32_t n_symbols, bool compress,
                    int32_t capacity, blsm_tree *tree, blsm_monitor *monitor);

/* A group's children are children[first_child[g]] up to children[first_child[g + 1]]. */
typedef struct {
    const int32_t *max_order, *example, *first_child, *children;
    const int32_t
        *symbols; /* like `children`: the symbol that each adds to its parent's patterns */
} blsm_tree_index;

/* Follows each of `queries` down the tree that was built from `training`, to the last group that
 * it enters and the highest order that it matches. A negative code matches nothing. */
int blsm_tree_follow(const blsm_histories *training, const blsm_tree_index *index,
                     const blsm_histories *queries, int32_t *group, int32_t *order,
                     blsm_monitor *monitor);

#endif
