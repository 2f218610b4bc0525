/* At a fork, a new history follows its nearest neighbour in the sorted sites, and leaves it part
 * of the way down an edge. Given the edge's two ends, the logit there is a Brownian bridge. */
#include "lookup.h"

blsm_placed blsm_placed_in(blsm_arena *arena, const blsm_tree_term *term)
{
    return (blsm_placed){.history = BLSM_NEW(arena, int32_t, term->keys.order),
                         .running = BLSM_NEW(arena, double, term->keys.order + 1),
                         .next_leaf = -1};
}

static void sum_variances(const blsm_scales *scales, const int32_t *history, double *running)
{
    float carried = 1;
    for (int32_t order = 1; order <= scales->order; order++) {
        int32_t code = history[order - 1];
        bool is_factored = code >= 0 && order <= scales->factor_depth;
        blsm_code_factors factors = is_factored ? scales->by_code[code] : (blsm_code_factors){1, 1};
        running[order] = running[order - 1] + scales->by_order[order] * factors.own * carried;
        carried = is_factored ? blsm_carry_on(carried, factors.carry) : carried;
    }
}

static int32_t first_leaf_from(const blsm_keys *keys, const blsm_forest *forest,
                               const int32_t *history)
{
    size_t low = 0, high = forest->patterns.n_leaves;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int32_t place = forest->leaf_place[middle];
        int32_t shared = blsm_count_shared(keys, place, history);
        if (shared == keys->order)
            return (int32_t)middle;
        if (keys->codes[place - 1 - shared] < history[shared])
            low = middle + 1;
        else
            high = middle;
    }
    return (int32_t)low;
}

bool blsm_place(const blsm_tree_term *term, const int32_t *codes, int32_t place,
                blsm_placed *placed)
{
    blsm_keys keys = {codes, term->keys.n_codes, term->keys.order};
    if (placed->next_leaf >= 0 && blsm_count_shared(&keys, place, placed->history) == keys.order)
        return false;
    blsm_read_history(&keys, place, keys.order, placed->history);
    sum_variances(&term->scales, placed->history, placed->running);
    /* With no order there is one shard, whatever came before. */
    placed->destination =
        keys.order ? blsm_follow(&term->trunk, codes, place) : (blsm_destination){0};
    int32_t shard = placed->destination.shard;
    placed->forest = shard < 0 ? NULL : term->forests[shard];
    placed->next_leaf =
        shard < 0 ? 0 : first_leaf_from(&term->keys, placed->forest, placed->history);
    return true;
}

/* Returns how many symbols it shares with the history, or 0 if the fork has no site here. */
static int32_t nearest_site(const blsm_tree_term *term, const blsm_placed *placed, int32_t fork,
                            size_t *site)
{
    const blsm_forest *forest = placed->forest;
    size_t root = forest ? blsm_count_below(forest->fork, forest->n_roots, fork) : 0;
    if (!forest || root == forest->n_roots || forest->fork[root] != fork)
        return 0;
    size_t first = (size_t)forest->first_site[root], end = (size_t)forest->first_site[root + 1];
    size_t next =
        first + blsm_count_below(forest->site_leaf + first, end - first, placed->next_leaf);
    size_t sites[2] = {next - (next > first), next - (next == end)};
    int32_t shared[2];
    for (int i = 0; i < 2; i++) {
        int32_t place = forest->leaf_place[forest->site_leaf[sites[i]]];
        shared[i] = blsm_count_shared(&term->keys, place, placed->history);
    }
    *site = sites[shared[1] > shared[0]];
    return shared[shared[1] > shared[0]];
}

blsm_logit blsm_tree_logit(const blsm_tree_term *term, const blsm_placed *placed, int32_t fork,
                           int32_t order)
{
    const double *running = placed->running, factor = term->scales.by_fork[fork];
    size_t site = 0;
    int32_t shared = nearest_site(term, placed, fork, &site);
    shared = shared < order ? shared : order;
    if (shared <= placed->destination.order) {
        int32_t node = placed->destination.node;
        for (shared = placed->destination.order; shared > order; shared--)
            node = term->trunk.parent[node];
        blsm_pair belief = term->belief[(size_t)node * term->trunk.n_forks + (size_t)fork];
        return (blsm_logit){belief[0], belief[1] + (running[order] - running[shared]) * factor};
    }
    const blsm_forest *forest = placed->forest;
    int32_t node = forest->site_parent[site];
    blsm_pair message = forest->messages[site];
    double whole = forest->site_variance[site];
    while (forest->node_order[node] > shared) {
        message = forest->from_below[node];
        whole = forest->node_variance[node];
        node = forest->node_parent[node];
    }
    double part = blsm_min((running[shared] - running[forest->node_order[node]]) * factor, whole);
    part = shared == term->keys.order ? whole : part;
    double kept = 1 / (1 + whole * message[0]), mean = forest->belief[node][0];
    double loose = (1 + (whole - part) * message[0]) * kept;
    return (blsm_logit){mean + part * kept * (message[1] - message[0] * mean),
                        loose * (part + loose * forest->belief[node][1]) +
                            (running[order] - running[shared]) * factor};
}
