/* Features are kept as bytes, so that a case's fit in a cache line. */
#ifndef BLSM_NESTED_BYTES_H
#define BLSM_NESTED_BYTES_H

#include "past.h"
#include "records.h"

/* In BLSM_UNITs. Compilers do not find the instructions for these by themselves. */
INLINE vector from_bytes(const int8_t *values)
{
#if LANES == 8
    return (vector)_mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)values)));
#else
    int32_t word;
    memcpy(&word, values, sizeof word);
    return CONVERT((integers)((bits)((integers){0} + word) * (bits){1 << 24, 1 << 16, 1 << 8, 1}) >>
                   24);
#endif
}

INLINE void to_bytes(int8_t *values, vector x)
{
    /* Adding so large a number rounds it, and leaves it in the lowest bits. */
    bits rounded = (bits)(vclamp(x * BLSM_UNIT, -127, 127) + 0x1.8p23f);
#if LANES == 8
    __m256i low = (__m256i)(rounded & 255);
    __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
    _mm_storel_epi64((void *)values, _mm_packus_epi16(words, words));
#else
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = (int8_t)(uint8_t)rounded[lane];
#endif
}

INLINE blsm_quad fold(vector x)
{
#if LANES == 8
    return QUAD_OF(x, 0) + QUAD_OF(x, 1);
#else
    return (blsm_quad)x;
#endif
}

INLINE float total_of(vector x)
{
    blsm_quad folded = fold(x);
    return (folded[0] + folded[2]) + (folded[1] + folded[3]);
}

/* Lane i gets the total of x[i]. */
INLINE vector totals_of(const vector *x)
{
#if LANES == 8
#define HALVES(i)                                                                                  \
    (SHUFFLE(x[i], x[i + 4], 0, 1, 2, 3, 8, 9, 10, 11) +                                           \
     SHUFFLE(x[i], x[i + 4], 4, 5, 6, 7, 12, 13, 14, 15))
#else
#define HALVES(i) x[i]
#endif
    fields parts = transpose((fields){HALVES(0), HALVES(1), HALVES(2), HALVES(3)});
    return (parts.a + parts.b) + (parts.c + parts.d);
}

#endif
