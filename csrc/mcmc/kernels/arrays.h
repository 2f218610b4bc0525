/* Exponentials, random draws and softmaxes, an array at a time. */
#include "mcmc/kernels.h"
#include "simd/softmax.h"

#define BATCH 64 /* vectors of random bits fetched before any is used */

/* Stores the first `room` lanes, or all of them. */
INLINE void store_some(double *out, vector x, size_t room)
{
    if (room >= LANES)
        *(vector *)out = x;
    else
        memcpy(out, &x, room * sizeof(double));
}

TARGET static void exp_array(double *x, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vector chunk = {0};
        if (n - i >= LANES)
            chunk = *(vector *)(x + i);
        else
            memcpy(&chunk, x + i, (n - i) * sizeof(double));
        store_some(x + i, vexp(vmin(chunk, splat(700))), n - i);
    }
}

/* Strictly between 0 and 1. */
INLINE vector to_uniform(bits raw)
{
    return (vector)((raw >> 12) | (bits)splat(1)) - (1 - 0x1p-53);
}

/* The sine and cosine of a uniform angle between -pi / 2 and pi / 2. */
INLINE void half_turn(bits raw, vector *sine, vector *cosine)
{
    vector turn = to_uniform(raw) - 0.5;
    *sine = vsin(BLSM_PI * turn);
    *cosine = vsin(BLSM_PI * (0.5 - vabs(turn)));
}

/* Each turns two vectors of random bits into two vectors of draws. */
INLINE void normal_pair(const bits *raw, vector *pair)
{
    vector radius = vsqrt(-2 * vlog(to_uniform(raw[0]))), sine, cosine;
    half_turn(raw[1], &sine, &cosine);
    pair[0] = radius * (cosine - sine) * (cosine + sine);
    pair[1] = radius * 2 * sine * cosine;
}

INLINE void cauchy_pair(const bits *raw, vector *pair)
{
    for (int i = 0; i < 2; i++) {
        vector sine, cosine;
        half_turn(raw[i], &sine, &cosine);
        pair[i] = sine / cosine;
    }
}

INLINE void exponential_pair(const bits *raw, vector *pair)
{
    for (int i = 0; i < 2; i++)
        pair[i] = -vlog(to_uniform(raw[i]));
}

INLINE void fill(bitgen_t *rng, double *out, size_t n, void (*transform)(const bits *, vector *))
{
    for (size_t done = 0; done < n; done += BATCH * LANES) {
        uint64_t raw[BATCH * LANES];
        size_t count = n - done < BATCH * LANES ? n - done : BATCH * LANES;
        for (size_t i = 0; i < (count + 2 * LANES - 1) / (2 * LANES) * 2 * LANES; i++)
            raw[i] = rng->next_uint64(rng->state);
        for (size_t i = 0; i < count; i += 2 * LANES) {
            vector pair[2];
            transform((const bits *)(raw + i), pair);
            store_some(out + done + i, pair[0], count - i);
            if (count - i > LANES)
                store_some(out + done + i + LANES, pair[1], count - i - LANES);
        }
    }
}

TARGET static void normal_array(bitgen_t *rng, double *out, size_t n)
{
    fill(rng, out, n, normal_pair);
}

TARGET static void cauchy_array(bitgen_t *rng, double *out, size_t n)
{
    fill(rng, out, n, cauchy_pair);
}

TARGET static void exponential_array(bitgen_t *rng, double *out, size_t n)
{
    fill(rng, out, n, exponential_pair);
}

TARGET static void add_softmax(const blsm_logit_block *block, const double *variates, double sign)
{
    size_t n_free = block->n_free, stride = block->stride;
    vector *weights = (vector *)block->scratch, top, fixed;
    double *totals = block->totals + (n_free == 1 ? stride : 0);
    for (size_t row = 0; row < block->n_rows; row += LANES) {
        vector width = sign * *(vector *)(block->widths + row);
        for (size_t k = 0; k < n_free; k++)
            weights[k] = *(vector *)(block->centres + k * stride + row) + width * variates[k];
        vector inverse = 1 / weigh_classes(weights, n_free, weights, &top, &fixed);
        for (size_t k = 0; k < n_free; k++)
            *(vector *)(totals + k * stride + row) += weights[k] * inverse;
        if (n_free == 1)
            *(vector *)(block->totals + row) += fixed * inverse;
    }
}
