/* Vectors of LANES doubles, with elementary functions good to a few units in the last place. */
#ifndef BLSM_VECTOR_H
#define BLSM_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "kernels.h"

#define INLINE TARGET static inline __attribute__((always_inline))

/* Like the intrinsics' own types, these may stand for plain arrays at any address. */
typedef double vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define LN2_HIGH 0x1.62e42feep-1 /* short enough that its multiples are exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define SIGN_BIT (UINT64_C(1) << 63)

/* Spelled out lane by lane, which compilers turn into better code than they do a loop. */
#if LANES == 2
#define EACH_LANE(f, x, i) ((vector){f(x, i, 0), f(x, i, 1)})
#elif LANES == 4
#define EACH_LANE(f, x, i) ((vector){f(x, i, 0), f(x, i, 1), f(x, i, 2), f(x, i, 3)})
#else
#define EACH_LANE(f, x, i)                                                                         \
    ((vector){f(x, i, 0), f(x, i, 1), f(x, i, 2), f(x, i, 3), f(x, i, 4), f(x, i, 5), f(x, i, 6),  \
              f(x, i, 7)})
#endif
#define INDEXED(x, indices, lane) (x)[(indices)[lane]]
#define IN_ORDER(x, unused, lane) (x)[lane]
#define GATHER(x, indices) EACH_LANE(INDEXED, x, indices)
#define WIDEN(x) EACH_LANE(IN_ORDER, x, 0) /* from floats or integers */

INLINE vector splat(double x) { return x - (vector){0}; }

INLINE vector choose(bits mask, vector yes, vector no)
{
    return (vector)((mask & (bits)yes) | (~mask & (bits)no));
}

INLINE vector vabs(vector x) { return (vector)((bits)x & ~SIGN_BIT); }

/* `magnitude`, which is not negative, with the sign of `x`. */
INLINE vector signed_like(vector magnitude, vector x)
{
    return (vector)((bits)magnitude | ((bits)x & SIGN_BIT));
}

INLINE double sum_lanes(vector x)
{
    double total = 0;
    for (int i = 0; i < LANES; i++)
        total += x[i];
    return total;
}

#ifdef NATIVE
INLINE vector vmax(vector a, vector b) { return NATIVE(max)(a, b); }
INLINE vector vmin(vector a, vector b) { return NATIVE(min)(a, b); }
INLINE vector vsqrt(vector x) { return NATIVE(sqrt)(x); }
#else
INLINE vector vmax(vector a, vector b) { return choose((bits)(a > b), a, b); }
INLINE vector vmin(vector a, vector b) { return choose((bits)(a < b), a, b); }

INLINE vector vsqrt(vector x)
{
    for (int i = 0; i < LANES; i++)
        x[i] = sqrt(x[i]);
    return x;
}
#endif

/* For x of at most 700; anything under -700 counts as -700.
 * exp(x) = 2^n exp(r) with |r| <= log(2) / 2, where 13 terms of the series are enough. They are
 * summed in pairs, so that few operations wait for each other. */
INLINE vector vexp(vector x)
{
    x = vmax(x, splat(-700));
    vector shifted = x * 1.4426950408889634 + 0x1.8p52; /* leaves n in the lowest bits */
    vector n = shifted - 0x1.8p52, r = x - n * LN2_HIGH - n * LN2_LOW;
    vector r2 = r * r, r4 = r2 * r2;
    vector low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    vector middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    vector high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    vector series = low + r4 * (middle + r4 * (high + r4 * (1.0 / 479001600)));
    return (vector)((bits)series + ((bits)shifted << 52));
}

/* For positive, normal x. With x = 2^n m and m near 1, log(m) = 2 atanh((m - 1) / (m + 1)). */
INLINE vector vlog(vector x)
{
    bits exponent = ((bits)x + ((bits)splat(1) - (bits)splat(0.70710678118654752))) >> 52;
    vector m = (vector)((bits)x - ((exponent - 1023) << 52));
    vector n = (vector)(exponent | (bits)splat(0x1p52)) - (0x1p52 + 1023);
    vector f = (m - 1) / (m + 1), f2 = f * f, f4 = f2 * f2, f8 = f4 * f4;
    vector low = (2 + f2 * (2.0 / 3)) + f4 * (2.0 / 5 + f2 * (2.0 / 7));
    vector middle = (2.0 / 9 + f2 * (2.0 / 11)) + f4 * (2.0 / 13 + f2 * (2.0 / 15));
    vector series = low + f8 * (middle + f8 * (2.0 / 17 + f2 * (2.0 / 19)));
    return n * LN2_HIGH + (f * series + n * LN2_LOW);
}

/* For |x| of at most pi / 2. */
INLINE vector vsin(vector x)
{
    vector x2 = x * x, series = splat(1.0 / 51090942171709440000.0);
    series = series * x2 - 1.0 / 121645100408832000.0;
    series = series * x2 + 1.0 / 355687428096000.0;
    series = series * x2 - 1.0 / 1307674368000.0;
    series = series * x2 + 1.0 / 6227020800.0;
    series = series * x2 - 1.0 / 39916800;
    series = series * x2 + 1.0 / 362880;
    series = series * x2 - 1.0 / 5040;
    series = series * x2 + 1.0 / 120;
    series = series * x2 - 1.0 / 6;
    return x + x * x2 * series;
}

#endif
