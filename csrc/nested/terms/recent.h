/* The recent past's columns. Each symbol has a vector v. For each half-life L,
 *
 *     z = the sum over the past of 2^(-age / L) v(symbol),
 *     column = (sign(z) log(1 + 4 |z|) - centre) x scale.
 *
 * The integer setting is the vectors' length. The numbers are the centres, the scales and the
 * vectors. */
#include "nested/bytes.h"
#include "simd/elementary.h"

#define N_HALF_LIVES 3

static const float recent_decays[N_HALF_LIVES] = {0.25f, 0.8408964f, 0.9785721f}; /* 1/2, 4, 32 */

typedef struct {
    size_t n_dimensions, width;
    const float *vectors;
    float *sums, *old_sums;
} recent_memory;

static void *recent_start(const blsm_input *input, const blsm_past *past, blsm_arena *arena)
{
    size_t width = (size_t)input->width;
    recent_memory *self = BLSM_NEW(arena, recent_memory, 1);
    if (self)
        *self = (recent_memory){(size_t)input->integers[0], width, input->numbers + 2 * width,
                                BLSM_NEW(arena, float, width),
                                BLSM_NEW(arena, float, width *(size_t)past->most_undoable)};
    return self;
}

static void recent_open(void *memory, const blsm_past *past)
{
    (void)past;
    recent_memory *self = memory;
    memset(self->sums, 0, self->width * sizeof(float));
}

TARGET static void recent_read(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    (void)past;
    recent_memory *self = memory;
    if (slot >= 0)
        memcpy(self->old_sums + (size_t)slot * self->width, self->sums,
               self->width * sizeof(float));
    int32_t symbol = code - BLSM_FIRST_CODE;
    size_t n = self->n_dimensions;
    const float *added = self->vectors + (size_t)(symbol < 0 ? 0 : symbol) * n;
    float is_known = symbol >= 0;
    for (size_t half_life = 0; half_life < N_HALF_LIVES; half_life++) {
        float *restrict sums = self->sums + half_life * n;
        for (size_t i = 0; i < n; i++) /* the tiny number keeps them from becoming subnormal */
            sums[i] = recent_decays[half_life] * sums[i] + (is_known * added[i] + 1e-20f);
    }
}

static void recent_undo(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    (void)past, (void)code;
    recent_memory *self = memory;
    memcpy(self->sums, self->old_sums + (size_t)slot * self->width, self->width * sizeof(float));
}

TARGET static void recent_columns(const blsm_input *input, void *memory, const blsm_past *past,
                                  void *row)
{
    (void)past;
    const recent_memory *self = memory;
    const float *centre = input->numbers, *scale = centre + self->width;
    for (size_t i = 0; i < self->width; i += LANES) {
        vector sums = LOAD(self->sums + i), squashed = signed_like(vlog(1 + 4 * vabs(sums)), sums);
        to_bytes((int8_t *)row + i, (squashed - LOAD(centre + i)) * LOAD(scale + i));
    }
}

static const blsm_source recent_source = {
    .name = "recent",
    .looks_far = true,
    .start = recent_start,
    .open = recent_open,
    .read = recent_read,
    .undo = recent_undo,
    .at_case = recent_columns,
};
