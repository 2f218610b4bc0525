#include "choices.h"

void blsm_number_choices(const blsm_symbol_tree *tree, const int32_t *ranks, size_t n_cases,
                         int32_t *next, int32_t *numbers, int32_t *owners)
{
    for (size_t place = 0; place < n_cases; place++)
        for (blsm_branch at = blsm_fitted_branch(tree); !blsm_is_symbol(at);) {
            bool right = ranks[place] >= tree->middle[at.fork];
            owners[ *numbers++ = next[at.fork]++] = (int32_t)place | INT32_MIN * !right;
            at = blsm_side_of(tree->middle, at, right);
        }
}

/* In sorted order, the cases meet each fork's sites one after another. */
int blsm_find_sites(const blsm_forest *forest, const blsm_symbol_tree *tree, blsm_members cases,
                    int32_t first_site, int32_t *sites, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    int32_t *latest = BLSM_NEW(&arena, int32_t, tree->n_symbols); /* by fork: a site */
    int32_t *kind = BLSM_NEW(&arena, int32_t, tree->n_symbols);   /* and its leaf and side */
    for (size_t root = 0; root < forest->n_roots && !arena.failed; root++)
        latest[forest->fork[root]] = first_site + forest->first_site[root] - 1;
    for (size_t i = 0; i < cases.n && !arena.failed && !blsm_stopped_after(monitor, 20); i++) {
        const int32_t *number = cases.starts[i] < 0 ? NULL : cases.numbers + cases.starts[i];
        for (blsm_branch at = blsm_fitted_branch(tree); !blsm_is_symbol(at);) {
            bool right = cases.ranks[i] >= tree->middle[at.fork];
            int32_t own = 2 * (cases.leaves[i] + 1) + right;
            latest[at.fork] += kind[at.fork] != own;
            kind[at.fork] = own;
            if (number)
                sites[*number++] = latest[at.fork];
            at = blsm_side_of(tree->middle, at, right);
        }
    }
    return blsm_finish(&arena, monitor);
}

void blsm_add_up_messages(const blsm_choices *choices, const blsm_links *links)
{
    const int32_t *site = links->site;
    const blsm_pair *messages = links->messages;
    blsm_pair *totals = links->at_sites;
    for (size_t i = 0; i < choices->n_segments; i++) {
        blsm_fork_segment segment = choices->segments[i];
        for (int32_t choice = segment.first; choice < segment.end; choice++)
            totals[site[choice]] += messages[choice];
    }
}
