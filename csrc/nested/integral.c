#include "integral.h"

/* The log odds at z, and their slope by z. The trapezoid rule's error falls exponentially for such
 * a smooth integrand. It sums the smaller of the two probabilities, whose mass lies to the left. */
static void log_odds_at(double z, double q, double *value, double *slope)
{
    double miss = 0, density = 0;
    if (q == 0) {
        miss = erfc(z / sqrt(2)) / 2;
        density = exp(-z * z / 2) / sqrt(2 * BLSM_PI);
    } else {
        double s = sqrt(BLSM_LOGISTIC_VARIANCE) / q, spread = s * sqrt(1 - q * q);
        double step = 0.8 / blsm_max(spread, 1), peak = blsm_min(z * s / (spread + 1e-9), spread);
        for (double u = -peak - 7; u < 7 - peak; u += step) {
            double weight = step * exp(-u * u / 2) / sqrt(2 * BLSM_PI);
            double p = 1 / (1 + exp(blsm_min(z * s + spread * u, 700)));
            miss += weight * p;
            density += weight * p * (1 - p) * s;
        }
    }
    *value = z > 0 ? log((1 - miss) / miss) : 0;
    *slope = density / (miss * (1 - miss));
}

void blsm_tabulate_integral(blsm_quad *table)
{
    for (int row = 0; row <= BLSM_LAST_ROW; row++) {
        double f[BLSM_LAST_CELL + 1], d[BLSM_LAST_CELL + 1];
        for (int cell = 0; cell <= BLSM_LAST_CELL; cell++) {
            log_odds_at((double)cell / BLSM_CELLS_A_UNIT, (double)row / BLSM_LAST_ROW, f + cell,
                        d + cell);
            d[cell] /= BLSM_CELLS_A_UNIT;
        }
        for (int i = 0; i < BLSM_LAST_CELL; i++) {
            double rise = f[i + 1] - f[i];
            *table++ =
                (blsm_quad){(float)f[i], (float)d[i], (float)(3 * rise - 2 * d[i] - d[i + 1]),
                            (float)(d[i] + d[i + 1] - 2 * rise)};
        }
        *table++ = (blsm_quad){(float)f[BLSM_LAST_CELL], (float)d[BLSM_LAST_CELL], 0, 0};
    }
}
