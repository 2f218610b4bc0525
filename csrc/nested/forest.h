/* A shard's part of a tree term: for each fork that its cases reach, the tree of their groups.
 *
 * A *leaf* is a distinct history, and a *site* is the cases of one leaf that took one side of one
 * fork. A *node* is a pattern at which a fork's sites part. The edge above a site or a node is a
 * group, of no width if both ends have the same order. Each fork's root is the shard's prefix. */
#ifndef BLSM_NESTED_FOREST_H
#define BLSM_NESTED_FOREST_H

#include "keys.h"
#include "patterns.h"
#include "symbol_tree.h"

#define BLSM_BLOCK 8 /* sites or nodes that a kernel may take at once */

/* Blocks are filled up with sites of no weight and nodes of no width, under node 0. */
typedef struct {
    blsm_arena arena;
    /* Whether its sites only add up the messages of choices, as in choices.h. It then has no
     * weights, keeps its variances and `from_below` in scratch. A pass down that does not learn
     * leaves each site's belief in place of its message. */
    bool is_linked;
    blsm_patterns patterns;
    int32_t *leaf_offset; /* of one of its cases */

    size_t n_roots;
    int32_t *fork, *first_site; /* by root, both rising. One more first_site ends the last */

    /* The roots come first, and then the others by order. No block holds two orders. */
    size_t first_inner, n_nodes;
    int32_t *node_parent, *node_slot;
    uint16_t *node_order; /* for inspection, unless it is linked */
    float *node_variance;
    blsm_pair *from_below; /* precision and slope: the sum of the children's messages */

    /* By fork, leaf and side. */
    size_t n_sites;
    int32_t *site_parent, *site_leaf;
    float *site_weight; /* negative on the left */
    float *site_variance;
    blsm_pair *messages; /* precision and slope, from all a site's cases. The caller owns them */

    blsm_pair *at_roots; /* their `from_below`, after the last pass up */

    /* What the last pass down found. See blsm_share_out. */
    blsm_quad *by_order, *by_symbol;
    blsm_pair *by_root;
    double residual; /* how much the sites had to gain */
} blsm_forest;

typedef struct {
    size_t n;
    const int32_t *offsets;
    const double *weights; /* or NULL */
    int32_t prefix;        /* how many symbols they all share, within the factor depth */
    /* For a linked forest, and otherwise NULL: these get the cases' order, and then their leaves.
     */
    int32_t *sorted, *leaves;
    const int32_t *responses; /* by offset, or NULL if they are the keys' own codes */
} blsm_shard_cases;

/* There may be no cases. */
int blsm_forest_init(blsm_forest *forest, const blsm_keys *keys, int32_t factor_depth,
                     const blsm_symbol_tree *tree, blsm_shard_cases cases, blsm_monitor *monitor);
void blsm_forest_free(blsm_forest *forest);

/* In bytes, with its messages. */
size_t blsm_forest_size(const blsm_forest *forest);

/* How many of the `n` rising values are below `value`. */
static inline size_t blsm_count_below(const int32_t *values, size_t n, int32_t value)
{
    const int32_t *first = values;
    for (; n > 1; n -= n / 2)
        first += (size_t)(first[n / 2 - 1] < value) * (n / 2);
    return (size_t)(first - values) + (n && *first < value);
}

#endif
