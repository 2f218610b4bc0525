/* A new history follows its nearest training history down the trie, and leaves it part of the way
 * along an edge. Let that edge have the variance V and the message (h, s) from below, and the logit
 * above it the mean m and the variance v. After a part P of V, the logit is a Brownian bridge:
 *
 *     mean = m + P (s - h m) / (1 + V h),
 *     variance = r (P + r v),    with r = (1 + (V - P) h) / (1 + V h).
 *
 * The patterns that training lacks then add their prior variance. */
#include "lookup.h"

#define FEW_ENTRIES 32 /* which are all fetched as soon as their edge is found */

blsm_path blsm_new_path(blsm_arena *arena, const blsm_frozen_tree *term)
{
    return (blsm_path){.history = BLSM_NEW(arena, int32_t, term->scales.order),
                       .edges = BLSM_NEW(arena, blsm_edge, term->scales.order)};
}

/* Returns how many symbols it shares with the history. The search passes both its neighbours. */
static int32_t nearest_leaf(const blsm_trie *trie, const int32_t *history, size_t *nearest)
{
    const blsm_keys *keys = &trie->keys;
    int32_t most = 0;
    for (size_t low = 0, high = trie->n_leaves; low < high && most < keys->order;) {
        size_t middle = (low + high) / 2;
        int32_t offset = trie->leaf_offset[middle];
        __builtin_prefetch(keys->codes + trie->leaf_offset[(low + middle) / 2] - 1);
        __builtin_prefetch(keys->codes + trie->leaf_offset[(middle + high) / 2] - 1);
        int32_t shared = blsm_count_shared(keys, offset, history);
        if (shared > most) {
            most = shared;
            *nearest = middle;
        }
        if (shared < keys->order && keys->codes[offset - 1 - shared] < history[shared])
            low = middle + 1;
        else
            high = middle;
    }
    return most;
}

void blsm_find_path(const blsm_frozen_tree *term, const int32_t *keys, blsm_path *path)
{
    const blsm_scales *scales = &term->scales;
    int32_t order = term->scales.order;
    path->first = path->end = path->edges + order;
    if (order) { /* else there is one shard, whatever came before */
        blsm_read_history(&(blsm_keys){.codes = keys}, order, order, path->history);
        for (int32_t lag = 0; lag < order; lag++)
            if (path->history[lag] >= (int32_t)term->trunk.n_codes)
                path->history[lag] = BLSM_UNSEEN;
        path->destination = blsm_follow(&term->trunk, keys, order);
    }
    blsm_sum_variances_of(&path->variances, scales, path->history, 0);
    path->n_shared = path->destination.order;
    if (path->destination.shard < 0)
        return;
    const blsm_trie *trie = term->tries + path->destination.shard;
    size_t leaf = 0;
    int32_t shared = nearest_leaf(trie, path->history, &leaf);
    if (shared <= path->destination.order)
        return;
    path->n_shared = shared;
    const blsm_layer *layer = &trie->leaves;
    const blsm_node *root = trie->inner.nodes + trie->n_inner - 1;
    for (const blsm_node *node = layer->nodes + leaf; node != root; layer = &trie->inner) {
        const blsm_node *parent = trie->inner.nodes + node->parent;
        if (parent->order < shared) {
            bool is_whole = node->order <= shared;
            double above = blsm_variance_up_to(&path->variances, scales, parent->order);
            double total =
                blsm_variance_up_to(&path->variances, scales, is_whole ? node->order : shared);
            *--path->first = (blsm_edge){
                .n_entries = node[1].first_entry - node->first_entry,
                .fork = layer->fork + node->first_entry,
                .message = layer->message + node->first_entry,
                .order = node->order,
                .whole = node->variance,
                .part = is_whole ? node->variance : blsm_min(total - above, node->variance),
                .total = total,
            };
            for (size_t i = 0; i < path->first->n_entries && i < FEW_ENTRIES; i += 8) {
                __builtin_prefetch(path->first->fork + i);
                __builtin_prefetch(path->first->message + i);
            }
        }
        node = parent;
    }
}

/* The first whose fork is not below this one. The forks rise by at least 1 an entry, so it is no
 * further from the last that was found than the forks are from each other. */
static size_t find_entry(blsm_edge *edge, int32_t fork)
{
    ptrdiff_t last = edge->last_found, n = (ptrdiff_t)edge->n_entries;
    ptrdiff_t furthest = last + (n ? fork - edge->fork[last] : 0);
    ptrdiff_t low = furthest > last ? last + 1 : furthest > 0 ? furthest : 0;
    ptrdiff_t high = furthest <= last ? last : furthest < n ? furthest : n;
    ptrdiff_t entry =
        low + (ptrdiff_t)blsm_count_below(edge->fork + low, (size_t)(high - low), fork);
    edge->last_found = entry < n ? entry : last;
    return (size_t)entry;
}

const blsm_pair *blsm_message_of(blsm_edge *edge, int32_t fork)
{
    size_t entry = find_entry(edge, fork);
    return entry < edge->n_entries && edge->fork[entry] == fork ? edge->message + entry : NULL;
}

blsm_logit blsm_tree_logit(const blsm_frozen_tree *term, const blsm_path *path, int32_t fork,
                           int32_t order)
{
    int32_t node = path->destination.node, shared = path->destination.order;
    for (; shared > order; shared--)
        node = term->trunk.parent[node];
    blsm_pair belief = term->belief[(size_t)node * term->trunk.n_forks + (size_t)fork];
    double mean = belief[0], variance = belief[1], factor = term->scales.by_fork[fork];
    double reached = blsm_variance_up_to(&path->variances, &term->scales, shared);
    double total = blsm_variance_up_to(&path->variances, &term->scales, order);
    for (blsm_edge *edge = path->first; edge < path->end && reached < total; edge++) {
        const blsm_pair *message = blsm_message_of(edge, fork);
        if (!message)
            break;
        double h = (*message)[0], s = (*message)[1];
        double whole = edge->whole * factor;
        double part = blsm_min(edge->total > total ? total - reached : edge->part, edge->whole);
        part *= factor;
        double kept = 1 / (1 + whole * h), rest = (1 + (whole - part) * h) * kept;
        mean += part * kept * (s - h * mean);
        variance = rest * (part + rest * variance);
        reached = blsm_min(edge->total, total);
    }
    return (blsm_logit){mean, variance + (total - reached) * factor};
}

blsm_pair blsm_sum_below(const blsm_frozen_tree *term, const blsm_path *path, int32_t fork,
                         int32_t order)
{
    if (!order)
        return term->belief[fork];
    if (order > path->n_shared)
        return (blsm_pair){0, 0};
    blsm_edge *edge = path->first;
    while (edge->order < order)
        edge++;
    const blsm_pair *message = blsm_message_of(edge, fork);
    return message ? *message : (blsm_pair){0, 0};
}
