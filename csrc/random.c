#include "random.h"

/* The rejection loops accept at least 3 times in 4, so only a broken generator gets this far. */
#define MAX_TRIES 200

/* A point drawn uniformly from the unit disc, on neither axis. Returns its squared radius. */
static double point_in_disc(bitgen_t *rng, double *x, double *y)
{
    for (int i = 0; i < MAX_TRIES; i++) {
        *x = 2 * blsm_uniform(rng) - 1;
        *y = 2 * blsm_uniform(rng) - 1;
        double radius2 = *x * *x + *y * *y;
        if (radius2 < 1)
            return radius2;
    }
    *x = *y = 0.5;
    return 0.5;
}

double blsm_normal(bitgen_t *rng)
{
    double x, y, radius2 = point_in_disc(rng, &x, &y);
    return x * sqrt(-2 * log(radius2) / radius2);
}

double blsm_cauchy(bitgen_t *rng)
{
    double x, y;
    point_in_disc(rng, &x, &y);
    return x / y;
}

/* Marsaglia and Tsang's method (2000): a cubed normal, corrected by rejection. */
double blsm_gamma(double shape, bitgen_t *rng)
{
    if (shape == 1)
        return blsm_exponential(rng);
    if (shape < 1) {
        double larger = blsm_gamma(shape + 1, rng);
        return larger * exp(-blsm_exponential(rng) / shape);
    }
    double centre = shape - 1.0 / 3, step = 1 / sqrt(9 * centre);
    for (int i = 0; i < MAX_TRIES; i++) {
        double z = blsm_normal(rng), root = 1 + step * z;
        if (root <= 0)
            continue;
        double cube = root * root * root, u = blsm_uniform(rng), z2 = z * z;
        if (u < 1 - 0.0331 * z2 * z2 || log(u) < 0.5 * z2 + centre * (1 - cube + log(cube)))
            return centre * cube;
    }
    return shape;
}
