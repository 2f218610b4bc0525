/* The probability of a choice whose logit is normal: the mean of the logistic function.
 *
 * With s^2 = variance + 2.9, its log odds f are odd and smooth in z = mean / s, and smooth in
 * q = sqrt(2.9) / s. The table has a cubic in z for each cell, and is linear between rows of q. */
#ifndef BLSM_NESTED_INTEGRAL_H
#define BLSM_NESTED_INTEGRAL_H

#include <math.h>

#include "patterns.h"

#define BLSM_LOGISTIC_VARIANCE 2.9f
#define BLSM_LOGISTIC_WIDTH 1.7029386f
#define BLSM_CELLS_A_UNIT 3
#define BLSM_LAST_CELL 36 /* which is a straight line, and goes on for ever */
#define BLSM_LAST_ROW 32
#define BLSM_INTEGRAL_SIZE ((BLSM_LAST_ROW + 1) * (BLSM_LAST_CELL + 1))

/* Fills BLSM_INTEGRAL_SIZE entries, each the coefficients of a cubic on 0 to 1. */
void blsm_tabulate_integral(blsm_quad *table);

/* The log odds, and their first two derivatives by the mean. */
typedef struct {
    double value, slope, bend;
} blsm_odds_curve;

/* Always finite. */
static inline blsm_odds_curve blsm_choice_curve(const blsm_quad *table, double mean,
                                                double variance)
{
    double scale = 1 / sqrt(blsm_max(variance, 0) + BLSM_LOGISTIC_VARIANCE);
    double z = blsm_min(fabs(mean) * scale * BLSM_CELLS_A_UNIT, 1e6);
    double q = scale * BLSM_LOGISTIC_WIDTH * BLSM_LAST_ROW;
    int cell = (int)blsm_min(z, BLSM_LAST_CELL), row = (int)blsm_min(q, BLSM_LAST_ROW - 1);
    const blsm_quad *low = table + row * (BLSM_LAST_CELL + 1) + cell;
    blsm_quad c = low[0] + (float)(q - row) * (low[BLSM_LAST_CELL + 1] - low[0]);
    double t = z - cell, per_logit = scale * BLSM_CELLS_A_UNIT;
    return (blsm_odds_curve){copysign(c[0] + t * (c[1] + t * (c[2] + t * c[3])), mean),
                             (c[1] + t * (2 * c[2] + 3 * t * c[3])) * per_logit,
                             (2 * c[2] + 6 * t * c[3]) * copysign(per_logit, mean) * per_logit};
}

static inline double blsm_choice_log_odds(const blsm_quad *table, double mean, double variance)
{
    return blsm_choice_curve(table, mean, variance).value;
}

#endif
