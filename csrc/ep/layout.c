#include "layout.h"

/* Nodes are first sorted into buckets, each of which starts a new block. A chunk has two for its
 * sites, and one for each level of its inner groups. */
typedef struct {
    const blsm_ep_tree *tree;
    blsm_ep_layout *layout;
    int32_t *below;       /* by group: the chunk of its children */
    int32_t *first_level; /* by chunk: its first bucket of inner groups */
    int64_t *level_sizes, *site_sizes;
} planner;

static int32_t sites_under(const blsm_ep_tree *tree, int32_t g)
{
    return tree->first_site[tree->end_leaf[g]] - tree->first_site[tree->first_leaf[g]];
}

static bool is_leaf(const blsm_ep_tree *tree, int32_t g)
{
    return g + 1 == tree->n_groups || tree->parent[g + 1] != g;
}

/* The root always counts as inner, so that only an empty slot is a site without a parent. */
static bool is_site(const blsm_ep_tree *tree, int32_t g)
{
    return g && is_leaf(tree, g) && sites_under(tree, g) == 1;
}

static int32_t chunk_of(const planner *self, int32_t g)
{
    return g ? self->below[self->tree->parent[g]] : 0;
}

/* Leaves each inner group's level within its chunk where its slot will be. */
static void cut_chunks(planner *self)
{
    const blsm_ep_tree *tree = self->tree;
    int32_t *level = self->layout->slot_of_group, newest = 0, n_sites = tree->chunk_sites;
    for (int32_t g = 0; g < tree->n_groups; g++) {
        if (is_site(tree, g))
            continue;
        int32_t chunk = self->below[g] = chunk_of(self, g), parent = tree->parent[g];
        if (chunk == 0 && sites_under(tree, g) <= tree->chunk_sites) {
            if (n_sites >= tree->chunk_sites) {
                newest++;
                n_sites = 0;
            }
            n_sites += sites_under(tree, g);
            self->below[g] = newest;
        }
        level[g] = g && chunk == chunk_of(self, parent) ? level[parent] + 1 : 0;
        if (self->first_level[chunk + 1] <= level[g])
            self->first_level[chunk + 1] = level[g] + 1;
    }
    self->layout->n_chunks = newest + 1;
    for (int32_t chunk = 0; chunk <= newest; chunk++)
        self->first_level[chunk + 1] += self->first_level[chunk];
}

/* Counts every node in its bucket. With `assign`, the count before it is its slot. */
static void visit_nodes(planner *self, bool assign)
{
    const blsm_ep_tree *tree = self->tree;
    int32_t *slot_of_group = self->layout->slot_of_group;
    for (int32_t g = 0; g < tree->n_groups; g++) {
        bool site = is_site(tree, g);
        int32_t chunk = chunk_of(self, g), first = tree->first_site[tree->first_leaf[g]];
        int64_t slot = 0;
        for (int32_t i = first; is_leaf(tree, g) && i < first + sites_under(tree, g); i++) {
            slot = self->site_sizes[2 * (site ? chunk : self->below[g]) + (tree->weight[i] > 1)]++;
            self->layout->slot_of_site[i] = (int32_t)slot;
        }
        if (!site)
            slot = self->level_sizes[self->first_level[chunk] + slot_of_group[g]]++;
        if (assign)
            slot_of_group[g] = (int32_t)slot;
    }
}

/* Turns the buckets' sizes into their first slots, with one more entry for the end. */
static int64_t place_buckets(int64_t *sizes, int32_t n_buckets, int64_t slot, int32_t lanes)
{
    for (int32_t bucket = 0; bucket <= n_buckets; bucket++) {
        int64_t size = sizes[bucket];
        sizes[bucket] = slot;
        slot += (size + lanes - 1) / lanes * lanes;
    }
    return slot;
}

int blsm_ep_lay_out(const blsm_ep_tree *tree, blsm_ep_layout *layout)
{
    blsm_arena arena = {0};
    planner self = {.tree = tree, .layout = layout};
    int32_t most_chunks = tree->n_sites / tree->chunk_sites + 2, lanes = tree->lanes;
    int status = BLSM_NO_MEMORY;
    self.below = BLSM_NEW(&arena, int32_t, tree->n_groups);
    self.first_level = BLSM_NEW(&arena, int32_t, most_chunks + 1);
    self.site_sizes = BLSM_NEW(&arena, int64_t, 2 * most_chunks + 1);
    if (arena.failed)
        goto out;
    cut_chunks(&self);
    int32_t n_levels = self.first_level[layout->n_chunks];
    self.level_sizes = BLSM_NEW(&arena, int64_t, n_levels + 1);
    if (arena.failed)
        goto out;

    visit_nodes(&self, false);
    int64_t n_slots = place_buckets(self.level_sizes, n_levels, lanes, lanes);
    n_slots = place_buckets(self.site_sizes, 2 * layout->n_chunks, n_slots, lanes);
    status = n_slots > INT32_MAX ? BLSM_TOO_LARGE : 0;
    if (status)
        goto out;
    for (int32_t chunk = 0; chunk <= layout->n_chunks; chunk++) {
        layout->chunks[2 * chunk] = (int32_t)(self.level_sizes[self.first_level[chunk]] / lanes);
        layout->chunks[2 * chunk + 1] = (int32_t)(self.site_sizes[2 * chunk] / lanes);
    }
    visit_nodes(&self, true);
out:
    blsm_arena_free(&arena);
    return status;
}
