/* The leaves are in order, so one pass with a stack finds the nodes, children first. */
#include "trie.h"

#include <stdlib.h>
#include <string.h>

static bool opens_entry(const blsm_forest *forest, size_t root, int32_t site)
{
    return site == forest->first_site[root] ||
           forest->site_leaf[site] != forest->site_leaf[site - 1];
}

size_t blsm_count_entries(const blsm_forest *forest)
{
    size_t n = 0;
    for (size_t root = 0; root < forest->n_roots; root++)
        for (int32_t site = forest->first_site[root]; site < forest->first_site[root + 1]; site++)
            n += opens_entry(forest, root, site);
    return n;
}

void blsm_list_leaves(const blsm_forest *forest, const blsm_leaves *leaves)
{
    int32_t *end = leaves->offset; /* of each leaf's entries so far, until the offsets go there */
    memset(leaves->size, 0, leaves->n_leaves * sizeof(int32_t));
    memset(leaves->message, 0, leaves->n_entries * sizeof(blsm_pair));
    for (size_t root = 0; root < forest->n_roots; root++)
        for (int32_t site = forest->first_site[root]; site < forest->first_site[root + 1]; site++)
            leaves->size[forest->site_leaf[site]] += opens_entry(forest, root, site);
    for (size_t leaf = 0; leaf < leaves->n_leaves; leaf++)
        end[leaf] = leaf ? end[leaf - 1] + leaves->size[leaf - 1] : 0;
    for (size_t root = 0; root < forest->n_roots; root++)
        for (int32_t site = forest->first_site[root]; site < forest->first_site[root + 1]; site++) {
            int32_t entry = (end[forest->site_leaf[site]] += opens_entry(forest, root, site)) - 1;
            leaves->fork[entry] = forest->fork[root];
            leaves->message[entry] += forest->messages[site];
        }
    memcpy(leaves->offset, forest->leaf_offset, leaves->n_leaves * sizeof(int32_t));
}

/* A node that waits for its parent. */
typedef struct {
    const blsm_layer *layer;
    blsm_node *node;
    double total; /* the variance of its pattern and all the shorter ones */
} child;

typedef struct {
    blsm_trie *trie;
    const blsm_scales *scales;
    blsm_variances variances; /* of the latest leaf's patterns */
    child *waiting;
    size_t n_waiting, n_forks, room; /* for inner entries */
    /* The sums for one node, by fork, with a bit for each in use and a bit for each word of those.
     */
    blsm_pair *sums;
    uint64_t *used, *used_words;
} builder;

static bool resize_entries(blsm_layer *layer, size_t n)
{
    int32_t *fork = realloc(layer->fork, (n + 1) * sizeof *fork);
    layer->fork = fork ? fork : layer->fork;
    blsm_pair *message = realloc(layer->message, (n + 1) * sizeof *message);
    layer->message = message ? message : layer->message;
    return fork && message;
}

static void send_up(builder *b, const child *from)
{
    const int32_t *forks = from->layer->fork;
    const blsm_pair *messages = from->layer->message;
    const float variance = from->node->variance, *by_fork = b->scales->by_fork;
    for (uint32_t i = from->node[0].first_entry, end = from->node[1].first_entry; i < end; i++) {
        uint32_t fork = (uint32_t)forks[i];
        b->sums[fork] += messages[i] * (1 / (1 + variance * by_fork[fork] * messages[i][0]));
        b->used[fork / 64] |= UINT64_C(1) << fork % 64;
        b->used_words[fork / 4096] |= UINT64_C(1) << fork / 64 % 64;
    }
}

/* Moves the sums to the inner entries from `n` on, and returns where those end. */
static uint32_t list_sums(builder *b, uint32_t n)
{
    blsm_layer inner = b->trie->inner;
    for (size_t high = 0; high <= b->n_forks / 4096; high++) {
        for (uint64_t words = b->used_words[high]; words; words &= words - 1) {
            size_t word = 64 * high + (size_t)__builtin_ctzll(words);
            for (uint64_t used = b->used[word]; used; used &= used - 1) {
                size_t fork = 64 * word + (size_t)__builtin_ctzll(used);
                inner.fork[n] = (int32_t)fork;
                inner.message[n++] = b->sums[fork];
                b->sums[fork] = (blsm_pair){0, 0};
            }
            b->used[word] = 0;
        }
        b->used_words[high] = 0;
    }
    return n;
}

/* The waiting nodes from `first` on get a parent, which waits in their place. */
static bool add_parent(builder *b, size_t first, int32_t order)
{
    blsm_trie *trie = b->trie;
    blsm_node *parent = trie->inner.nodes + trie->n_inner;
    size_t most = parent->first_entry + b->n_forks;
    if (most > b->room && (most > INT32_MAX || !resize_entries(&trie->inner, b->room = 2 * most)))
        return false;
    double total = blsm_variance_up_to(&b->variances, b->scales, order);
    for (const child *each = b->waiting + first; each < b->waiting + b->n_waiting; each++) {
        each->node->parent = (int32_t)trie->n_inner;
        each->node->variance = (float)blsm_max(each->total - total, 0);
        send_up(b, each);
    }
    parent->order = order;
    parent[1].first_entry = list_sums(b, parent->first_entry);
    trie->n_inner++;
    b->waiting[first] = (child){&trie->inner, parent, total};
    b->n_waiting = first + 1;
    return true;
}

static bool forks_rise(const int32_t *forks, int32_t n)
{
    bool rise = true;
    for (int32_t i = 1; i < n; i++)
        rise &= forks[i - 1] < forks[i];
    return rise;
}

/* A pattern whose children are not all known yet. */
typedef struct {
    int32_t order;
    size_t first_child; /* among the waiting */
} open_pattern;

static int add_nodes(builder *b, const blsm_leaves *leaves, const blsm_keys *keys, int32_t prefix,
                     int32_t *history, open_pattern *top, blsm_monitor *monitor)
{
    blsm_trie *trie = b->trie;
    *top = (open_pattern){prefix, 0};
    int32_t shared = 0; /* with the leaf before, and then with the next */
    for (size_t leaf = 0; leaf < leaves->n_leaves; leaf++) {
        if (leaf + BLSM_AHEAD < leaves->n_leaves)
            blsm_expect(keys, leaves->offset[leaf + BLSM_AHEAD]);
        blsm_node *node = trie->leaves.nodes + leaf;
        node->order = keys->order;
        node[1].first_entry = node->first_entry + (uint32_t)leaves->size[leaf];
        blsm_read_history(keys, leaves->offset[leaf], keys->order, history);
        blsm_sum_variances_of(&b->variances, b->scales, history, shared);
        double total = blsm_variance_up_to(&b->variances, b->scales, keys->order);
        b->waiting[b->n_waiting++] = (child){&trie->leaves, node, total};

        bool is_last = leaf + 1 == leaves->n_leaves;
        shared = is_last ? prefix : blsm_count_shared(keys, leaves->offset[leaf + 1], history);
        if (shared < prefix || (!is_last && shared == keys->order) ||
            !forks_rise(leaves->fork + node->first_entry, leaves->size[leaf]))
            return BLSM_NO_TRIE;
        for (; top->order > shared; top--)
            if (!add_parent(b, top->first_child, top->order))
                return BLSM_NO_MEMORY;
        if (top->order < shared)
            *++top = (open_pattern){shared, b->n_waiting - 1};
        if (blsm_stopped_after(monitor, 8 * leaves->size[leaf] + keys->order))
            return BLSM_STOPPED;
    }
    if (!add_parent(b, 0, prefix) ||
        !resize_entries(&trie->inner, trie->inner.nodes[trie->n_inner].first_entry))
        return BLSM_NO_MEMORY;
    return 0;
}

int blsm_trie_init(blsm_trie *trie, const blsm_leaves *leaves, const blsm_keys *keys,
                   const blsm_scales *scales, size_t n_forks, int32_t prefix, blsm_monitor *monitor)
{
    size_t n = leaves->n_leaves;
    *trie = (blsm_trie){
        .n_leaves = n,
        .keys = *keys,
        .leaf_offset = leaves->offset,
        .leaves = {calloc(n + 1, sizeof(blsm_node)), leaves->fork, leaves->message},
        .inner = {.nodes = calloc(n + 2, sizeof(blsm_node))},
    };
    blsm_arena arena = {0};
    builder b = {
        .trie = trie,
        .scales = scales,
        .n_forks = n_forks,
        .waiting = BLSM_NEW(&arena, child, n + 1),
        .sums = BLSM_NEW(&arena, blsm_pair, n_forks),
        .used = BLSM_NEW(&arena, uint64_t, n_forks / 64 + 1),
        .used_words = BLSM_NEW(&arena, uint64_t, n_forks / 4096 + 1),
    };
    int32_t *history = BLSM_NEW(&arena, int32_t, keys->order);
    open_pattern *stack = BLSM_NEW(&arena, open_pattern, keys->order + 1);
    int status = BLSM_NO_MEMORY;
    if (!arena.failed && trie->leaves.nodes && trie->inner.nodes)
        status = add_nodes(&b, leaves, keys, prefix, history, stack, monitor);
    blsm_arena_free(&arena);
    return status;
}

void blsm_trie_free(blsm_trie *trie)
{
    free(trie->leaves.nodes);
    free(trie->inner.nodes);
    free(trie->inner.fork);
    free(trie->inner.message);
    *trie = (blsm_trie){0};
}

void blsm_add_root_messages(const blsm_trie *trie, double *from_below)
{
    const blsm_node *root = trie->inner.nodes + trie->n_inner - 1;
    for (uint32_t entry = root[0].first_entry; entry < root[1].first_entry; entry++)
        for (int i = 0; i < 2; i++)
            from_below[2 * trie->inner.fork[entry] + i] += trie->inner.message[entry][i];
}
