/* The same passes as in passes.h, in double precision, on a table of nodes x forks. */
#include "trunk.h"

#include <string.h>

void blsm_deal_cases(const blsm_trunk *trunk, const int32_t *codes, const int32_t *offsets,
                     size_t n_cases, size_t n_shards, int64_t *ends, int32_t *cases)
{
    memset(ends, 0, n_shards * sizeof *ends);
    for (size_t i = 0; i < n_cases; i++)
        ends[blsm_follow(trunk, codes, offsets[i]).shard]++;
    int64_t start = 0;
    for (size_t shard = 0; shard < n_shards; shard++) {
        int64_t count = ends[shard];
        ends[shard] = start;
        start += count;
    }
    for (size_t i = 0; i < n_cases; i++)
        cases[ends[blsm_follow(trunk, codes, offsets[i]).shard]++] = (int32_t)i;
}

typedef struct {
    int32_t order;
    float variance, carried;
    blsm_derivatives own, longer;
} pattern;

static void add(blsm_derivatives *total, blsm_derivatives part)
{
    total->slope += part.slope;
    total->curvature += part.curvature;
}

static void share_out(const blsm_trunk *trunk, pattern *patterns, const blsm_evidence *evidence)
{
    for (size_t node = trunk->n_nodes; node--;) {
        const pattern *self = patterns + node;
        add(evidence->by_order + self->order, self->own);
        if (!node)
            break;
        add(evidence->by_own + trunk->code[node], self->own);
        add(evidence->by_carry + trunk->code[node], self->longer);
        add(&patterns[trunk->parent[node]].longer, self->own);
        add(&patterns[trunk->parent[node]].longer, self->longer);
    }
}

int blsm_solve_trunk(const blsm_trunk *trunk, const blsm_scales *scales, const uint8_t *chosen,
                     int passes, double *from_below, blsm_pair *belief,
                     const blsm_evidence *evidence)
{
    blsm_arena arena = {0};
    pattern *patterns = BLSM_NEW(&arena, pattern, trunk->n_nodes);
    if (!patterns)
        return BLSM_NO_MEMORY;
    size_t n_forks = trunk->n_forks;
    patterns[0] = (pattern){.variance = scales->by_order[0], .carried = 1};
    for (size_t node = 1; node < trunk->n_nodes; node++) {
        pattern *self = patterns + node, *parent = patterns + trunk->parent[node];
        blsm_code_factors factors = scales->by_code[trunk->code[node]];
        self->order = parent->order + 1;
        self->variance = scales->by_order[self->order] * factors.own * parent->carried;
        self->carried = blsm_carry_on(parent->carried, factors.carry);
    }
    for (size_t node = trunk->n_nodes; passes & BLSM_UP && --node;) {
        const double *own = from_below + 2 * node * n_forks;
        double *above = from_below + 2 * (size_t)trunk->parent[node] * n_forks;
        for (size_t fork = 0; chosen[node] && fork < n_forks; fork++) {
            double variance = (double)patterns[node].variance * scales->by_fork[fork];
            double kept = 1 / (1 + variance * own[2 * fork]);
            above[2 * fork] += kept * own[2 * fork];
            above[2 * fork + 1] += kept * own[2 * fork + 1];
        }
    }
    for (size_t node = 0; passes & BLSM_DOWN && node < trunk->n_nodes; node++)
        for (size_t fork = 0; chosen[node] && fork < n_forks; fork++) {
            size_t at = node * n_forks + fork;
            blsm_pair above = {0, 0};
            double variance = patterns[node].variance;
            if (node) {
                above = belief[(size_t)trunk->parent[node] * n_forks + fork];
                variance *= scales->by_fork[fork];
            }
            double h = from_below[2 * at], kept = 1 / (1 + variance * h);
            double alpha = kept * (from_below[2 * at + 1] - h * above[0]);
            double beta = blsm_max(kept * h * (1 - kept * h * above[1]), 0);
            belief[at] = (blsm_pair){(float)(above[0] + variance * alpha),
                                     (float)(kept * (variance + kept * above[1]))};
            blsm_derivatives found = {(alpha * alpha - beta) * variance,
                                      2 * blsm_max(beta, alpha * alpha) * beta * variance *
                                          variance};
            add(&patterns[node].own, found);
            if (node && evidence)
                add(evidence->by_fork + fork, found);
        }
    if (evidence)
        share_out(trunk, patterns, evidence);
    blsm_arena_free(&arena);
    return 0;
}
