/* Between records of two or four floats, and vectors that hold one field of several records.
 * Loading whole records and transposing them is far quicker than gathering each field. */
#ifndef BLSM_NESTED_RECORDS_H
#define BLSM_NESTED_RECORDS_H

#include "patterns.h"
#include "simd/vector.h"

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (integers){__VA_ARGS__})
#endif

/* Each half of a wide vector is shuffled alike. Lane i and lane i + 4 are loaded together. */
#if LANES == 4
#define BY_HALF(x, y, a, b, c, d) SHUFFLE(x, y, a, b, c, d)
#define LOAD_LANE(base, index, lane) (*(const vector *)((base) + (index)[lane]))
#else
#define WIDE(i) ((i) + (i) / 4 * 4)
#define BY_HALF(x, y, a, b, c, d)                                                                  \
    SHUFFLE(x, y, WIDE(a), WIDE(b), WIDE(c), WIDE(d), WIDE(a) + 4, WIDE(b) + 4, WIDE(c) + 4,       \
            WIDE(d) + 4)
#define LOAD_LANE(base, index, lane)                                                               \
    ((vector)_mm256_loadu2_m128((const float *)((base) + (index)[lane + 4]),                       \
                                (const float *)((base) + (index)[lane])))
#endif

typedef struct {
    vector a, b, c, d;
} fields;

INLINE fields transpose(fields x)
{
    vector ab_low = BY_HALF(x.a, x.b, 0, 4, 1, 5), cd_low = BY_HALF(x.c, x.d, 0, 4, 1, 5);
    vector ab_high = BY_HALF(x.a, x.b, 2, 6, 3, 7), cd_high = BY_HALF(x.c, x.d, 2, 6, 3, 7);
    return (fields){BY_HALF(ab_low, cd_low, 0, 1, 4, 5), BY_HALF(ab_low, cd_low, 2, 3, 6, 7),
                    BY_HALF(ab_high, cd_high, 0, 1, 4, 5), BY_HALF(ab_high, cd_high, 2, 3, 6, 7)};
}

/* Of quads or pairs. It reads four floats of each, so an array of pairs needs one to spare. */
#define GATHER_FIELDS(base, index)                                                                 \
    transpose((fields){LOAD_LANE(base, index, 0), LOAD_LANE(base, index, 1),                       \
                       LOAD_LANE(base, index, 2), LOAD_LANE(base, index, 3)})

/* Calls `action` with each lane's number and record. */
#define ON_HALF(action, x, half)                                                                   \
    action(4 * half, QUAD_OF(x.a, half)), action(4 * half + 1, QUAD_OF(x.b, half)),                \
        action(4 * half + 2, QUAD_OF(x.c, half)), action(4 * half + 3, QUAD_OF(x.d, half))
#if LANES == 4
#define QUAD_OF(x, half) ((blsm_quad)(x))
#define EACH_RECORD(action, x) ON_HALF(action, x, 0)
#else
#define QUAD_OF(x, half) ((blsm_quad)_mm256_extractf128_ps((__m256)(x), half))
#define EACH_RECORD(action, x) ON_HALF(action, x, 0), ON_HALF(action, x, 1)
#endif

INLINE void store_quads(blsm_quad *quads, fields x)
{
    x = transpose(x);
#define STORE(lane, record) quads[lane] = record
    EACH_RECORD(STORE, x);
}

INLINE void add_to_quads(blsm_quad *quads, const int32_t *index, fields x)
{
    x = transpose(x);
#define ADD(lane, record) quads[index[lane]] += record
    EACH_RECORD(ADD, x);
}

INLINE fields load_pairs(const blsm_pair *pairs)
{
    vector x = ((const vector *)pairs)[0], y = ((const vector *)pairs)[1];
#if LANES == 8
    vector low = SHUFFLE(x, y, 0, 1, 2, 3, 8, 9, 10, 11);
    y = SHUFFLE(x, y, 4, 5, 6, 7, 12, 13, 14, 15);
    x = low;
#endif
    return (fields){.a = BY_HALF(x, y, 0, 2, 4, 6), .b = BY_HALF(x, y, 1, 3, 5, 7)};
}

INLINE void store_pairs(blsm_pair *pairs, vector a, vector b)
{
    vector x = BY_HALF(a, b, 0, 4, 1, 5), y = BY_HALF(a, b, 2, 6, 3, 7);
#if LANES == 8
    vector low = SHUFFLE(x, y, 0, 1, 2, 3, 8, 9, 10, 11);
    y = SHUFFLE(x, y, 4, 5, 6, 7, 12, 13, 14, 15);
    x = low;
#endif
    ((vector *)pairs)[0] = x;
    ((vector *)pairs)[1] = y;
}

INLINE void add_to_pairs(blsm_pair *pairs, const int32_t *index, vector a, vector b)
{
    blsm_pair records[LANES];
    store_pairs(records, a, b);
    __asm__("" : "+m"(records)); /* else the compiler picks the vectors apart, which is slower */
    for (int lane = 0; lane < LANES; lane++)
        pairs[index[lane]] += records[lane];
}

#define LOAD(values) (*(const vector *)(values))

#endif
