/* The one-dimensional integral behind every softmax of normal logits.
 *
 * A softmax is a race: class k arrives at a time c with cumulative hazard exp(x_k + c), and the
 * first to arrive is the response. If x_k is normal with mean mu and variance v, the classes stay
 * independent, and the cumulative hazard becomes
 *
 *     H(mu + c) = -log E exp(-exp(t)),   t ~ N(mu + c, v).
 *
 * Class y then has the probability  integral of H_y' exp(-sum_k H_k) dc.
 *
 * The arrival time is a Gumbel variable plus a normal one, with standard deviation
 * s = sqrt(v + pi^2 / 6). In its standard score z and q = sqrt(pi^2 / 6) / s, log H is so smooth
 * that one polynomial fits it. Its form keeps log H = mu + c exact at v = 0. The rates H' and H''
 * are its own derivatives, so the three always agree. Outside its range, log H goes on straight. */
#ifndef BLSM_EP_HAZARD_H
#define BLSM_EP_HAZARD_H

#include "graph.h"
#include "simd/elementary.h"

#define GUMBEL_SD 1.28254983f
#define EULER_GAMMA 0.57721566f
#define MAX_LOG_HAZARD 25

/* One class's log H, as a polynomial in x = intercept + scale * c, which runs from -1 to 1. */
typedef struct __attribute__((may_alias)) {
    vector terms[BLSM_HAZARD_TERMS], intercept, scale;
} hazard_curve;

typedef struct __attribute__((may_alias)) {
    vector total, rate, rise; /* H, H' and H'' */
} hazard;

/* Each step of a polynomial waits for the one before, so several are always worked side by side. */
#define EACH(i, n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)
#define SIDE_BY_SIDE 4 /* classes */

INLINE vector polynomial(const float *terms, int n_terms, vector x)
{
    vector sum = splat(terms[n_terms - 1]);
    for (int i = n_terms - 2; i >= 0; i--)
        sum = sum * x + terms[i];
    return sum;
}

INLINE void set_curve(hazard_curve *curve, const blsm_ep_tables *tables, vector mean,
                      vector variance)
{
    float centre = (tables->z_high + tables->z_low) / 2, radius = tables->z_high - centre;
    vector inverse_sd = 1 / vsqrt(variance + GUMBEL_SD * GUMBEL_SD);
    vector q = GUMBEL_SD * inverse_sd, blur = 1 - q;
    vector terms[BLSM_HAZARD_TERMS];
    EACH(i, BLSM_HAZARD_TERMS) terms[i] = splat(tables->hazard[i][BLSM_SPREAD_TERMS - 1]);
    for (int power = BLSM_SPREAD_TERMS - 2; power >= 0; power--)
        EACH(i, BLSM_HAZARD_TERMS) terms[i] = terms[i] * (q + q - 1) + tables->hazard[i][power];
    EACH(i, BLSM_HAZARD_TERMS) curve->terms[i] = blur * terms[i];
    curve->terms[0] += GUMBEL_SD * centre - EULER_GAMMA;
    curve->terms[1] += GUMBEL_SD * radius;
    curve->scale = inverse_sd * (1 / radius);
    curve->intercept = (mean + EULER_GAMMA) * curve->scale - centre / radius;
}

/* Sets out[j] to the hazard of curves[j * curve_step] at c[j * c_step], for j below `n`. */
INLINE void hazards_at(const hazard_curve *curves, int curve_step, const vector *c, int c_step,
                       int n, hazard *out)
{
    vector x[BLSM_NODES], beyond[BLSM_NODES], value[BLSM_NODES], slope[BLSM_NODES],
        half_bend[BLSM_NODES];
    EACH(j, n)
    {
        const hazard_curve *curve = curves + j * curve_step;
        vector wanted = curve->intercept + curve->scale * c[j * c_step];
        x[j] = vclamp(wanted, -1, 1);
        beyond[j] = wanted - x[j];
        half_bend[j] = curve->terms[BLSM_HAZARD_TERMS - 1];
        value[j] = half_bend[j] * x[j] + curve->terms[BLSM_HAZARD_TERMS - 2];
        slope[j] = half_bend[j] * x[j] + value[j];
        value[j] = value[j] * x[j] + curve->terms[BLSM_HAZARD_TERMS - 3];
    }
    EACH(i, BLSM_HAZARD_TERMS - 3)
    EACH(j, n)
    {
        half_bend[j] = half_bend[j] * x[j] + slope[j];
        slope[j] = slope[j] * x[j] + value[j];
        value[j] = value[j] * x[j] + curves[j * curve_step].terms[BLSM_HAZARD_TERMS - 4 - i];
    }
    EACH(j, n) value[j] = vmin(value[j] + slope[j] * beyond[j], splat(MAX_LOG_HAZARD));
    EACH(j, n) value[j] = vexp(value[j]);
    EACH(j, n)
    {
        vector scale = curves[j * curve_step].scale, scaled = value[j] * scale;
        out[j] = (hazard){value[j], scaled * slope[j],
                          scaled * scale * (slope[j] * slope[j] + (half_bend[j] + half_bend[j]))};
    }
}

/* Every class's hazard at `c`. */
INLINE void all_hazards(const hazard_curve *curves, size_t n_classes, vector c, hazard *out)
{
    size_t k = 0;
    for (; k + SIDE_BY_SIDE <= n_classes; k += SIDE_BY_SIDE)
        hazards_at(curves + k, 1, &c, 0, SIDE_BY_SIDE, out + k);
    for (; k < n_classes; k++)
        hazards_at(curves + k, 1, &c, 0, 1, out + k);
}

#define RACE_STEPS 48
#define CUBE_ROOT_OF_LAST_HAZARD 2.7f

/* Sets `out` to every class's probability, in a `room` of five vectors a class.
 *
 * In each step of c, the chance that the race ends is shared out in proportion to the growth of the
 * classes' H. That is exact where the hazards are proportional, and sums to 1 with any steps. The
 * steps aim at equal growth in the cube root of the total hazard. */
INLINE void run_race(const hazard_curve *curves, size_t n_classes, vector *room, vector *out)
{
    vector *before = room, *growth = room + n_classes;
    hazard *now = (hazard *)(room + 2 * n_classes);
    vector c = splat(INFINITY), total_before = {0}, survival = splat(1);
    for (size_t k = 0; k < n_classes; k++) {
        c = vmin(c, (-1 - curves[k].intercept) / curves[k].scale);
        before[k] = out[k] = splat(0);
    }
    for (int step = 0; step <= RACE_STEPS; step++) {
        vector total = {0}, rate = {0}, total_growth = {0};
        all_hazards(curves, n_classes, c, now);
        for (size_t k = 0; k < n_classes; k++) {
            total_growth += growth[k] = vmax(now[k].total - before[k], 1e-7f * now[k].total);
            total += before[k] = now[k].total;
            rate += now[k].rate;
        }
        total_before += total_growth;
        vector left = step == RACE_STEPS ? splat(0) : vexp(-total_before);
        /* Early on, the difference of two survivals would be all rounding error. */
        vector ending =
            choose((bits)(total_growth < 0.01f) & (step < RACE_STEPS ? ~0u : 0),
                   survival * total_growth * (1 - 0.5f * total_growth), survival - left);
        vector share = vmax(ending, splat(0)) / total_growth;
        for (size_t k = 0; k < n_classes; k++)
            out[k] += share * growth[k];
        survival = left;
        float root = (float)(step + 1) * (CUBE_ROOT_OF_LAST_HAZARD / RACE_STEPS);
        c += vmax(vlog(root * root * root / total), splat(0.01f)) * total / rate;
    }
}

#endif
