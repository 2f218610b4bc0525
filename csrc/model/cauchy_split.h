/* The distribution of one of two independent Cauchy variables, given their sum `total`. The one
 * has width `matched` and the other `rest`.
 *
 * Widths must be from 1e-150 to 1e150, and `total` at most 1e150 in size. */
#ifndef BLSM_CAUCHY_SPLIT_H
#define BLSM_CAUCHY_SPLIT_H

/* The probability of at most `x`, which may be infinite. Small values keep their precision. */
double blsm_cauchy_split_cdf(double x, double total, double matched, double rest);

/* The inverse: infinite for a `q` of 0 or 1, and NaN outside them. */
double blsm_cauchy_split_ppf(double q, double total, double matched, double rest);

#endif
