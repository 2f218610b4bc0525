/* The sums and products of a linear term. Its results are in the features' own units. */
#ifndef BLSM_NESTED_REGRESSION_H
#define BLSM_NESTED_REGRESSION_H

#include "refit.h"

#define LOOK_AHEAD 16 /* choices */
#define GRAIN (1.0f / BLSM_UNIT)

TARGET static blsm_pair weigh_columns(const int8_t *row, size_t width, const float *means,
                                      const float *variances)
{
    vector mean = {0}, variance = {0};
    for (size_t i = 0; i < width; i += LANES) {
        vector x = from_bytes(row + i) * GRAIN;
        mean += x * LOAD(means + i);
        if (variances)
            variance += x * x * LOAD(variances + i);
    }
    return (blsm_pair){total_of(mean), total_of(variance)};
}

INLINE const int8_t *row_of(const blsm_choices *choices, const blsm_regression *term,
                            int32_t choice)
{
    int32_t row = term->by_choice ? choice : choices->owner[choice] & BLSM_PLACE;
    return term->rows + (size_t)row * term->width;
}

/* The rows of a vector of choices. It also asks memory for some later ones, before `end`. */
INLINE void find_rows(const blsm_choices *choices, const blsm_regression *term, int32_t first,
                      int32_t end, const int8_t **rows)
{
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = row_of(choices, term, first + lane);
    for (int lane = 0; !term->by_choice && first + LOOK_AHEAD < end && lane < LANES; lane++) {
        const int8_t *later = row_of(choices, term, first + LOOK_AHEAD + lane);
        __builtin_prefetch(later);
        __builtin_prefetch(later + term->width - 1);
    }
}

/* Adds the rows, or their squares, each times its lane of `factors`. */
INLINE void add_rows(const int8_t **rows, vector factors, bool squares, size_t width, float *totals)
{
    for (size_t i = 0; i < width; i += LANES) {
        vector sums[2] = {{0}};
        for (int lane = 0; lane < LANES; lane++) {
            vector x = from_bytes(rows[lane] + i);
            if (squares)
                x *= x;
            sums[lane & 1] += factors[lane] * x;
        }
        *(vector *)(totals + i) += sums[0] + sums[1];
    }
}

#define EACH_SEGMENT_WITH_A_SET(i, choices, term)                                                  \
    for (size_t i = 0; i < (choices).n_segments; i++)                                              \
        if ((term).set[(choices).segments[i].fork] >= 0)

TARGET static void regression_slopes(const blsm_choices *all, const blsm_regression *its_term,
                                     float *slopes)
{
    const blsm_choices choices = *all; /* copies, which no store can change */
    const blsm_regression term = *its_term;
    EACH_SEGMENT_WITH_A_SET(i, choices, term)
    {
        blsm_fork_segment segment = choices.segments[i];
        for (int32_t first = segment.first; first < segment.end; first += BATCH_OF_CHOICES) {
            tilted batch[BATCH];
            size_t n = tilt_choices(&choices, segment, first, batch, false);
            int32_t choice = first;
            for (const tilted *own = batch; own < batch + n; own++, choice += LANES) {
                const int8_t *rows[LANES];
                find_rows(&choices, &term, choice, segment.end, rows);
                vector weight = vabs(own->weight);
                add_rows(rows, weight * own->alpha * GRAIN, false, term.width,
                         slopes + i * term.width);
                *(vector *)(choices.scratch + choice) =
                    weight * vmax(own->beta, vabs(own->alpha) * (1 / LONGEST_PULL));
            }
        }
    }
}

TARGET static void regression_diagonals(const blsm_choices *all, const blsm_regression *its_term,
                                        float *diagonals)
{
    const blsm_choices choices = *all;
    const blsm_regression term = *its_term;
    EACH_SEGMENT_WITH_A_SET(i, choices, term)
    {
        blsm_fork_segment segment = choices.segments[i];
        float *sums = diagonals + i * (term.width + 1);
        vector total = {0};
        for (int32_t choice = segment.first; choice < segment.end; choice += LANES) {
            const int8_t *rows[LANES];
            find_rows(&choices, &term, choice, segment.end, rows);
            vector h = LOAD(choices.scratch + choice);
            add_rows(rows, h * (GRAIN * GRAIN), true, term.width, sums);
            total += h;
        }
        sums[term.width] = total_of(total);
    }
}

TARGET static void regression_move(const blsm_choices *all, const blsm_regression *its_term,
                                   const float *directions, double *curvatures)
{
    const blsm_choices choices = *all;
    const blsm_regression term = *its_term;
    EACH_SEGMENT_WITH_A_SET(i, choices, term)
    {
        blsm_fork_segment segment = choices.segments[i];
        const float *direction = directions + (size_t)term.set[segment.fork] * term.width;
        vector curvature = {0};
        for (int32_t choice = segment.first; choice < segment.end; choice += LANES) {
            const int8_t *rows[LANES];
            find_rows(&choices, &term, choice, segment.end, rows);
            vector sums[LANES];
            for (int lane = 0; lane < LANES; lane++)
                sums[lane] = LOAD(direction) * from_bytes(rows[lane]);
            for (size_t j = LANES; j < term.width; j += LANES)
                for (int lane = 0; lane < LANES; lane++)
                    sums[lane] += LOAD(direction + j) * from_bytes(rows[lane] + j);
            vector moved = totals_of(sums) * GRAIN;
            curvature += LOAD(choices.scratch + choice) * moved * moved;
            *(vector *)(choices.scratch + choice) = moved;
        }
        curvatures[i] = sum_lanes(curvature);
    }
}

TARGET static void regression_step(const blsm_choices *all, const blsm_regression *its_term,
                                   const float *steps)
{
    const blsm_choices choices = *all;
    EACH_SEGMENT_WITH_A_SET(i, choices, *its_term)
    {
        blsm_fork_segment segment = choices.segments[i];
        float step = steps[its_term->set[segment.fork]];
        for (int32_t choice = segment.first; choice < segment.end; choice += LANES) {
            fields old = load_pairs(choices.cavities + choice);
            store_pairs(choices.cavities + choice, old.a + step * LOAD(choices.scratch + choice),
                        old.b);
        }
    }
}

/* Adds to the blocks on and below the diagonal. `left` and `right` are `n` rows. */
INLINE void add_products(const float *left, const float *right, size_t n, size_t width, float *sums)
{
    for (size_t i = 0; i < width; i += BLSM_BLOCK)
        for (size_t j = 0; j < i + BLSM_BLOCK; j += LANES) {
            vector block[BLSM_BLOCK] = {{0}};
            for (size_t row = 0; row < n; row++)
                for (int k = 0; k < BLSM_BLOCK; k++)
                    block[k] += left[row * width + i + k] * LOAD(right + row * width + j);
            for (int k = 0; k < BLSM_BLOCK; k++)
                *(vector *)(sums + (i + k) * width + j) += block[k];
        }
}

TARGET static void regression_products(const blsm_choices *choices, const blsm_regression *term,
                                       const blsm_sample *sample, float *products, float *room)
{
    size_t width = term->width;
    float *plain = room, *weighted = room + BLSM_ROWS_AT_ONCE * width;
    EACH_SEGMENT_WITH_A_SET(i, *choices, *term)
    {
        blsm_fork_segment segment = choices->segments[i];
        size_t pool = (size_t)sample->pool[term->set[segment.fork]];
        float share = sample->share[pool];
        for (int32_t choice = segment.first; choice < segment.end;) {
            int32_t taken[BLSM_ROWS_AT_ONCE];
            size_t n = 0;
            for (; choice < segment.end && n < BLSM_ROWS_AT_ONCE; choice++) {
                taken[n] = choice;
                n += sample->ticket[choices->owner[choice] & BLSM_PLACE] < share;
            }
            for (size_t k = 0; k < n; k++) {
                const int8_t *row = row_of(choices, term, taken[k]);
                for (size_t j = 0; j < width; j += LANES) {
                    vector x = *(vector *)(plain + k * width + j) = from_bytes(row + j) * GRAIN;
                    *(vector *)(weighted + k * width + j) = choices->scratch[taken[k]] * x;
                }
            }
            add_products(weighted, plain, n, width, products + pool * width * width);
        }
    }
}

/* Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix. */
TARGET static void invert_matrices(float *matrices, size_t n, size_t width)
{
    for (float *matrix = matrices; n--; matrix += width * width)
        for (size_t k = 0; k < width; k++) {
            float *pivot = matrix + k * width, inverse = 1 / pivot[k];
            pivot[k] = 0;
            for (size_t j = 0; j < width; j += LANES)
                *(vector *)(pivot + j) *= inverse;
            for (float *row = matrix; row < matrix + width * width; row += width) {
                float multiple = row[k];
                for (size_t j = 0; j < width; j += LANES)
                    *(vector *)(row + j) -= multiple * LOAD(pivot + j);
                row[k] = -multiple * inverse;
            }
            pivot[k] = inverse;
        }
}

#endif
