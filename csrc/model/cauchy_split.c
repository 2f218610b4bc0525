/* Write a and b for the widths and s for the total. Seen from x, the density has its poles at
 * u = -x + ia and v = s - x + ib, and at their conjugates. Partial fractions give
 *
 *     pi (a + b) F(x) = b arg u + a arg v - 2ab Re[(log u - log v) / (u - v)].
 *
 * This is the paper's formula regrouped, as a mixture of two Cauchy CDFs less a correction that is
 * never larger. The paper's 0/0 at s = 0, a = b is now a slope of the logarithm, which log1p gives
 * accurately. The terms cancel only far into the lower tail, where a series takes over. */
#include "cauchy_split.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

#include "family.h"
#include "runtime.h"

/* Beyond TAIL_START times the poles' spread, TAIL_TERMS terms reach double precision. */
#define TAIL_START 8
#define TAIL_TERMS 20

/* 64 bisections exhaust the doubles, which bounds the search. */
#define STEPS_PER_BISECTION 4
#define MAX_STEPS (65 * STEPS_PER_BISECTION)
#define TOLERANCE 1e-14 /* relative, in probability */
#define FARTHEST 1e300  /* beyond every quantile */

/* Re[(log u - log v) / (u - v)]. Lengths are divided before they are multiplied, for range. */
static double log_slope(double x, double s, double a, double b)
{
    double gap = hypot(s, a - b), length = hypot(s - x, b);
    double v_re = (s - x) / length, v_im = b / length;
    if (gap < DBL_EPSILON * length)
        return v_re / length;

    double gap_re = -s / gap, gap_im = (a - b) / gap, log_re, log_im;
    if (gap < 0.5 * length) {
        /* u / v = 1 + w, where w comes from the inputs and not from the rounded u and v. */
        double w_re = gap / length * (gap_re * v_re + gap_im * v_im);
        double w_im = gap / length * (gap_im * v_re - gap_re * v_im);
        log_re = 0.5 * log1p(w_re * (2 + w_re) + w_im * w_im);
        log_im = atan2(w_im, 1 + w_re);
    } else {
        log_re = log(hypot(x, a) / length);
        log_im = atan2(a, -x) - atan2(b, s - x);
    }
    return (log_re * gap_re + log_im * gap_im) / gap;
}

/* Divides a power series, in place, by 1 + linear z + quadratic z^2. */
static void divide_series(double *terms, double linear, double quadratic)
{
    terms[1] -= linear * terms[0];
    for (int k = 2; k < TAIL_TERMS; k++)
        terms[k] -= linear * terms[k - 1] + quadratic * terms[k - 2];
}

/* Integrates the density as a series in 1 / (s/2 - t). Takes lengths in units of s/2 - x. */
static double tail_integral(double s, double a, double b)
{
    double terms[TAIL_TERMS] = {1}, sum = 0;
    divide_series(terms, -s, 0.25 * s * s + a * a);
    divide_series(terms, s, 0.25 * s * s + b * b);
    for (int k = TAIL_TERMS - 1; k >= 0; k--)
        sum += terms[k] / (k + 3);
    return (s * s + (a + b) * (a + b)) * sum;
}

double blsm_cauchy_split_cdf(double x, double total, double matched, double rest)
{
    double s = total, a = matched, b = rest;
    double joint_width = a * b / (a + b), distance = 0.5 * s - x;
    if (x == INFINITY)
        return 1;
    if (distance > TAIL_START * hypot(s, a + b)) {
        double integral = tail_integral(s / distance, a / distance, b / distance);
        return joint_width / distance * integral / BLSM_PI;
    }
    double mixture = b / (a + b) * atan2(a, -x) + a / (a + b) * atan2(b, s - x);
    double probability = (mixture - 2 * joint_width * log_slope(x, s, a, b)) / BLSM_PI;
    return probability > 1 ? 1 : probability;
}

/* Numbers the doubles in increasing order. */
static int64_t rank_of(double x)
{
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits < 0 ? -(bits & INT64_MAX) : bits;
}

/* Has as many doubles on either side, so bisection is as quick across 300 decades as within one. */
static double middle_double(double low, double high)
{
    uint64_t count = (uint64_t)rank_of(high) - (uint64_t)rank_of(low);
    int64_t rank = rank_of(low) + (int64_t)(count / 2), bits = rank < 0 ? -rank : rank;
    double size;
    memcpy(&size, &bits, sizeof size);
    return rank < 0 ? -size : size;
}

/* The Illinois method: false position, halving the error of an end that stays put twice. */
static double lower_quantile(double q, double s, double a, double b)
{
    /* The density is at most twice the mixture's, so less than q lies beyond `reach`. */
    double reach = fmin(2 * (a * b / (a + b)) / q, FARTHEST);
    double low = nextafter(fmin(s, 0) - reach, -INFINITY);
    double high = nextafter(fmax(s, 0) + reach, INFINITY);
    double shortfall = q - blsm_cauchy_split_cdf(low, s, a, b);
    double excess = blsm_cauchy_split_cdf(high, s, a, b) - q;
    int last_side = 0;
    for (int step = 1; step <= MAX_STEPS; step++) {
        double x = low + (high - low) * (shortfall / (shortfall + excess));
        if (step % STEPS_PER_BISECTION == 0 || !(low < x && x < high))
            x = middle_double(low, high);
        if (x == low)
            break;
        double error = blsm_cauchy_split_cdf(x, s, a, b) - q;
        if (fabs(error) <= TOLERANCE * q)
            return x;
        if (error < 0) {
            low = x;
            shortfall = -error;
            excess *= last_side < 0 ? 0.5 : 1;
        } else {
            high = x;
            excess = error;
            shortfall *= last_side > 0 ? 0.5 : 1;
        }
        last_side = error < 0 ? -1 : 1;
    }
    return high;
}

double blsm_cauchy_split_ppf(double q, double total, double matched, double rest)
{
    if (!(q > 0 && q < 1))
        return q == 0 ? -INFINITY : q == 1 ? INFINITY : NAN;
    /* Only the lower tail keeps its precision, so the upper one is found in the mirror image. */
    return q <= 0.5 ? lower_quantile(q, total, matched, rest)
                    : -lower_quantile(1 - q, -total, matched, rest);
}
