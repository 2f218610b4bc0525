/* The cases are sorted once. That list is then split stably down the symbol tree, as in a wavelet
 * tree, so every fork has its cases in order, and one pass with a stack gives its groups. */
#include "forest.h"

#include <string.h>

#include "sort.h"

/* A pattern's order above its slot, so that the lesser of two is the shorter. */
typedef uint64_t junction;

static junction junction_at(int32_t order, size_t slot) { return (uint64_t)order << 32 | slot; }
static int32_t order_of(junction at) { return (int32_t)(at >> 32); }

/* The cases of one leaf and one response. */
typedef struct {
    junction shared; /* with the item before */
    int32_t leaf, rank;
    float weight;
} item;

typedef struct {
    blsm_forest *forest;
    const blsm_keys *keys;
    const blsm_symbol_tree *tree;
    blsm_monitor *monitor;
    blsm_arena arena;
    junction root;
    size_t n_items, n_nodes, n_sites;
    item *items, *spare;
    /* As they are made, before the nodes are put in order. */
    junction *node_at;
    int32_t *node_parent, *stack, *site_parent, *site_leaf, *fork, *first_site;
    float *site_weight;
} builder;

static size_t whole_blocks(size_t n) { return (n + BLSM_BLOCK - 1) / BLSM_BLOCK * BLSM_BLOCK; }

static void *keep(blsm_forest *forest, const void *values, size_t n, size_t room, size_t size)
{
    void *kept = blsm_allocate(&forest->arena, room, size);
    return kept ? memcpy(kept, values, n * size) : NULL;
}

static void count_patterns(blsm_patterns *patterns, const int32_t *shared, size_t n, int32_t order,
                           int32_t depth)
{
    for (size_t i = 0; i < n; i++) {
        if (i && shared[i] == order)
            continue;
        patterns->n_leaves++;
        patterns->n_entries += (size_t)(shared[i] < depth ? depth - shared[i] : shared[i] > depth);
        patterns->n_entries += order > depth;
    }
}

/* Lists the leaves, their patterns and the items. */
static void list_patterns(builder *b, blsm_shard_cases cases, const int32_t *ranks,
                          const int32_t *sorted, const int32_t *shared, int32_t depth)
{
    blsm_forest *forest = b->forest;
    blsm_patterns *patterns = &forest->patterns;
    int32_t order = b->keys->order, leaf = -1, history[BLSM_MAX_FACTORED];
    count_patterns(patterns, shared, cases.n, order, depth);
    uint32_t *entry = patterns->entries = BLSM_NEW(&forest->arena, uint32_t, patterns->n_entries);
    forest->leaf_offset = BLSM_NEW(&forest->arena, int32_t, patterns->n_leaves);
    uint32_t *local = BLSM_NEW(&b->arena, uint32_t, b->keys->n_codes);
    int32_t *symbols = BLSM_NEW(&b->arena, int32_t, b->keys->n_codes);
    if (forest->arena.failed || b->arena.failed)
        return;
    size_t slots[BLSM_MAX_FACTORED + 1] = {patterns->n_leaves}, next_slot = patterns->n_leaves + 1;
    double weight = 0;
    for (size_t i = 0; i < cases.n; i++) {
        if (i + BLSM_AHEAD < cases.n)
            blsm_expect(b->keys, cases.offsets[sorted[i + BLSM_AHEAD]]);
        junction with_last = junction_at(order, (size_t)leaf);
        bool is_new = !i || shared[i] < order;
        if (is_new) {
            int32_t offset = forest->leaf_offset[++leaf] = cases.offsets[sorted[i]];
            with_last = junction_at(shared[i], shared[i] > depth ? next_slot++ : slots[shared[i]]);
            if (shared[i] > depth)
                *entry++ = (uint32_t)shared[i];
            blsm_read_history(b->keys, offset, depth, history);
            for (int32_t length = shared[i] + 1; length <= depth; length++) {
                int32_t code = history[length - 1];
                if (!local[code]) {
                    symbols[patterns->n_symbols] = code;
                    local[code] = (uint32_t)++patterns->n_symbols;
                }
                *entry++ = (local[code] - 1) << BLSM_ORDER_BITS | (uint32_t)length;
                slots[length] = next_slot;
                next_slot += length < order;
            }
            if (order > depth)
                *entry++ = (uint32_t)order;
        }
        if (cases.leaves)
            cases.leaves[i] = leaf;
        if (is_new || ranks[sorted[i]] != b->items[b->n_items - 1].rank) {
            b->items[b->n_items++] = (item){with_last, leaf, ranks[sorted[i]], 0};
            weight = 0;
        }
        weight += cases.weights ? blsm_max(cases.weights[sorted[i]], 1e-12) : 1;
        b->items[b->n_items - 1].weight = (float)weight;
    }
    b->root = junction_at(cases.prefix, slots[cases.prefix]);
    patterns->symbols = keep(forest, symbols, patterns->n_symbols, patterns->n_symbols, 4);
}

static int32_t add_node(builder *b, junction at)
{
    b->node_at[b->n_nodes] = at;
    return (int32_t)b->n_nodes++;
}

static void add_tree(builder *b, int32_t fork, const item *items, size_t n)
{
    int32_t middle = b->tree->middle[fork], *top = b->stack;
    b->fork[b->forest->n_roots] = fork;
    b->first_site[b->forest->n_roots++] = (int32_t)b->n_sites;
    *top = add_node(b, b->root);
    b->node_parent[*top] = *top;
    int32_t open = order_of(b->root); /* the order of the stack's top */
    for (size_t i = 0; i < n;) {
        int32_t leaf = items[i].leaf;
        bool right = items[i].rank >= middle;
        float weight = items[i].weight;
        while (++i < n && items[i].leaf == leaf && (items[i].rank >= middle) == right)
            weight += items[i].weight;
        junction next = i < n ? items[i].shared : b->root;
        int32_t order = order_of(next);
        if (order > open) {
            *++top = add_node(b, next);
            open = order;
        }
        b->site_parent[b->n_sites] = *top;
        b->site_leaf[b->n_sites] = leaf;
        b->site_weight[b->n_sites++] = weight * (float)(2 * right - 1);
        while (open > order) {
            int32_t closed = *top--;
            open = order_of(b->node_at[*top]);
            if (open < order) {
                *++top = add_node(b, next);
                open = order;
            }
            b->node_parent[closed] = *top;
        }
    }
}

/* Puts the items that go left first, and returns their number. It has no branch to mispredict. */
static size_t split(item *items, item *spare, size_t n, int32_t middle)
{
    size_t n_left = 0, n_right = 0;
    junction left = UINT64_MAX, right = UINT64_MAX; /* shared with each side's last item */
    for (size_t i = 0; i < n; i++) {
        item own = items[i];
        uint64_t goes_right = own.rank >= middle;
        left = own.shared < left ? own.shared : left;
        right = own.shared < right ? own.shared : right;
        items[n_left] = spare[n_right] = own;
        items[n_left].shared = left;
        spare[n_right].shared = right;
        left |= goes_right - 1;
        right |= -goes_right;
        n_left += 1 - goes_right;
        n_right += goes_right;
    }
    memcpy(items + n_left, spare, n_right * sizeof *items);
    return n_left;
}

static void add_trees(builder *b, blsm_branch branch, item *items, size_t n)
{
    if (!n || blsm_is_symbol(branch) || blsm_stopped_after(b->monitor, 4 * (int64_t)n))
        return;
    add_tree(b, branch.fork, items, n);
    if (branch.high - branch.low == 2)
        return;
    size_t n_left = split(items, b->spare, n, b->tree->middle[branch.fork]);
    add_trees(b, blsm_side_of(b->tree->middle, branch, false), items, n_left);
    add_trees(b, blsm_side_of(b->tree->middle, branch, true), items + n_left, n - n_left);
}

static void put_in_order(builder *b)
{
    blsm_forest *forest = b->forest;
    blsm_arena *arena = &forest->arena;
    size_t *next = BLSM_NEW(&b->arena, size_t, b->keys->order + 1);
    int32_t *number = BLSM_NEW(&b->arena, int32_t, b->n_nodes);
    if (b->arena.failed)
        return;
    for (size_t node = 0; node < b->n_nodes; node++)
        next[order_of(b->node_at[node])]++;
    for (int32_t order = 0; order <= b->keys->order; order++) {
        size_t count = whole_blocks(next[order]);
        next[order] = forest->n_nodes;
        forest->n_nodes += count;
    }
    size_t n = forest->n_nodes, n_roots = forest->n_roots;
    forest->first_inner = whole_blocks(n_roots);
    forest->n_sites = whole_blocks(b->n_sites);
    b->first_site[n_roots] = (int32_t)b->n_sites;
    forest->fork = keep(forest, b->fork, n_roots, n_roots, 4);
    forest->first_site = keep(forest, b->first_site, n_roots + 1, n_roots + 1, 4);
    forest->node_parent = BLSM_NEW(arena, int32_t, n);
    forest->node_slot = BLSM_NEW(arena, int32_t, n);
    forest->site_parent = BLSM_NEW(arena, int32_t, forest->n_sites);
    forest->site_leaf = keep(forest, b->site_leaf, b->n_sites, forest->n_sites, 4);
    if (!forest->is_linked) {
        forest->node_order = BLSM_NEW(arena, uint16_t, n);
        forest->node_variance = BLSM_NEW(arena, float, n);
        forest->from_below = BLSM_NEW(arena, blsm_pair, n);
        forest->site_weight = keep(forest, b->site_weight, b->n_sites, forest->n_sites, 4);
        forest->site_variance = BLSM_NEW(arena, float, forest->n_sites);
    }
    forest->at_roots = BLSM_NEW(arena, blsm_pair, n_roots);
    forest->by_order = BLSM_NEW(arena, blsm_quad, b->keys->order + 1);
    forest->by_symbol = BLSM_NEW(arena, blsm_quad, forest->patterns.n_symbols);
    forest->by_root = BLSM_NEW(arena, blsm_pair, n_roots);
    if (arena->failed)
        return;
    for (size_t node = 0; node < n; node++)
        forest->node_slot[node] = (int32_t)(uint32_t)b->root;
    for (size_t node = 0; node < b->n_nodes; node++)
        number[node] = (int32_t)next[order_of(b->node_at[node])]++;
    for (size_t node = 0; node < b->n_nodes; node++) {
        forest->node_parent[number[node]] = number[b->node_parent[node]];
        forest->node_slot[number[node]] = (int32_t)(uint32_t)b->node_at[node];
        if (forest->node_order)
            forest->node_order[number[node]] = (uint16_t)order_of(b->node_at[node]);
    }
    for (size_t site = 0; site < b->n_sites; site++)
        forest->site_parent[site] = number[b->site_parent[site]];
}

static void add_forks(builder *b)
{
    size_t n_choices = 0, n_forks = (size_t)b->tree->n_symbols - 1;
    for (size_t i = 0; i < b->n_items; i++)
        n_choices += (size_t)b->tree->path_length[b->items[i].rank];
    n_forks = n_forks < n_choices ? n_forks : n_choices;
    blsm_arena *arena = &b->arena;
    b->spare = BLSM_NEW(arena, item, b->n_items);
    b->node_at = BLSM_NEW(arena, junction, n_choices + n_forks);
    b->node_parent = BLSM_NEW(arena, int32_t, n_choices + n_forks);
    b->stack = BLSM_NEW(arena, int32_t, b->keys->order + 1);
    b->site_parent = BLSM_NEW(arena, int32_t, n_choices);
    b->site_leaf = BLSM_NEW(arena, int32_t, n_choices);
    b->site_weight = BLSM_NEW(arena, float, n_choices);
    b->fork = BLSM_NEW(arena, int32_t, n_forks);
    b->first_site = BLSM_NEW(arena, int32_t, n_forks + 1);
    arena->failed |= n_choices > INT32_MAX / 2;
    if (arena->failed)
        return;
    add_trees(b, blsm_fitted_branch(b->tree), b->items, b->n_items);
    put_in_order(b);
}

int blsm_forest_init(blsm_forest *forest, const blsm_keys *keys, int32_t factor_depth,
                     const blsm_symbol_tree *tree, blsm_shard_cases cases, blsm_monitor *monitor)
{
    *forest = (blsm_forest){.is_linked = cases.sorted != NULL};
    builder b = {.forest = forest, .keys = keys, .tree = tree, .monitor = monitor};
    int32_t *ranks = BLSM_NEW(&b.arena, int32_t, cases.n);
    int32_t *sorted = cases.sorted ? cases.sorted : BLSM_NEW(&b.arena, int32_t, cases.n);
    int32_t *shared = BLSM_NEW(&b.arena, int32_t, cases.n);
    b.items = BLSM_NEW(&b.arena, item, cases.n);
    if (b.arena.failed)
        return blsm_finish(&b.arena, monitor);
    const int32_t *responses = cases.responses ? cases.responses : keys->codes;
    for (size_t i = 0; i < cases.n; i++)
        ranks[i] = tree->rank_of[responses[cases.offsets[i]] - BLSM_FIRST_CODE];
    int status = blsm_sort_cases(keys, cases.offsets, ranks, cases.n, sorted, shared, monitor);
    if (!status)
        list_patterns(&b, cases, ranks, sorted, shared, factor_depth);
    if (!status && !b.arena.failed && !forest->arena.failed)
        add_forks(&b);
    b.arena.failed |= forest->arena.failed || status == BLSM_NO_MEMORY;
    return blsm_finish(&b.arena, monitor);
}

void blsm_forest_free(blsm_forest *forest)
{
    blsm_arena_free(&forest->arena);
    *forest = (blsm_forest){0};
}

size_t blsm_forest_size(const blsm_forest *forest)
{
    const blsm_patterns *patterns = &forest->patterns;
    size_t own = forest->is_linked ? 0 : 8 * forest->n_sites + 14 * forest->n_nodes;
    return own + 16 * forest->n_sites + 8 * forest->n_nodes + 24 * forest->n_roots +
           4 * (patterns->n_entries + patterns->n_leaves) + 20 * patterns->n_symbols;
}
