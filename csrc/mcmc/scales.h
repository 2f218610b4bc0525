/* Slice sampling of each log scale, given the groups' values. */
#ifndef BLSM_SCALES_H
#define BLSM_SCALES_H

#include "model/model.h"
#include "random.h"

typedef struct {
    const blsm_model *model;
    double *scales, *powers; /* by order and by span, as of the last refresh or sweep */
    /* The rest is private. */
    size_t *first_value; /* by span, into `squares` */
    size_t *next_value;
    double *squares; /* Cauchy: the squared values, sorted by span */
    double *sums;    /* by span: the sum of squares, if they are summarised */
    bool summarised;
    double *count, *rest; /* by span: its patterns of the order in hand, and the others' power */
    int32_t *affected, n_affected;
    blsm_scale_prior prior;
} blsm_scales;

void blsm_scales_init(blsm_scales *self, const blsm_model *model, blsm_arena *arena);

/* Brings `scales` and `powers` up to date. */
void blsm_scales_refresh(blsm_scales *self, const double *log_scales);

/* Updates every log scale `n_sweeps` times. Cauchy values may come with `mixing`, the factors
 * that make them normal with variance width^2 * mixing, which is far cheaper; else pass NULL. */
void blsm_scales_sweep(blsm_scales *self, blsm_point point, const double *mixing, int n_sweeps,
                       bitgen_t *rng, blsm_monitor *monitor);

static inline double blsm_group_width(const blsm_scales *self, int32_t g)
{
    return blsm_width(self->model->family, self->powers[self->model->span[g]]);
}

#endif
