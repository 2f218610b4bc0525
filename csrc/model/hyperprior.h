/* The prior of the log scales of orders 1 and up. The intercept's scale is fixed. */
#ifndef BLSM_HYPERPRIOR_H
#define BLSM_HYPERPRIOR_H

#include <stdint.h>

/* Scales stay within about 1e-50 to 1e50, so that products of their squares stay finite. */
#define BLSM_MAX_LOG_SCALE 115.0

typedef enum { BLSM_FIXED = 0, BLSM_LOG_NORMAL = 1, BLSM_INVERSE_GAMMA = 2 } blsm_hyperprior_kind;

typedef struct {
    blsm_hyperprior_kind kind;
    double shape;           /* log-normal: the sd of a log scale; inverse gamma: its shape */
    const double *location; /* by order: the log of the value, median or mode */
    const double *trend;    /* by order, log-normal only: the loading on one shared normal */
} blsm_hyperprior;

/* The prior of one log scale. */
typedef struct {
    blsm_hyperprior_kind kind;
    double shape, location;
} blsm_scale_prior;

/* The prior of log scale `o` given the others. */
blsm_scale_prior blsm_hyperprior_given_others(const blsm_hyperprior *hyperprior, int32_t order,
                                              const double *log_scales, int32_t o);

/* Up to a constant; minus infinity out of bounds. */
double blsm_scale_log_density(blsm_scale_prior prior, double log_scale);

/* The joint log density, likewise. Adds its derivatives to `gradient`. */
double blsm_hyperprior_log_density(const blsm_hyperprior *hyperprior, int32_t order,
                                   const double *log_scales, double *gradient);

#endif
