#include "queries.h"

int blsm_ep_predict(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                    const blsm_ep_rows *rows, double *out, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    int64_t work = 20 * (int64_t)(graph->n_classes * kernels->lanes);
    for (size_t row = 0; scratch && row < rows->n_rows && !blsm_stopped_after(monitor, work);
         row += kernels->lanes)
        kernels->predict(graph, rows, row, out, scratch);
    return blsm_finish(&arena, monitor);
}

int blsm_ep_predict_draws(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                          const blsm_ep_rows *rows, const blsm_ep_spread *spread, float *out,
                          blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    int64_t work = (int64_t)(spread->n_draws * graph->n_classes * kernels->lanes);
    for (size_t row = 0; scratch && row < rows->n_rows && !blsm_stopped_after(monitor, work);
         row += kernels->lanes)
        kernels->predict_draws(graph, rows, row, spread, out, scratch);
    return blsm_finish(&arena, monitor);
}

int blsm_ep_score(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, float quantile,
                  float *out, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    /* Scoring writes only to the gradient, so `out` stands in for the graph's own. */
    blsm_ep_graph view = *graph;
    view.gradient = out;
    blsm_ep_descent descent = {.task = BLSM_EP_SCORE, .quantile = quantile};
    int64_t work = 3 * (int64_t)(graph->n_classes * kernels->lanes);
    for (size_t block = 1; scratch && block < graph->n_blocks && !blsm_stopped_after(monitor, work);
         block++)
        kernels->down(&view, block, descent, scratch);
    return blsm_finish(&arena, monitor);
}

void blsm_ep_find_seen(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, uint8_t *seen)
{
    size_t n_classes = graph->n_classes, first_site = graph->n_inner * kernels->lanes;
    for (size_t slot = graph->n_blocks * kernels->lanes - 1; slot > 0; slot--) {
        uint8_t *of_parent = seen + (size_t)graph->parent[slot] * n_classes;
        if (slot >= first_site)
            of_parent[graph->response[slot - first_site]] = 1;
        for (size_t k = 0; slot < first_site && k < n_classes; k++)
            of_parent[k] |= seen[slot * n_classes + k];
    }
}

int blsm_ep_draw(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                 const blsm_ep_selection *selection, const blsm_ep_draws *draws,
                 blsm_monitor *monitor)
{
    size_t lanes = kernels->lanes, n_classes = graph->n_classes, size = n_classes * lanes;
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    float *sums =
        BLSM_NEW(&arena, float, (selection->n_inner + 1) * size); /* sites share the last */
    float *values = BLSM_NEW(&arena, float, size), *out = draws->values;
    for (size_t d = 0; d < draws->n_draws && !arena.failed; d++) {
        blsm_ep_turn turn = {.key = draws->keys[d], .noise = draws->noise, .sums = sums};
        turn.variances = draws->variances + d * draws->n_spans;
        turn.values = values;
        draws->log_likelihood[d] = 0;
        const int32_t *wanted = selection->wanted, *end = wanted + selection->n_wanted;
        for (size_t i = 1; i < selection->n_blocks && !blsm_stopped_after(monitor, (int64_t)size);
             i++) {
            turn.parent = selection->parent + i * lanes;
            turn.span = selection->span + i * lanes;
            turn.own_sums = sums + (i < selection->n_inner ? i : selection->n_inner) * size;
            draws->log_likelihood[d] +=
                kernels->draw(graph, (size_t)selection->blocks[i], &turn, scratch);
            for (; wanted < end && (size_t)*wanted < (i + 1) * lanes; wanted++)
                for (size_t k = 0; k < n_classes; k++)
                    *out++ = values[k * lanes + (size_t)*wanted - i * lanes];
        }
    }
    return blsm_finish(&arena, monitor);
}
