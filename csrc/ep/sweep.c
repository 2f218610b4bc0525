#include "sweep.h"

#include <string.h>

#define MAX_LANES 16

static void clear(const blsm_ep_graph *graph, size_t lanes, int32_t first, int32_t end)
{
    size_t size = BLSM_EP_BELIEF_ROWS * lanes;
    for (size_t i = (size_t)first * graph->n_classes; i < (size_t)end * graph->n_classes; i++)
        memset(graph->beliefs + i * size + BLSM_EP_MOVED * lanes, 0, 2 * lanes * sizeof(float));
}

void blsm_ep_clear_top(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                       const int32_t *chunks)
{
    clear(graph, kernels->lanes, chunks[0], chunks[2]);
}

int blsm_ep_up(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, blsm_ep_stretch stretch,
               float zoom, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    int64_t work = (int64_t)(graph->n_classes * kernels->lanes);
    for (int32_t chunk = stretch.first; chunk < stretch.end && scratch; chunk++) {
        const int32_t *first = stretch.chunks + 2 * chunk, *end = first + 2;
        if (chunk)
            clear(graph, kernels->lanes, first[0], end[0]);
        for (int kind = 1; kind >= 0; kind--)
            for (int32_t block = end[kind] - 1;
                 block >= first[kind] && !blsm_stopped_after(monitor, work); block--)
                kernels->up(graph, (size_t)block, zoom, scratch);
    }
    return blsm_finish(&arena, monitor);
}

static void refit_block(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, size_t block,
                        blsm_ep_descent descent, void *scratch, double *totals)
{
    size_t lanes = kernels->lanes, site = (block - graph->n_inner) * lanes;
    float last_change[MAX_LANES];
    double sums[BLSM_EP_TOTALS] = {0};
    memcpy(last_change, graph->change + site, lanes * sizeof(float));
    kernels->down(graph, block, descent, scratch);
    for (size_t i = 0; i < lanes && graph->parent[block * lanes + i]; i++) {
        float weight = graph->weight[site + i], change = graph->change[site + i];
        sums[BLSM_EP_LOG_Z] += weight * graph->log_z[site + i];
        sums[BLSM_EP_SQUARED_CHANGE] += weight * change * change;
        sums[BLSM_EP_REPEATED_CHANGE] += weight * change * last_change[i];
    }
    for (int i = 0; i < BLSM_EP_TOTALS; i++)
        totals[i] += sums[i];
}

int blsm_ep_down(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                 blsm_ep_stretch stretch, blsm_ep_descent descent, double *totals,
                 blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    void *scratch = blsm_ep_scratch(graph, kernels, &arena);
    int64_t work = 3 * (int64_t)(graph->n_classes * kernels->lanes);
    for (int32_t chunk = stretch.first; chunk < stretch.end && scratch; chunk++) {
        const int32_t *first = stretch.chunks + 2 * chunk, *end = first + 2;
        double sums[BLSM_EP_TOTALS] = {0};
        for (int32_t block = first[0]; block < end[0] && !blsm_stopped_after(monitor, work);
             block++)
            kernels->down(graph, (size_t)block, descent, scratch);
        for (int32_t block = first[1]; descent.task != BLSM_EP_REFRESH && block < end[1] &&
                                       !blsm_stopped_after(monitor, work);
             block++)
            refit_block(graph, kernels, (size_t)block, descent, scratch, sums);
        memcpy(totals + (size_t)chunk * BLSM_EP_TOTALS, sums, sizeof sums);
    }
    return blsm_finish(&arena, monitor);
}

void blsm_ep_move_offsets(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                          const float *means)
{
    size_t lanes = kernels->lanes, n_classes = graph->n_classes;
    float *message = graph->messages + graph->n_inner * n_classes * BLSM_EP_MESSAGE_ROWS * lanes;
    float *offset = graph->offsets + BLSM_EP_OFFSET * lanes;
    for (size_t first = 0; first < (graph->n_blocks - graph->n_inner) * lanes; first += lanes)
        for (size_t k = 0; k < n_classes; k++) {
            float *h = message + BLSM_EP_PRECISION * lanes,
                  *slope = message + BLSM_EP_SLOPE * lanes;
            for (size_t i = 0; i < lanes; i++) {
                float mean = means[(first + i) * n_classes + k];
                slope[i] -= h[i] * (mean - offset[i]);
                offset[i] = mean;
            }
            message += BLSM_EP_MESSAGE_ROWS * lanes;
            offset += BLSM_EP_OFFSET_ROWS * lanes;
        }
}

void blsm_ep_sum_by_span(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, double *sums)
{
    for (size_t slot = 0; slot < graph->n_blocks * kernels->lanes; slot++) {
        double *row = sums + 2 * (size_t)graph->span[slot];
        row[0] += graph->gradient[slot];
        row[1] += graph->curvature[slot];
    }
}
