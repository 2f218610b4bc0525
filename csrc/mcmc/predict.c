/* A logit is centre + width * (a standard variate). The centre holds the whole groups and the
 * matched parts, and the width the unseen patterns. A Gaussian split is normal too, so its
 * variance joins the width and it needs no draw of its own. Each variate is also used negated,
 * which cancels most of its noise. */
#include "predict.h"

#include <string.h>

#include "model/split.h"

#define MAX_TRIES 24

typedef struct {
    const blsm_draws *draws;
    const blsm_matches *matches;
    const blsm_noise *noise;
    size_t n_free;
    int64_t *n_shared;  /* by row: how many whole groups it opens with that the row before has */
    double *running;    /* the sums of the first 0, 1, 2... whole groups of a row */
    double *powers;     /* by span */
    double *whole_sums; /* like `centres` */
    blsm_logit_block block;
} predictor;

/* Returns the most whole groups of any row. */
static int64_t find_shared(predictor *self)
{
    const int64_t *first = self->matches->first_whole;
    const int32_t *whole = self->matches->whole;
    int64_t longest = 0, before = 0;
    for (int32_t row = 0; row < self->matches->n_rows; row++) {
        int64_t length = first[row + 1] - first[row], n = 0;
        while (n < length && n < before && whole[first[row] + n] == whole[first[row - 1] + n])
            n++;
        self->n_shared[row] = n;
        longest = length > longest ? length : longest;
        before = length;
    }
    return longest;
}

static void sum_whole_groups(predictor *self, const float *values, double *sums)
{
    const blsm_matches *matches = self->matches;
    size_t n_free = self->n_free;
    for (int32_t row = 0; row < matches->n_rows; row++) {
        double *sum = self->running + (size_t)self->n_shared[row] * n_free;
        int64_t end = matches->first_whole[row + 1];
        for (int64_t i = matches->first_whole[row] + self->n_shared[row]; i < end; i++) {
            const float *value = values + matches->whole[i] * n_free;
            for (size_t k = 0; k < n_free; k++)
                sum[n_free + k] = sum[k] + value[k];
            sum += n_free;
        }
        for (size_t k = 0; k < n_free; k++)
            sums[k * self->block.stride + row] = sum[k];
    }
}

static void add_gaussian_parts(predictor *self, const float *values)
{
    const blsm_matches *matches = self->matches;
    for (int32_t row = 0; row < matches->n_rows; row++) {
        double power = self->powers[matches->unseen[row]], share, variance;
        for (int64_t i = matches->first_part[row]; i < matches->first_part[row + 1]; i++) {
            blsm_gaussian_split_moments(self->powers[matches->matched[i]],
                                        self->powers[matches->rest[i]], &share, &variance);
            power += variance;
            for (size_t k = 0; k < self->n_free; k++)
                self->block.centres[k * self->block.stride + row] +=
                    share * values[matches->part[i] * self->n_free + k];
        }
        self->block.widths[row] = sqrt(power);
    }
}

static const double *next_try(const blsm_noise *noise, int64_t *position)
{
    const double *numbers = noise->tries + 3 * *position;
    *position = *position + 1 == noise->n_tries ? 0 : *position + 1;
    return numbers;
}

static double split_cauchy(const blsm_noise *noise, int64_t *position, double total, double matched,
                           double rest)
{
    double part;
    for (int i = 0; i < MAX_TRIES; i++) {
        const double *numbers = next_try(noise, position);
        if (blsm_cauchy_split_try(total, matched, rest, numbers[0], numbers[1], numbers[2], &part))
            return part;
    }
    return blsm_cauchy_split_ppf(next_try(noise, position)[1], total, matched, rest);
}

static void add_cauchy_parts(predictor *self, const float *values, int64_t repeat)
{
    const blsm_matches *matches = self->matches;
    int64_t start = repeat * self->noise->stride % self->noise->n_tries;
    memcpy(self->block.centres, self->whole_sums,
           self->n_free * self->block.stride * sizeof(double));
    for (int32_t row = 0; row < matches->n_rows; row++) {
        int64_t position = start;
        for (int64_t i = matches->first_part[row]; i < matches->first_part[row + 1]; i++)
            for (size_t k = 0; k < self->n_free; k++)
                self->block.centres[k * self->block.stride + row] += split_cauchy(
                    self->noise, &position, values[matches->part[i] * self->n_free + k],
                    self->powers[matches->matched[i]], self->powers[matches->rest[i]]);
        self->block.widths[row] = self->powers[matches->unseen[row]];
    }
}

/* Moves the block's totals, times `factor`, to every `step`-th entry of `out`. */
static void write_totals(predictor *self, double factor, double *out, size_t step)
{
    size_t n_classes = (size_t)self->draws->n_classes, stride = self->block.stride;
    for (size_t row = 0; row < (size_t)self->matches->n_rows; row++)
        for (size_t k = 0; k < n_classes; k++)
            out[(row * n_classes + k) * step] = factor * self->block.totals[k * stride + row];
    memset(self->block.totals, 0, n_classes * stride * sizeof(double));
}

int blsm_predict(const blsm_draws *draws, const blsm_matches *matches, const blsm_noise *noise,
                 const blsm_mcmc_kernels *kernels, bool each_draw, double *out,
                 blsm_monitor *monitor)
{
    size_t n_free = blsm_free_classes(draws->n_classes), n_rows = (size_t)matches->n_rows;
    size_t stride = (n_rows + BLSM_MAX_LANES - 1) / BLSM_MAX_LANES * BLSM_MAX_LANES;
    blsm_arena arena = {0};
    predictor self = {.draws = draws, .matches = matches, .noise = noise, .n_free = n_free};
    self.block = (blsm_logit_block){.n_rows = n_rows, .stride = stride, .n_free = n_free};
    self.block.centres = BLSM_NEW(&arena, double, n_free *stride);
    self.block.widths = BLSM_NEW(&arena, double, stride);
    self.block.totals = BLSM_NEW(&arena, double, (size_t)draws->n_classes *stride);
    self.block.scratch = BLSM_NEW(&arena, double, n_free *BLSM_MAX_LANES);
    self.whole_sums = BLSM_NEW(&arena, double, n_free *stride);
    self.powers = BLSM_NEW(&arena, double, matches->spans.n_spans);
    self.n_shared = BLSM_NEW(&arena, int64_t, n_rows);
    if (!arena.failed)
        self.running = BLSM_NEW(&arena, double, (size_t)(find_shared(&self) + 1) * n_free);

    bool cauchy = draws->family == BLSM_CAUCHY;
    int32_t n_repeats = each_draw ? 1 : noise->n_repeats;
    int64_t n_terms = matches->first_whole[n_rows] / 8 + 4 * matches->first_part[n_rows];
    int64_t work = (n_terms + 2 * (int64_t)n_rows) * (int64_t)n_free + matches->spans.n_spans;
    for (int64_t d = 0; d < draws->n_draws && !arena.failed && !monitor->stopped; d++) {
        const double *scales = draws->scales + d * (draws->order + 1);
        blsm_span_powers(&matches->spans, draws->family, scales, self.powers);
        sum_whole_groups(&self, draws->values[d], cauchy ? self.whole_sums : self.block.centres);
        if (!cauchy)
            add_gaussian_parts(&self, draws->values[d]);
        for (int32_t r = 0; r < n_repeats && !blsm_stopped_after(monitor, work); r++) {
            int64_t repeat = d * noise->n_repeats + r;
            if (cauchy)
                add_cauchy_parts(&self, draws->values[d], repeat);
            kernels->add_softmax(&self.block, noise->variates + (size_t)repeat * n_free, 1);
            if (!each_draw)
                kernels->add_softmax(&self.block, noise->variates + (size_t)repeat * n_free, -1);
        }
        if (each_draw)
            write_totals(&self, 1, out + d, (size_t)draws->n_draws);
    }
    int status = arena.failed ? BLSM_NO_MEMORY : monitor->stopped ? BLSM_STOPPED : 0;
    if (!status && !each_draw)
        write_totals(&self, 0.5 / ((double)draws->n_draws * n_repeats), out, 1);
    blsm_arena_free(&arena);
    return status;
}
