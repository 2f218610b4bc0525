/* The deterministic fit's hot loops, which kernels/ compiles once for each instruction set. */
#ifndef BLSM_EP_KERNELS_H
#define BLSM_EP_KERNELS_H

#include "graph.h"
#include "simd/instruction_set.h"

#define BLSM_EP_SCRATCH 32 /* vectors for each class, which every kernel is given to work in */

/* The rows' kernels take a vector of rows from `first` on. */
typedef struct {
    size_t lanes;
    /* First multiplies the state's logits by `zoom`. */
    void (*up)(const blsm_ep_graph *graph, size_t block, float zoom, void *scratch);
    void (*down)(const blsm_ep_graph *graph, size_t block, blsm_ep_descent descent, void *scratch);
    /* `out` is rows x classes. Without variances, the rows are sites, each less one case. */
    void (*predict)(const blsm_ep_graph *graph, const blsm_ep_rows *rows, size_t first, double *out,
                    void *scratch);
    /* `out` gets log odds, rows x classes x draws. */
    void (*predict_draws)(const blsm_ep_graph *graph, const blsm_ep_rows *rows, size_t first,
                          const blsm_ep_spread *spread, float *out, void *scratch);
    /* Returns the log-likelihood of the block's sites. */
    double (*draw)(const blsm_ep_graph *graph, size_t block, const blsm_ep_turn *turn,
                   void *scratch);
} blsm_ep_kernels;

BLSM_DECLARE_KERNELS(blsm_ep_kernels)

static inline void *blsm_ep_scratch(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels,
                                    blsm_arena *arena)
{
    return BLSM_NEW(arena, float, BLSM_EP_SCRATCH * graph->n_classes * kernels->lanes);
}

#endif
