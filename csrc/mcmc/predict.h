/* Class probabilities of new cases, from posterior draws. */
#ifndef BLSM_PREDICT_H
#define BLSM_PREDICT_H

#include "kernels.h"
#include "model/model.h"

/* How each new case meets the groups. Row r's entries run from first_*[r] up to first_*[r + 1]. */
typedef struct {
    int32_t n_rows;
    const int64_t *first_whole, *first_part;
    const int32_t *whole;                 /* groups that it matches completely */
    const int32_t *part, *matched, *rest; /* groups that it matches in part, and the two spans */
    const int32_t *unseen;                /* by row: the span of its patterns that training lacks */
    blsm_spans spans;
} blsm_matches;

typedef struct {
    blsm_family family;
    int32_t n_classes, order;
    int64_t n_draws;
    const float *const *values; /* by draw: groups x free classes */
    const double *scales;       /* draws x orders */
} blsm_draws;

/* Every row reads the same random numbers, so its result does not depend on the other rows. */
typedef struct {
    int32_t n_repeats;      /* how often each draw is split */
    const double *variates; /* draws x repeats x free classes: standard draws of the family */
    /* Cauchy only: a ring of (standard Cauchy, uniform, uniform), for the tries at splitting.
     * Each repeat starts `stride` tries after the one before. */
    const double *tries;
    int64_t n_tries, stride;
} blsm_noise;

/* Writes the mean probabilities to `out`, rows x classes. With `each_draw`, writes one draw of
 * them for each posterior draw instead, rows x classes x draws. */
int blsm_predict(const blsm_draws *draws, const blsm_matches *matches, const blsm_noise *noise,
                 const blsm_mcmc_kernels *kernels, bool each_draw, double *out,
                 blsm_monitor *monitor);

#endif
