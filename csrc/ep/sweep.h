/* The passes over a graph's chunks (see layout.h), and what they tell of the fit.
 *
 * Going up: clear the top, send up the other chunks, then the top. Going down: the top, then the
 * others. Calls for different chunks other than the top may run at once. */
#ifndef BLSM_EP_SWEEP_H
#define BLSM_EP_SWEEP_H

#include "kernels.h"

typedef struct {
    const int32_t *chunks;
    int32_t first, end;
} blsm_ep_stretch;

void blsm_ep_clear_top(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                       const int32_t *chunks);

int blsm_ep_up(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, blsm_ep_stretch stretch,
               float zoom, blsm_monitor *monitor);

/* Sums over the cases, of a pass that updates. */
enum {
    BLSM_EP_LOG_Z,
    BLSM_EP_SQUARED_CHANGE,  /* in log Z */
    BLSM_EP_REPEATED_CHANGE, /* this pass's change times the last one's */
    BLSM_EP_TOTALS
};

/* Sets each chunk's row of `totals`. */
int blsm_ep_down(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                 blsm_ep_stretch stretch, blsm_ep_descent descent, double *totals,
                 blsm_monitor *monitor);

/* Gives the sites' offsets these means, which are the sites' slots x classes. Each message moves
 * with its offset, so that its Gaussian on the logits stays as it is. */
void blsm_ep_move_offsets(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                          const float *means);

/* Adds each node's gradient and curvature to its span's row of `sums`. */
void blsm_ep_sum_by_span(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, double *sums);

#endif
