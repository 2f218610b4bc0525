/* Gives each node of graph.h a slot.
 *
 * The tree is cut into *chunks*, which threads can sweep at once. Chunk 0 is the top: the groups
 * with many sites under them, and their children. Every other chunk is all that lies under a run of
 * those children. The cut depends on the tree alone, so the number of threads changes no result.
 *
 * Within a chunk the inner groups go level by level, each level starting a new block, so that no
 * block holds a parent and its child. Sites of one case come before the others, which cost more. */
#ifndef BLSM_EP_LAYOUT_H
#define BLSM_EP_LAYOUT_H

#include "runtime.h"

typedef struct {
    int32_t n_groups, n_sites;
    const int32_t *parent, *first_leaf, *end_leaf; /* by group, as in groups/tree.h */
    const int32_t *first_site;                     /* by leaf, and one more for the end */
    const float *weight;                           /* by site */
    int32_t lanes, chunk_sites;
} blsm_ep_tree;

typedef struct {
    int32_t *slot_of_group, *slot_of_site;
    /* Each chunk's first inner block and first block of sites, and then the two ends. It needs room
     * for n_sites / chunk_sites + 3 such pairs. */
    int32_t *chunks, n_chunks;
} blsm_ep_layout;

int blsm_ep_lay_out(const blsm_ep_tree *tree, blsm_ep_layout *layout);

#endif
