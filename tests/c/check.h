/* What the C tests share. Each is a program that exits with 1 at its first failed check. */
#ifndef BLSM_TEST_CHECK_H
#define BLSM_TEST_CHECK_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <numpy/random/bitgen.h>

#define CHECK(condition) check_true((condition), #condition, __FILE__, __LINE__)

/* The tolerance is absolute. NaN is close to nothing. */
#define CHECK_CLOSE(a, b, tolerance) check_close((a), (b), (tolerance), #a, #b, __FILE__, __LINE__)

static inline void check_true(bool holds, const char *text, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: %s is false\n", file, line, text);
    exit(EXIT_FAILURE);
}

static inline void check_close(double a, double b, double tolerance, const char *a_text,
                               const char *b_text, const char *file, int line)
{
    if (a == b || fabs(a - b) <= tolerance)
        return;
    fprintf(stderr, "%s:%d: %s = %.17g is not within %g of %s = %.17g\n", file, line, a_text, a,
            tolerance, b_text, b);
    exit(EXIT_FAILURE);
}

/* The SplitMix64 algorithm: a scrambled counter, for which any seed is good. */
static inline uint64_t generator_uint64(void *state)
{
    uint64_t bits = *(uint64_t *)state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static inline uint32_t generator_uint32(void *state)
{
    return (uint32_t)(generator_uint64(state) >> 32);
}

static inline double generator_double(void *state)
{
    return (double)(generator_uint64(state) >> 11) * 0x1p-53;
}

/* `state` starts as the seed, and must outlive the generator. */
static inline bitgen_t test_generator(uint64_t *state)
{
    return (bitgen_t){.state = state,
                      .next_uint64 = generator_uint64,
                      .next_uint32 = generator_uint32,
                      .next_double = generator_double,
                      .next_raw = generator_uint64};
}

static inline uint64_t generator_repeat(void *state) { return *(uint64_t *)state; }

/* Gives `bits` for ever, to reach the ends of ranges and of rejection loops. */
static inline bitgen_t stuck_generator(uint64_t *bits)
{
    return (bitgen_t){.state = bits, .next_uint64 = generator_repeat};
}

static inline int check_compare(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* A Kolmogorov-Smirnov test, which uniform values fail once in 10,000 times. Sorts `values`. */
static inline bool looks_uniform(double *values, int n)
{
    double limit = sqrt(log(2 / 1e-4) / (2.0 * n));
    qsort(values, (size_t)n, sizeof(double), check_compare);
    for (int i = 0; i < n; i++)
        if (!(fabs(values[i] - (i + 0.5) / n) + 0.5 / n <= limit))
            return false;
    return true;
}

static inline double standard_normal_cdf(double x) { return 0.5 * erfc(-x / sqrt(2)); }

#endif
