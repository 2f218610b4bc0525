/* Gaussian belief propagation on a shard's trees, a vector of edges at a time.
 *
 * Up an edge of variance V, a message's precision h and slope s are both divided by 1 + V h. Down
 * it, the child's belief follows from the parent's and the same message, with no subtraction of
 * large precisions. The log evidence has the slope (alpha^2 - beta) / 2 by V. */
#ifndef BLSM_NESTED_PASSES_H
#define BLSM_NESTED_PASSES_H

#include "kernels.h"
#include "tilt.h"

INLINE void send_up(blsm_pair *from_below, const int32_t *parents, const blsm_pair *messages,
                    vector variance)
{
    fields message = load_pairs(messages);
    vector kept = 1 / (1 + variance * message.a);
    add_to_pairs(from_below, parents, kept * message.a, kept * message.b);
}

TARGET static void nested_up(blsm_forest *forest, const blsm_workspace *work)
{
    const blsm_forest f = *forest;
    const float *running = work->running;
    blsm_pair *of_node = (blsm_pair *)work->of_node;
    memset(f.from_below, 0, f.n_nodes * sizeof *f.from_below);
    for (size_t node = f.first_inner; node < f.n_nodes; node += LANES) {
        fields above = GATHER_FIELDS(of_node, f.node_parent + node);
        vector own = GATHER(running, f.node_slot + node);
        store_pairs(of_node + node, own, above.b);
        *(vector *)(f.node_variance + node) = vmax(own - above.a, splat(0)) * above.b;
    }
    for (size_t site = 0; site < f.n_sites; site += LANES) {
        fields above = GATHER_FIELDS(of_node, f.site_parent + site);
        vector variance = vmax(GATHER(running, f.site_leaf + site) - above.a, splat(0)) * above.b;
        *(vector *)(f.site_variance + site) = variance;
        send_up(f.from_below, f.site_parent + site, f.messages + site, variance);
    }
    for (size_t node = f.n_nodes; node > f.first_inner;) {
        node -= LANES;
        send_up(f.from_below, f.node_parent + node, f.from_below + node,
                LOAD(f.node_variance + node));
    }
}

typedef struct {
    normal belief;
    vector factor;
    fields
        derivatives; /* slope and curvature by the running variance, and by the log of the factor */
} edge;

INLINE edge come_down(const blsm_quad *of_node, const int32_t *parents, fields message,
                      vector variance)
{
    fields above = GATHER_FIELDS(of_node, parents);
    vector kept = 1 / (1 + variance * message.a), h = kept * message.a;
    vector alpha = kept * message.b - h * above.a, beta = vmax(h - h * h * above.b, splat(0));
    /* An edge of no width would add a huge slope only to take it away again. */
    vector slope = only((bits)(variance > 0), alpha * alpha - beta);
    vector curvature = 2 * (beta * variance) * vmax(beta, alpha * alpha);
    return (edge){
        {above.a + variance * alpha, kept * (variance + kept * above.b)},
        above.c,
        {slope * above.c, curvature * above.c, slope * variance, curvature * variance},
    };
}

INLINE double refit_batch(const blsm_forest *f, size_t first, size_t n, const normal *beliefs,
                          const blsm_down_pass *pass)
{
    tilted sites[BATCH];
    blsm_pair *messages = f->messages + first;
    for (size_t i = 0; i < n; i++) {
        fields message = load_pairs(messages + i * LANES);
        sites[i].weight = LOAD(f->site_weight + first + i * LANES);
        sites[i].cavity = cavity_of(beliefs[i], message.a, message.b, vabs(sites[i].weight));
    }
    tilt(pass->table, sites, n, false);
    vector residual = {0};
    for (size_t i = 0; i < n; i++) {
        fields message = load_pairs(messages + i * LANES);
        residual += renew(&message.a, &message.b, sites + i, sites[i].cavity, beliefs[i].mean,
                          pass->damping);
        store_pairs(messages + i * LANES, message.a, message.b);
    }
    return sum_lanes(residual);
}

INLINE void descend(blsm_forest *forest, const blsm_workspace *work, const blsm_down_pass *pass,
                    bool learns)
{
    const blsm_forest f = *forest;
    blsm_quad *of_node = work->of_node, *by_node = work->by_node;
    blsm_pair *by_slot = work->by_slot;
    for (size_t node = f.first_inner; node < f.n_nodes; node += LANES) {
        edge own = come_down(of_node, f.node_parent + node, load_pairs(f.from_below + node),
                             LOAD(f.node_variance + node));
        store_quads(of_node + node,
                    (fields){own.belief.mean, own.belief.variance, own.factor, {0}});
        if (learns) {
            store_quads(by_node + node, (fields){.a = -own.derivatives.a, .b = -own.derivatives.b});
            add_to_quads(by_node, f.node_parent + node, own.derivatives);
        }
    }
    forest->residual = 0;
    for (size_t first = 0; first < f.n_sites; first += BATCH * LANES) {
        normal beliefs[BATCH];
        size_t n = 0;
        for (size_t site = first; n < BATCH && site < f.n_sites; site += LANES) {
            edge own = come_down(of_node, f.site_parent + site, load_pairs(f.messages + site),
                                 LOAD(f.site_variance + site));
            beliefs[n++] = own.belief;
            if (learns) {
                add_to_quads(by_node, f.site_parent + site, own.derivatives);
                add_to_pairs(by_slot, f.site_leaf + site, own.derivatives.a, own.derivatives.b);
            }
        }
        for (size_t i = 0; f.is_linked && !learns && i < n; i++)
            store_pairs(f.messages + first + i * LANES, beliefs[i].mean, beliefs[i].variance);
        if (!f.is_linked && pass->damping > 0)
            forest->residual += refit_batch(&f, first, n, beliefs, pass);
    }
}

TARGET static void nested_down(blsm_forest *forest, const blsm_workspace *work,
                               const blsm_down_pass *pass)
{
    if (pass->learns)
        descend(forest, work, pass, true);
    else
        descend(forest, work, pass, false);
}

#endif
