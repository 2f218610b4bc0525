/* The nested model's hot loops, which kernels/ compiles once for each instruction set. */
#ifndef BLSM_NESTED_KERNELS_H
#define BLSM_NESTED_KERNELS_H

#include "choices.h"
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
} blsm_down_pass;

/* The choices from which a set's precision is estimated: those whose case's ticket is below its
 * share. */
typedef struct {
    const int32_t *owner; /* by choice */
    const float *ticket;  /* by case */
    const float *share;   /* by set */
} blsm_sample;

#define BLSM_ROWS_AT_ONCE 32 /* a regression's `scratch` holds twice as many rows of floats */

typedef struct {
    /* The roots' rows of `of_node`, as pairs, hold their running variance and fork's factor. */
    void (*up)(blsm_forest *forest, const blsm_workspace *work);
    /* The roots' rows of `of_node` hold their mean, variance and fork's factor. */
    void (*down)(blsm_forest *forest, const blsm_workspace *work, const blsm_down_pass *pass);

    const blsm_source *const *sources; /* NULL ends them */

    /* A regression's mean and variance for one row. `variances` may be NULL. */
    blsm_pair (*weigh_columns)(const int8_t *row, size_t width, const float *means,
                               const float *variances);

    /* The messages are those to the first term of `cavities`. The results are by segment. */
    void (*refit)(blsm_segments segments, const blsm_cavities *cavities, const blsm_down_pass *pass,
                  blsm_pair *messages, double *residuals);
    /* The log probability of the choices, each left out of its own prediction. */
    void (*score)(blsm_segments segments, const blsm_cavities *cavities, const blsm_quad *table,
                  double *logs);
    /* `beliefs` is by site, with one to spare. */
    void (*gather_cavities)(blsm_segments segments, const int32_t *site, const blsm_pair *beliefs,
                            const blsm_pair *messages, blsm_pair *cavities);

    /* A regression's step: the messages' slope by segment, which is added to `slopes`; their
     * curvature along each set's direction, by segment; and the move, by each set's share. */
    void (*slopes)(blsm_segments segments, const blsm_regression *term, float *slopes);
    void (*move)(blsm_segments segments, const blsm_regression *term, const float *directions,
                 double *curvatures);
    void (*step)(blsm_segments segments, const blsm_regression *term, const float *steps);
    /* Adds to each set's lower triangle, and to its two totals of the messages' precisions: of
     * all, and of the sample. No other thread may have the same sets. */
    void (*precision)(blsm_segments segments, const blsm_regression *term,
                      const blsm_sample *sample, float *precisions, double *totals, float *scratch);
    /* A set's `typical` leverage stands for all of its own, unless it is negative. */
    void (*leverage)(blsm_segments segments, const blsm_regression *term, const float *covariances,
                     const float *typical, float *scratch);
    void (*invert)(float *matrices, size_t n, size_t width);
} blsm_nested_kernels;

BLSM_DECLARE_KERNELS(blsm_nested_kernels)

#endif
