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
} blsm_down_pass;

/* Several sets may *pool* their choices for one matrix. It is estimated from those whose case's
 * ticket is below the pool's share. */
typedef struct {
    const int32_t *pool; /* by set */
    const float *ticket; /* by place */
    const float *share;  /* by pool */
} blsm_sample;

#define BLSM_ROWS_AT_ONCE 32 /* the `room` for products holds twice as many rows of floats */

typedef struct {
    /* The roots' rows of `of_node`, as pairs, hold their running variance and fork's factor. */
    void (*up)(blsm_forest *forest, const blsm_workspace *work);
    /* The roots' rows of `of_node` hold their mean, variance and fork's factor. */
    void (*down)(blsm_forest *forest, const blsm_workspace *work, const blsm_down_pass *pass);

    const blsm_source *const *sources; /* NULL ends them */

    /* A regression's mean and variance for one row. `variances` may be NULL. */
    blsm_pair (*weigh_columns)(const int8_t *row, size_t width, const float *means,
                               const float *variances);

    /* The passes over the choices. Their results are by segment. */

    /* The log probability of the choices, each left out of its own prediction. */
    void (*score)(const blsm_choices *choices, double *logs);
    /* Renews the messages to a tree, and takes its part out of the cavities. */
    void (*refit)(const blsm_choices *choices, const blsm_links *links, float damping,
                  double *residuals);
    /* Puts that part in, or takes it out if `sign` is -1. */
    void (*add_cavities)(const blsm_choices *choices, const blsm_links *links, float sign);

    /* A regression's turn, in this order. The choices' log probability has the slope sum(alpha x),
     * which is added to `slopes`. Each choice's curvature h is left in the scratch. */
    void (*slopes)(const blsm_choices *choices, const blsm_regression *term, float *slopes);
    /* Most turns skip these two. One adds up h x^2 and then h, in `width` + 1 floats. The other
     * adds h x x' to each pool's lower triangle, and no other thread may have the same pools. */
    void (*diagonals)(const blsm_choices *choices, const blsm_regression *term, float *diagonals);
    void (*products)(const blsm_choices *choices, const blsm_regression *term,
                     const blsm_sample *sample, float *products, float *room);
    /* With d the set's direction, finds sum(h (x.d)^2), and leaves x.d in the scratch. */
    void (*move)(const blsm_choices *choices, const blsm_regression *term, const float *directions,
                 double *curvatures);
    /* Adds the scratch, times the set's step, to the cavities' means. */
    void (*step)(const blsm_choices *choices, const blsm_regression *term, const float *steps);

    void (*invert)(float *matrices, size_t n, size_t width);
} blsm_nested_kernels;

BLSM_DECLARE_KERNELS(blsm_nested_kernels)

#endif
