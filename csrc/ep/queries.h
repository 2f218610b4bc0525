/* Predictions and draws, from a graph whose variances are fresh. See graph.h for the arguments. */
#ifndef BLSM_EP_QUERIES_H
#define BLSM_EP_QUERIES_H

#include "kernels.h"

int blsm_ep_predict(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                    const blsm_ep_rows *rows, double *out, blsm_monitor *monitor);

int blsm_ep_predict_draws(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                          const blsm_ep_rows *rows, const blsm_ep_spread *spread, float *out,
                          blsm_monitor *monitor);

/* Sets `out`, by slot, to how clear each group's clearest effect is. `quantile` is an interval's
 * half width, in standard deviations. */
int blsm_ep_score(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, float quantile,
                  float *out, blsm_monitor *monitor);

/* Fills the `seen` of a blsm_ep_spread, which starts as zeros. */
void blsm_ep_find_seen(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, uint8_t *seen);

/* Some of the graph's blocks, in order from block 0, with the parents of the nodes that matter.
 * A *place* is a slot among these blocks. */
typedef struct {
    size_t n_blocks, n_inner, n_wanted;
    const int32_t *blocks;
    const int32_t *parent; /* by place: a place */
    const int32_t *span;   /* by place: where its V is in a draw's variances */
    const int32_t *wanted; /* places, in order */
} blsm_ep_selection;

typedef struct {
    size_t n_draws, n_spans;
    const uint64_t *keys;
    const float *variances; /* draws x spans */
    float noise;
    float *values;          /* draws x wanted x classes */
    double *log_likelihood; /* by draw, of the selected sites */
} blsm_ep_draws;

/* Draws down the tree. Each node is drawn given its parent and its own message, across an edge with
 * that draw's variance. */
int blsm_ep_draw(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                 const blsm_ep_selection *selection, const blsm_ep_draws *draws,
                 blsm_monitor *monitor);

#endif
