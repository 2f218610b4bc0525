/* The few short patterns that are common to several shards, at every fork.
 *
 * A history follows `route` from node 0, a symbol at a time, until it comes to a shard. The shard's
 * prefix is the pattern of the last node. */
#ifndef BLSM_NESTED_TRUNK_H
#define BLSM_NESTED_TRUNK_H

#include "keys.h"
#include "patterns.h"

typedef struct {
    size_t n_nodes, n_forks, n_codes;
    const int32_t *parent,
        *code;            /* a node's pattern is its code before its parent's, an earlier one */
    const int32_t *route; /* nodes x codes: the next node, or else ~shard */
} blsm_trunk;

typedef struct {
    int32_t node, order, shard; /* the shard is -1 if a symbol on the way is unknown */
} blsm_destination;

static inline blsm_destination blsm_follow(const blsm_trunk *trunk, const int32_t *codes,
                                           int32_t offset)
{
    const int32_t *at = codes + offset - 1;
    for (blsm_destination found = {0, 0, -1};; found.order++) {
        int32_t code = blsm_step_back(&at);
        if (code < 0 || (size_t)code >= trunk->n_codes)
            return found;
        int32_t next = trunk->route[(size_t)found.node * trunk->n_codes + (size_t)code];
        if (next < 0)
            return (blsm_destination){found.node, found.order, ~next};
        found.node = next;
    }
}

/* Lists training cases shard by shard. `ends` is by shard. */
void blsm_deal_cases(const blsm_trunk *trunk, const int32_t *codes, const int32_t *offsets,
                     size_t n_cases, size_t n_shards, int64_t *ends, int32_t *cases);

enum { BLSM_UP = 1, BLSM_DOWN = 2 };

/* Makes one or both `passes` over the `chosen` nodes, so that several machines can share the work.
 * `from_below` is nodes x forks x 2, and holds the sums of the shards' messages. Going up, each
 * node adds its own to its parent's. Going down, it gets each logit's mean and variance in
 * `belief`, from its parent's there, and adds its share to any `evidence`. */
int blsm_solve_trunk(const blsm_trunk *trunk, const blsm_scales *scales, const uint8_t *chosen,
                     int passes, double *from_below, blsm_pair *belief,
                     const blsm_evidence *evidence);

#endif
