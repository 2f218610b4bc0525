/* A shard of a fitted tree term, frozen for prediction.
 *
 * Its *nodes* are the training histories, and the patterns at which they part. A node has an
 * *entry* for each fork that its cases reach: their message there, which is a precision h and a
 * slope s. Only the leaves' entries are given. A parent's is the sum of its children's (h, s) / (1
 * + V h), where V is the variance of the edge between them, as in passes.h. */
#ifndef BLSM_NESTED_TRIE_H
#define BLSM_NESTED_TRIE_H

#include "forest.h"

/* All that a file holds of a shard. */
typedef struct {
    size_t n_leaves, n_entries;
    int32_t *offset, *size; /* by leaf, in sorted order: of one of its cases; its entries' number */
    int32_t *fork;          /* by entry, rising within a leaf */
    blsm_pair *message;
} blsm_leaves;

size_t blsm_count_entries(const blsm_forest *forest);

/* Fills the arrays. A leaf's two sites at a fork become one entry. */
void blsm_list_leaves(const blsm_forest *forest, const blsm_leaves *leaves);

typedef struct {
    int32_t parent, order;
    uint32_t first_entry; /* the next node's ends them */
    float variance;       /* of the edge above it, before the fork's factor */
} blsm_node;

typedef struct {
    blsm_node *nodes;
    int32_t *fork;
    blsm_pair *message;
} blsm_layer;

typedef struct {
    size_t n_leaves, n_inner; /* the last inner node is the root */
    blsm_keys keys;
    const int32_t *leaf_offset;
    blsm_layer leaves, inner;
} blsm_trie;

enum { BLSM_NO_TRIE = -4 };

/* The trie keeps the leaves' arrays and the codes. The offsets and forks must be in range, and the
 * sizes add up. Returns BLSM_NO_TRIE if they are out of order, or share less than `prefix` symbols.
 */
int blsm_trie_init(blsm_trie *trie, const blsm_leaves *leaves, const blsm_keys *keys,
                   const blsm_scales *scales, size_t n_forks, int32_t prefix,
                   blsm_monitor *monitor);
void blsm_trie_free(blsm_trie *trie);

/* Adds the root's messages to `from_below`, which is forks x 2. */
void blsm_add_root_messages(const blsm_trie *trie, double *from_below);

#endif
