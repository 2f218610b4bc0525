/* A frozen tree term's logit, at any fork, for a new history. */
#ifndef BLSM_NESTED_LOOKUP_H
#define BLSM_NESTED_LOOKUP_H

#include "trie.h"
#include "trunk.h"

typedef struct {
    blsm_scales scales;
    blsm_trunk trunk;
    const blsm_pair *belief;     /* the trunk's */
    const blsm_trie *tries;      /* by shard */
    const blsm_pair *from_below; /* the trunk's: the sums of its nodes' children's messages */
} blsm_frozen_tree;

typedef struct {
    double mean, variance;
} blsm_logit;

/* An edge of a trie that a history follows, to its end or for part of the way. */
typedef struct {
    size_t n_entries;
    ptrdiff_t last_found;
    const int32_t *fork;
    const blsm_pair *message;
    int32_t order;      /* of its lower end */
    double whole, part; /* its variance, and that of the part */
    double total;       /* of all the history's patterns so far */
} blsm_edge;

/* The way that a history takes among the training ones. */
typedef struct {
    int32_t *history; /* newest first */
    blsm_variances variances;
    blsm_destination destination;
    int32_t n_shared;               /* symbols, with the nearest training history */
    blsm_edge *edges, *first, *end; /* room for them, and those that are in use */
} blsm_path;

blsm_path blsm_new_path(blsm_arena *arena, const blsm_frozen_tree *term);

/* `keys` has `order` of them, oldest first. A code that is newer than the tree matches nothing. */
void blsm_find_path(const blsm_frozen_tree *term, const int32_t *keys, blsm_path *path);

/* From below the edge, or NULL if no case there reached the fork. */
const blsm_pair *blsm_message_of(blsm_edge *edge, int32_t fork);

/* The sum of the coefficients up to `order`. */
blsm_logit blsm_tree_logit(const blsm_frozen_tree *term, const blsm_path *path, int32_t fork,
                           int32_t order);

/* For a tree with no variance and no trunk: the sum of the messages below the path's pattern of
 * this `order`. The root's sums stand in place of its beliefs. */
blsm_pair blsm_sum_below(const blsm_frozen_tree *term, const blsm_path *path, int32_t fork,
                         int32_t order);

#endif
