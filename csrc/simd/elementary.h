/* Elementary functions of vectors, good to a few units in the last place. */
#ifndef BLSM_ELEMENTARY_H
#define BLSM_ELEMENTARY_H

#include "vector.h"

#ifdef SINGLE
/* For x of at most 80. Anything under -40 counts as -40, which keeps products from underflowing.
 * exp(x) = 2^n exp(r) with |r| <= log(2) / 2, where 7 terms of the series are enough. */
INLINE vector vexp(vector x)
{
    x = vmax(x, splat(-40));
    vector shifted = x * 1.442695f + 0x1.8p23f; /* leaves n in the lowest bits */
    vector r = x - (shifted - 0x1.8p23f) * 0.6931472f, r2 = r * r;
    vector low = (1 + r) + r2 * (1.0f / 2 + r * (1.0f / 6));
    vector series = low + r2 * r2 * ((1.0f / 24 + r * (1.0f / 120)) + r2 * (1.0f / 720));
    return (vector)((bits)series + ((bits)shifted << 23));
}

/* For positive, normal x. With x = 2^n m and m near 1, log(m) = 2 atanh((m - 1) / (m + 1)). */
INLINE vector vlog(vector x)
{
    integers n = (integers)((bits)x - (bits)splat(0.70710678f)) >> 23;
    vector m = (vector)((bits)x - ((bits)n << 23)), f = (m - 1) / (m + 1), f2 = f * f;
    return CONVERT(n) * 0.6931472f + f * (2 + f2 * (2.0f / 3 + f2 * (2.0f / 5 + f2 * (2.0f / 7))));
}

/* For |x| of at most pi / 2. */
INLINE vector vsin(vector x)
{
    vector x2 = x * x, high = -1.0f / 5040 + x2 * (1.0f / 362880 - x2 * (1.0f / 39916800));
    return x + x * x2 * (-1.0f / 6 + x2 * (1.0f / 120 + x2 * high));
}
#else
#define LN2_HIGH 0x1.62e42feep-1 /* short enough that its multiples are exact */
#define LN2_LOW 0x1.a39ef35793c76p-33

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

#endif
