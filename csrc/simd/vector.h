/* Vectors of VECTOR_BYTES, which hold doubles, or floats if SINGLE is defined.
 *
 * An instruction set's header comes first. It defines VECTOR_BYTES and TARGET, and may define
 * NATIVE_SINGLE and NATIVE_DOUBLE to name the processor's own max, min and sqrt. */
#ifndef BLSM_VECTOR_H
#define BLSM_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "runtime.h"

#define INLINE TARGET static inline __attribute__((always_inline))

#ifdef SINGLE
#define LANES (VECTOR_BYTES / 4)
#define NATIVE NATIVE_SINGLE
typedef float real;
typedef uint32_t real_bits;
#else
#define LANES (VECTOR_BYTES / 8)
#define NATIVE NATIVE_DOUBLE
typedef double real;
typedef uint64_t real_bits;
#endif

/* Like the intrinsics' own types, these may stand for plain arrays at any address. */
#define VECTOR_OF(type)                                                                            \
    type __attribute__((vector_size(sizeof(type) * LANES), aligned(4), may_alias))
typedef VECTOR_OF(real) vector;
typedef VECTOR_OF(real_bits) bits;
typedef VECTOR_OF(float) floats;
typedef VECTOR_OF(int32_t) integers;

/* Spelled out lane by lane, which compilers turn into better code than they do a loop. */
#define TWO(f, x, i, lane) f(x, i, lane), f(x, i, lane + 1)
#define FOUR(f, x, i, lane) TWO(f, x, i, lane), TWO(f, x, i, lane + 2)
#define EIGHT(f, x, i, lane) FOUR(f, x, i, lane), FOUR(f, x, i, lane + 4)
#if LANES == 2
#define EACH_LANE(f, x, i) ((vector){TWO(f, x, i, 0)})
#elif LANES == 4
#define EACH_LANE(f, x, i) ((vector){FOUR(f, x, i, 0)})
#elif LANES == 8
#define EACH_LANE(f, x, i) ((vector){EIGHT(f, x, i, 0)})
#else
#define EACH_LANE(f, x, i) ((vector){EIGHT(f, x, i, 0), EIGHT(f, x, i, 8)})
#endif
#define INDEXED(x, indices, lane) (x)[(indices)[lane]]
#define IN_ORDER(x, unused, lane) (x)[lane]
#define GATHER(x, indices) EACH_LANE(INDEXED, x, indices)
/* From floats or integers. */
#ifdef SINGLE
#define CONVERT(x) __builtin_convertvector(x, vector)
#else
#define CONVERT(x) EACH_LANE(IN_ORDER, x, 0)
#endif

#define SIGN_BIT (~((real_bits) - 1 >> 1))

INLINE vector splat(real x) { return x - (vector){0}; }

INLINE vector choose(bits mask, vector yes, vector no)
{
    return (vector)((mask & (bits)yes) | (~mask & (bits)no));
}

/* 0 in the other lanes. */
INLINE vector only(bits mask, vector x) { return (vector)(mask & (bits)x); }

INLINE bool all_lanes(bits mask)
{
    real_bits all = mask[0];
    for (int i = 1; i < LANES; i++)
        all &= mask[i];
    return all;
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

#ifdef NATIVE_SINGLE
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

INLINE vector vclamp(vector x, real low, real high)
{
    return vmin(vmax(x, splat(low)), splat(high));
}

#endif
