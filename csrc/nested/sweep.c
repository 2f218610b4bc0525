#include "sweep.h"

#include <math.h>
#include <string.h>

static size_t n_slots(const blsm_forest *forest) { return forest->patterns.n_entries + 2; }

size_t blsm_scratch_size(const blsm_forest *forest)
{
    size_t lent = forest->is_linked ? 12 * forest->n_nodes + 4 * forest->n_sites : 0;
    return lent + 2 * sizeof(blsm_quad) * forest->n_nodes +
           2 * sizeof(blsm_pair) * n_slots(forest) +
           sizeof(blsm_code_factors) * forest->patterns.n_symbols;
}

static blsm_workspace lay_out(blsm_forest *forest, void *scratch)
{
    if (forest->is_linked) {
        forest->from_below = scratch;
        forest->node_variance = (float *)(forest->from_below + forest->n_nodes);
        forest->site_variance = forest->node_variance + forest->n_nodes;
        scratch = forest->site_variance + forest->n_sites;
    }
    blsm_workspace work = {.of_node = scratch};
    work.by_node = work.of_node + forest->n_nodes;
    work.by_slot = (blsm_pair *)(work.by_node + forest->n_nodes);
    work.running = (float *)(work.by_slot + n_slots(forest));
    work.added = work.running + n_slots(forest);
    work.factors = (blsm_code_factors *)(work.added + n_slots(forest));
    return work;
}

void blsm_start_messages(blsm_forest *forest)
{
    for (size_t site = 0; site < forest->n_sites; site++) {
        float weight = forest->site_weight[site];
        forest->messages[site] = (blsm_pair){0.1f * fabsf(weight), 0.2f * weight};
    }
}

void blsm_forest_up(blsm_forest *forest, const blsm_scales *scales,
                    const blsm_nested_kernels *kernels, void *scratch)
{
    blsm_workspace work = lay_out(forest, scratch);
    blsm_sum_variances(&forest->patterns, scales, work.running, work.added, work.factors);
    for (size_t root = 0; root < forest->n_roots; root++)
        ((blsm_pair *)work.of_node)[root] =
            (blsm_pair){work.running[forest->node_slot[root]], scales->by_fork[forest->fork[root]]};
    kernels->up(forest, &work);
    memcpy(forest->at_roots, forest->from_below, forest->n_roots * sizeof(blsm_pair));
}

void blsm_add_messages(const blsm_forest *forest, double *from_below)
{
    for (size_t root = 0; root < forest->n_roots; root++)
        for (int i = 0; i < 2; i++)
            from_below[2 * forest->fork[root] + i] += forest->at_roots[root][i];
}

/* A node's row of `by_node` has its children's derivatives by the running variance, less its own,
 * and then the children's by the fork's factor. */
static void gather_evidence(blsm_forest *forest, const blsm_scales *scales,
                            const blsm_workspace *work)
{
    blsm_pair *halves = (blsm_pair *)work->by_node;
    for (size_t node = forest->n_nodes; node-- > forest->first_inner;) {
        work->by_slot[forest->node_slot[node]] -= halves[2 * node];
        halves[2 * forest->node_parent[node] + 1] += halves[2 * node + 1];
    }
    for (size_t root = 0; root < forest->n_roots; root++) {
        work->by_slot[forest->node_slot[root]] -= halves[2 * root];
        forest->by_root[root] = halves[2 * root + 1];
    }
    if (!forest->is_linked) /* else the pass up has just left them there */
        blsm_sum_variances(&forest->patterns, scales, work->running, work->added, work->factors);
    blsm_share_out(&forest->patterns, scales, work->added, work->by_slot, forest->by_order,
                   forest->by_symbol);
}

void blsm_forest_down(blsm_forest *forest, const blsm_scales *scales, const blsm_pair *above,
                      const blsm_down_pass *pass, const blsm_nested_kernels *kernels, void *scratch)
{
    if (forest->is_linked) /* going up again costs less than keeping what was found */
        blsm_forest_up(forest, scales, kernels, scratch);
    blsm_workspace work = lay_out(forest, scratch);
    memset(work.of_node, 0, forest->first_inner * sizeof *work.of_node);
    for (size_t root = 0; root < forest->n_roots; root++) {
        int32_t fork = forest->fork[root];
        work.of_node[root] = (blsm_quad){above[fork][0], above[fork][1], scales->by_fork[fork], 0};
    }
    if (pass->learns) {
        memset(work.by_node, 0, forest->first_inner * sizeof *work.by_node);
        memset(work.by_slot, 0, n_slots(forest) * sizeof *work.by_slot);
    }
    kernels->down(forest, &work, pass);
    if (pass->learns)
        gather_evidence(forest, scales, &work);
}

static void add(blsm_derivatives *total, float slope, float curvature)
{
    total->slope += slope;
    total->curvature += curvature;
}

void blsm_add_evidence(const blsm_forest *forest, int32_t order, const blsm_evidence *evidence)
{
    for (int32_t o = 1; o <= order; o++)
        add(evidence->by_order + o, forest->by_order[o][0], forest->by_order[o][1]);
    for (size_t i = 0; i < forest->patterns.n_symbols; i++) {
        blsm_quad found = forest->by_symbol[i];
        add(evidence->by_own + forest->patterns.symbols[i], found[0], found[1]);
        add(evidence->by_carry + forest->patterns.symbols[i], found[2], found[3]);
    }
    for (size_t root = 0; root < forest->n_roots; root++)
        add(evidence->by_fork + forest->fork[root], forest->by_root[root][0],
            forest->by_root[root][1]);
}
