/* What warm-up learns about the posterior. Any finite tuning leaves the sampler exact. */
#ifndef BLSM_TUNING_H
#define BLSM_TUNING_H

#include "model/model.h"

/* Rows of `by_value`: h and b of transport.h, or for a loose value 0 and its sinh factor. */
enum { BLSM_PRECISION, BLSM_PULL_OR_FACTOR, BLSM_VALUE_ROWS };
/* Rows of `sums`, over a window of warm-up. */
enum { BLSM_SUM_PATH, BLSM_SUM_SLOPE, BLSM_SUM_CURVATURE, BLSM_SUM_ROWS };
/* Rows of `by_order`. The log scales' mass matrix is diag(mass) + loading loading', because the
 * scales of high orders act together, through the widths of the groups that span them all. */
enum {
    BLSM_TYPICAL, /* log scale */
    BLSM_MASS,
    BLSM_LOADING,
    BLSM_PROBE, /* weights that pick the joint force out of the forces on the log scales */
    /* Sums over a window. */
    BLSM_SUM_SCALE,
    BLSM_SUM_SQUARE,
    BLSM_SUM_FORCE,
    BLSM_SUM_JOINT,
    BLSM_ORDER_ROWS
};

/* How a trajectory is stepped through. Saved files hold this as an array of doubles. */
typedef struct {
    double step, duration; /* of a leapfrog step, and of a trajectory on average */
    /* The window so far. */
    double n_iterations, n_snapshots, force_weight, sum_log_step, n_steps_summed;
} blsm_stepping;

/* Starts as zeros. */
typedef struct {
    float *by_value, *sums; /* rows x groups x free classes; `sums` is unused after warm-up */
    double *by_order;       /* rows x orders */
    blsm_stepping *stepping;
} blsm_tuning;

static inline double *blsm_order_row(const blsm_tuning *tuning, const blsm_model *model, int row)
{
    return tuning->by_order + row * (model->order + 1);
}

#endif
