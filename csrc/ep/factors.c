#include "factors.h"

static inline double limited(const blsm_factors *factors, double product, int32_t order)
{
    return blsm_clamp(product, factors->least, factors->most[order]);
}

/* A run's orders with a symbol of their own are from `first` up to `end`, and those beyond the
 * depth from `deep` on. */
typedef struct {
    int32_t first, end, deep;
} run_parts;

static inline run_parts parts_of(const blsm_runs *runs, size_t r)
{
    int32_t low = runs->low[r], high = runs->high[r], depth = runs->depth;
    return (run_parts){low ? low : 1, (high < depth ? high : depth) + 1,
                       low > depth ? low : depth + 1};
}

void blsm_run_variances(const blsm_runs *runs, const blsm_factors *factors, const double *tails,
                        float *out, size_t stride)
{
    double carried[BLSM_MAX_FACTOR_DEPTH + 1] = {1};
    const int32_t *symbol = runs->symbols;
    for (size_t r = 0; r < runs->n_runs; r++) {
        run_parts run = parts_of(runs, r);
        double variance = runs->low[r] == 0 && runs->high[r] >= 0 ? tails[0] - tails[1] : 0;
        for (int32_t o = run.first; o < run.end; o++, symbol++) {
            double product = limited(factors, carried[o - 1] * factors->own[*symbol], o);
            variance += product * (tails[o] - tails[o + 1]);
            carried[o] = carried[o - 1] * factors->carry[*symbol];
        }
        if (runs->high[r] >= run.deep)
            variance += limited(factors, carried[runs->depth], runs->depth + 1) *
                        (tails[run.deep] - tails[runs->high[r] + 1]);
        out[r * stride] = (float)variance;
    }
}

/* The patterns that are in hand, by order. */
typedef struct {
    int32_t length, symbols[BLSM_MAX_FACTOR_DEPTH + 1];
    double behind[BLSM_MAX_FACTOR_DEPTH + 1]; /* the slopes of the longer patterns so far */
} path;

/* Drops the patterns of `order` and above, each of whose carries acts on all that lay behind it. */
static inline void back_to(path *self, int32_t order, double *carry_slopes)
{
    for (; self->length >= order; self->length--) {
        carry_slopes[self->symbols[self->length]] += self->behind[self->length];
        self->behind[self->length - 1] += self->behind[self->length];
    }
}

void blsm_run_slopes(const blsm_runs *runs, const blsm_factors *factors, const double *tails,
                     const float *by_slot, const int32_t *slot, const blsm_factor_slopes *out)
{
    double carried[BLSM_MAX_FACTOR_DEPTH + 1] = {1};
    path now = {0};
    const int32_t *symbol = runs->symbols;
    for (size_t r = 0; r < runs->n_runs; r++) {
        run_parts run = parts_of(runs, r);
        double slope = by_slot[slot[r]];
        back_to(&now, run.first, out->carry);
        for (int32_t o = run.first; o < run.end; o++, symbol++) {
            double share = slope * limited(factors, carried[o - 1] * factors->own[*symbol], o);
            out->tails[o] += share;
            out->tails[o + 1] -= share;
            share *= tails[o] - tails[o + 1];
            out->own[*symbol] += share;
            now.behind[o - 1] += share;
            now.behind[now.length = o] = 0;
            now.symbols[o] = *symbol;
            carried[o] = carried[o - 1] * factors->carry[*symbol];
        }
        if (runs->high[r] >= run.deep) {
            double share = slope * limited(factors, carried[runs->depth], runs->depth + 1);
            out->tails[run.deep] += share;
            out->tails[runs->high[r] + 1] -= share;
            now.behind[runs->depth] += share * (tails[run.deep] - tails[runs->high[r] + 1]);
        }
    }
    back_to(&now, 1, out->carry);
}

void blsm_run_rates(const blsm_runs *pairs, const blsm_factors *factors, const double *tails,
                    const blsm_factor_slopes *out, size_t stride)
{
    blsm_runs pair = *pairs;
    pair.n_runs = 2;
    for (size_t row = 0; row < pairs->n_runs / 2 * stride; row += stride) {
        blsm_factor_slopes rates = {out->own + row, out->carry + row, out->tails + row};
        blsm_run_slopes(&pair, factors, tails, (float[]){0, 1}, (int32_t[]){0, 1}, &rates);
        pair.symbols += parts_of(&pair, 1).end - 1;
        pair.low += 2;
        pair.high += 2;
    }
}
