/* The sums and products of a linear term. Its results are in the features' own units. */
#ifndef BLSM_NESTED_REGRESSION_H
#define BLSM_NESTED_REGRESSION_H

#include "bytes.h"
#include "kernels.h"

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

/* The rows of some consecutive choices. `last` is the last choice that may be looked at. */
INLINE void find_rows(const blsm_regression *term, int32_t first, int n, int32_t last,
                      const int8_t **rows)
{
    for (int i = 0; i < n; i++) {
        rows[i] = term->rows + (size_t)(term->row ? term->row[first + i] : first + i) * term->width;
        if (term->row && first + n + LOOK_AHEAD <= last) {
            const int8_t *later =
                term->rows + (size_t)term->row[first + i + LOOK_AHEAD] * term->width;
            __builtin_prefetch(later);
            __builtin_prefetch(later + term->width - 1);
        }
    }
}

TARGET static void regression_slopes(blsm_segments segments, const blsm_regression *term,
                                     float *slopes)
{
    for (size_t segment = 0; segment < segments.n; segment++, slopes += term->width)
        for (int32_t choice = segments.start[segment];
             term->set[segment] >= 0 && choice < segments.start[segment + 1]; choice += LANES) {
            const int8_t *rows[LANES];
            find_rows(term, choice, LANES, segments.start[segments.n], rows);
            fields message = load_pairs(term->messages + choice);
            vector pull = (message.b - message.a * LOAD(term->fitted + choice)) * GRAIN;
            for (size_t i = 0; i < term->width; i += LANES) {
                vector sums[2] = {{0}};
                for (int lane = 0; lane < LANES; lane++)
                    sums[lane & 1] += pull[lane] * from_bytes(rows[lane] + i);
                *(vector *)(slopes + i) += sums[0] + sums[1];
            }
        }
}

TARGET static void regression_move(blsm_segments segments, const blsm_regression *term,
                                   const float *directions, double *curvatures)
{
    for (size_t segment = 0; segment < segments.n; segment++) {
        if (term->set[segment] < 0)
            continue;
        const float *direction = directions + (size_t)term->set[segment] * term->width;
        vector curvature = {0};
        for (int32_t choice = segments.start[segment]; choice < segments.start[segment + 1];
             choice += LANES) {
            const int8_t *rows[LANES];
            find_rows(term, choice, LANES, segments.start[segments.n], rows);
            vector sums[LANES];
            for (int lane = 0; lane < LANES; lane++)
                sums[lane] = LOAD(direction) * from_bytes(rows[lane]);
            for (size_t i = LANES; i < term->width; i += LANES)
                for (int lane = 0; lane < LANES; lane++)
                    sums[lane] += LOAD(direction + i) * from_bytes(rows[lane] + i);
            vector moved = *(vector *)(term->moved + choice) = totals_of(sums) * GRAIN;
            curvature += load_pairs(term->messages + choice).a * moved * moved;
        }
        curvatures[segment] = sum_lanes(curvature);
    }
}

TARGET static void regression_step(blsm_segments segments, const blsm_regression *term,
                                   const float *steps)
{
    for (size_t segment = 0; segment < segments.n; segment++)
        for (int32_t choice = segments.start[segment];
             term->set[segment] >= 0 && choice < segments.start[segment + 1]; choice += LANES) {
            vector mean = *(vector *)(term->fitted + choice) +=
                steps[term->set[segment]] * LOAD(term->moved + choice);
            vector variance = {0};
            if (term->leverage) {
                fields message = load_pairs(term->messages + choice);
                variance = LOAD(term->leverage + choice);
                vector share = variance / vmax(vabs(LOAD(segments.weight + choice)), splat(1));
                /* The leverages are some sweeps old, so they are not trusted far. */
                vector growth = 1 / vmax(1 - share * message.a, splat(0.2f));
                mean = (mean - share * message.b) * growth;
                variance *= growth;
            }
            store_pairs(term->cavities + choice, mean, variance);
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

TARGET static void regression_precision(blsm_segments segments, const blsm_regression *term,
                                        const blsm_sample *sample, float *precisions,
                                        double *totals, float *scratch)
{
    size_t width = term->width;
    float *plain = scratch, *weighted = scratch + BLSM_ROWS_AT_ONCE * width;
    for (size_t segment = 0; segment < segments.n; segment++) {
        int32_t set = term->set[segment], end = segments.start[segment + 1];
        if (set < 0)
            continue;
        float *sums = precisions + (size_t)set * width * width;
        size_t n = 0;
        double total = 0, taken = 0;
        for (int32_t choice = segments.start[segment]; choice < end; choice++) {
            float h = term->messages[choice][0];
            total += h;
            if (h > 0 && sample->ticket[sample->owner[choice]] < sample->share[set]) {
                const int8_t *row;
                find_rows(term, choice, 1, sample->share[set] < 1 ? 0 : end, &row);
                for (size_t i = 0; i < width; i += LANES) {
                    vector x = *(vector *)(plain + n * width + i) = from_bytes(row + i) * GRAIN;
                    *(vector *)(weighted + n * width + i) = h * x;
                }
                taken += h;
                n++;
            }
            if (n == BLSM_ROWS_AT_ONCE || choice + 1 == end) {
                add_products(weighted, plain, n, width, sums);
                n = 0;
            }
        }
        totals[2 * set] += total;
        totals[2 * set + 1] += taken;
    }
}

TARGET static void regression_leverage(blsm_segments segments, const blsm_regression *term,
                                       const float *covariances, const float *typical,
                                       float *scratch)
{
    size_t width = term->width;
    for (size_t segment = 0; segment < segments.n; segment++) {
        int32_t set = term->set[segment];
        for (int32_t choice = segments.start[segment];
             set >= 0 && choice < segments.start[segment + 1]; choice += LANES) {
            if (typical[set] >= 0) {
                *(vector *)(term->leverage + choice) = splat(typical[set]);
                continue;
            }
            const int8_t *rows[LANES];
            find_rows(term, choice, LANES, segments.start[segments.n], rows);
            for (size_t i = 0; i < width; i += LANES)
                for (size_t lane = 0; lane < LANES; lane++)
                    *(vector *)(scratch + i * LANES + lane * LANES) =
                        from_bytes(rows[lane] + i) * GRAIN;
            const float *covariance = covariances + (size_t)set * width * width;
            vector sums[LANES] = {{0}};
            for (size_t j = 0; j < width; j += LANES) {
                vector products[LANES] = {{0}};
                for (size_t block = 0; block <= j; block += LANES) {
                    /* The matrix is symmetric, so the blocks above this one count twice. */
                    for (size_t lane = 0; block == j && lane < LANES; lane++)
                        products[lane] *= 2;
                    for (size_t i = 0; i < LANES; i++)
                        for (size_t lane = 0; lane < LANES; lane++)
                            products[lane] += scratch[(block + lane) * LANES + i] *
                                              LOAD(covariance + (block + i) * width + j);
                }
                for (size_t lane = 0; lane < LANES; lane++)
                    sums[lane] += products[lane] * LOAD(scratch + (j + lane) * LANES);
            }
            *(vector *)(term->leverage + choice) = vmax(totals_of(sums), splat(0));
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
