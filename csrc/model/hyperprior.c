#include "hyperprior.h"

#include <math.h>

/* The mean and precision of the shared normal, given the log scales other than `skipped`. */
static double shared_normal(const blsm_hyperprior *hyperprior, int32_t order,
                            const double *log_scales, int32_t skipped, double *precision)
{
    double weighted = 0, information = 0, variance = hyperprior->shape * hyperprior->shape;
    for (int32_t o = 1; o <= order; o++) {
        if (o == skipped)
            continue;
        weighted += hyperprior->trend[o] * (log_scales[o] - hyperprior->location[o]);
        information += hyperprior->trend[o] * hyperprior->trend[o];
    }
    *precision = 1 + information / variance;
    return weighted / (variance + information);
}

blsm_scale_prior blsm_hyperprior_given_others(const blsm_hyperprior *hyperprior, int32_t order,
                                              const double *log_scales, int32_t o)
{
    blsm_scale_prior prior = {hyperprior->kind, hyperprior->shape, hyperprior->location[o]};
    double trend = hyperprior->trend[o], precision;
    if (trend != 0) {
        prior.location += trend * shared_normal(hyperprior, order, log_scales, o, &precision);
        prior.shape = sqrt(prior.shape * prior.shape + trend * trend / precision);
    }
    return prior;
}

static double log_density(blsm_scale_prior prior, double log_scale, double *slope)
{
    double departure = log_scale - prior.location;
    *slope = 0;
    if (!(fabs(log_scale) <= BLSM_MAX_LOG_SCALE))
        return -INFINITY;
    if (prior.kind == BLSM_LOG_NORMAL) {
        *slope = -departure / (prior.shape * prior.shape);
        return 0.5 * departure * *slope;
    }
    double pull = (prior.shape + 1) * exp(-departure);
    *slope = pull - prior.shape;
    return -prior.shape * departure - pull;
}

double blsm_scale_log_density(blsm_scale_prior prior, double log_scale)
{
    double slope;
    return log_density(prior, log_scale, &slope);
}

double blsm_hyperprior_log_density(const blsm_hyperprior *hyperprior, int32_t order,
                                   const double *log_scales, double *gradient)
{
    if (hyperprior->kind == BLSM_FIXED)
        return 0;
    /* Integrating a normal out is, up to a constant, the same as putting it at its mean. */
    double precision, shared = shared_normal(hyperprior, order, log_scales, 0, &precision);
    double total = -0.5 * shared * shared, slope;
    for (int32_t o = 1; o <= order; o++) {
        double location = hyperprior->location[o] + hyperprior->trend[o] * shared;
        blsm_scale_prior prior = {hyperprior->kind, hyperprior->shape, location};
        total += log_density(prior, log_scales[o], &slope);
        gradient[o] += slope;
    }
    return total;
}
