#include "choices.h"

#include "sort.h"

void blsm_number_choices(const blsm_symbol_tree *tree, const int32_t *responses,
                         const double *case_weights, size_t n_cases, int32_t *next,
                         int32_t *numbers, float *weights, int32_t *owners)
{
    for (size_t i = 0; i < n_cases; i++) {
        int32_t rank = tree->rank_of[responses[i]];
        float weight = case_weights ? (float)blsm_max(case_weights[i], 1e-12) : 1;
        for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);) {
            bool right = rank >= tree->middle[at.fork];
            int32_t number = *numbers++ = next[at.fork]++;
            weights[number] = weight * (float)(2 * right - 1);
            owners[number] = (int32_t)i;
            at = blsm_side_of(tree->middle, at, right);
        }
    }
}

/* In sorted order, the cases meet each fork's sites one after another. */
int blsm_find_sites(const blsm_forest *forest, const blsm_keys *keys, const blsm_symbol_tree *tree,
                    const int32_t *offsets, const int64_t *starts, size_t n_cases,
                    int32_t first_site, int32_t *sites, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    int32_t *ranks = BLSM_NEW(&arena, int32_t, n_cases),
            *sorted = BLSM_NEW(&arena, int32_t, n_cases);
    int32_t *shared = BLSM_NEW(&arena, int32_t, n_cases);
    int32_t *latest = BLSM_NEW(&arena, int32_t, tree->n_symbols); /* by fork: a site */
    int32_t *kind = BLSM_NEW(&arena, int32_t, tree->n_symbols);   /* and its leaf and side */
    if (arena.failed)
        return blsm_finish(&arena, monitor);
    for (size_t i = 0; i < n_cases; i++)
        ranks[i] = tree->rank_of[keys->codes[offsets[i]] - BLSM_FIRST_CODE];
    for (size_t root = 0; root < forest->n_roots; root++)
        latest[forest->fork[root]] = first_site + forest->first_site[root] - 1;
    int status = blsm_sort_cases(keys, offsets, ranks, n_cases, sorted, shared, monitor);
    int32_t leaf = 1;
    for (size_t i = 0; !status && i < n_cases; i++) {
        int32_t rank = ranks[sorted[i]], *out = sites + starts[sorted[i]];
        leaf += shared[i] < keys->order;
        for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);) {
            bool right = rank >= tree->middle[at.fork];
            *out++ = latest[at.fork] += kind[at.fork] != 2 * leaf + right;
            kind[at.fork] = 2 * leaf + right;
            at = blsm_side_of(tree->middle, at, right);
        }
    }
    arena.failed = status == BLSM_NO_MEMORY;
    return blsm_finish(&arena, monitor);
}

void blsm_add_up_messages(blsm_segments segments, const int32_t *site, const blsm_pair *messages,
                          blsm_pair *totals)
{
    for (int32_t choice = segments.start[0]; choice < segments.start[segments.n]; choice++)
        if (segments.weight[choice] != 0)
            totals[site[choice]] += messages[choice];
}
