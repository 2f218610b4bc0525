/* The variances of runs of patterns under symbol factors, and their derivatives.
 *
 * A pattern's variance is its order's, times the squares of its oldest symbol's own factor and of
 * the newer ones' carry factors. Only the newest `depth` symbols count. The runs come depth first,
 * so the product of the carries is handed from one pattern to the next. */
#ifndef BLSM_EP_FACTORS_H
#define BLSM_EP_FACTORS_H

#include "runtime.h"

#define BLSM_MAX_FACTOR_DEPTH 20

/* Each run has a pattern of each order from `low` to `high`, and may be empty. Its shorter endings
 * are the patterns of those orders that were listed last. */
typedef struct {
    size_t n_runs;
    int32_t depth;
    const int32_t *low, *high;
    const int32_t *symbols; /* the oldest of each pattern of order 1 to `depth`, run after run */
} blsm_runs;

typedef struct {
    const double *own, *carry; /* squared, by symbol */
    double least;              /* of a pattern's product of those */
    const double *most; /* likewise, by order up to depth + 1, which serves the higher ones */
} blsm_factors;

/* `tails` holds the variance of all the orders from each one on, and then 0. Run r's variance goes
 * to out[r * stride]. */
void blsm_run_variances(const blsm_runs *runs, const blsm_factors *factors, const double *tails,
                        float *out, size_t stride);

/* Derivatives, which start as zeros. */
typedef struct {
    double *own, *carry; /* by the logarithm of each squared factor */
    double *tails;
} blsm_factor_slopes;

/* Applies the chain rule to a function whose derivative by run r's variance is by_slot[slot[r]].
 * It takes no account of the limits on a product. */
void blsm_run_slopes(const blsm_runs *runs, const blsm_factors *factors, const double *tails,
                     const float *by_slot, const int32_t *slot, const blsm_factor_slopes *out);

/* For runs in pairs, the first of each from order 0: the derivatives of each second run's variance.
 * The arrays of `out` have a row for each pair, and the rows are `stride` apart. */
void blsm_run_rates(const blsm_runs *pairs, const blsm_factors *factors, const double *tails,
                    const blsm_factor_slopes *out, size_t stride);

#endif
