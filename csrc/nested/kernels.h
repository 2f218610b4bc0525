/* The nested model's hot loops, which kernels/ compiles once for each instruction set. */
#ifndef BLSM_NESTED_KERNELS_H
#define BLSM_NESTED_KERNELS_H

#include "forest.h"
#include "simd/instruction_set.h"

/* Room for one shard's pass. */
typedef struct {
    float *running, *added; /* see blsm_sum_variances */
    blsm_code_factors *factors;
    blsm_pair *by_slot;
    blsm_quad *of_node, *by_node;
} blsm_workspace;

typedef struct {
    bool learns;            /* whether to work out the evidence's slopes */
    float damping;          /* the share of its step that a site takes. At 0 it is not refitted */
    const blsm_quad *table; /* of the integral */
    blsm_pair *at_sites;    /* if not NULL, gets each site's mean and variance */
} blsm_descent;

typedef struct {
    /* The roots' rows of `of_node`, as pairs, hold their running variance and fork's factor. */
    void (*up)(blsm_forest *forest, const blsm_workspace *work);
    /* The roots' rows of `of_node` hold their mean, variance and fork's factor. */
    void (*down)(blsm_forest *forest, const blsm_workspace *work, const blsm_descent *descent);
} blsm_nested_kernels;

BLSM_DECLARE_KERNELS(blsm_nested_kernels)

#endif
