/* The integrals over normal logits against quadrature, and matching against its definition. */
#define SINGLE
#define VECTOR_BYTES 16
#define TARGET
#include "ep/gaussians.h"
#include "ep/tilt.h"
#include "random.h"
#include "tables.h"

#define K 3
#define HALF_GRID 110

/* E softmax_y of three independent normals, by the trapezoid rule over two differences. */
static double exact_probability(const double *mean, const double *variance, int y)
{
    int j = (y + 1) % K, k = (y + 2) % K;
    double first_sd = sqrt(variance[j] + variance[y]), slope = variance[y] / first_sd;
    double second_sd = sqrt(variance[k] + variance[y] - slope * slope), total = 0, weights = 0;
    for (int a = -HALF_GRID; a <= HALF_GRID; a++)
        for (int b = -HALF_GRID; b <= HALF_GRID; b++) {
            double u = 7.0 * a / HALF_GRID, v = 7.0 * b / HALF_GRID;
            double weight = exp(-(u * u + v * v) / 2);
            total += weight / (1 + exp(mean[j] - mean[y] + first_sd * u) +
                               exp(mean[k] - mean[y] + slope * u + second_sd * v));
            weights += weight;
        }
    return total / weights;
}

static void test_one_cavity(double size, bitgen_t *rng)
{
    double mean[K], variance[K], exact[K];
    hazard_curve curves[K];
    vector room[2 * BLSM_NODES * K], probabilities[K], slopes[K], g[K], shift = {0};
    for (int k = 0; k < K; k++) {
        mean[k] = blsm_normal(rng) * sqrt(1 + size);
        variance[k] = size * exp(0.5 * blsm_normal(rng));
        set_curve(curves + k, &tables, splat((float)mean[k]), splat((float)variance[k]));
    }
    run_race(curves, K, room, probabilities);
    for (int k = 0; k < K; k++) {
        exact[k] = exact_probability(mean, variance, k);
        CHECK_CLOSE(probabilities[k][0], exact[k], fmin(0.001, 0.04 * exact[k]));
    }

    double u = blsm_uniform(rng), sd = sqrt(size + 1.6), step = 0.05 * sd;
    int y = (u > exact[0]) + (u > exact[0] + exact[1]);
    vector log_z = tilt(&tables, curves, K, (integers){0} + y, &shift, slopes, g, room);
    double total = g[0][0] + g[1][0] + g[2][0], exactness = fmin(size, 1);
    CHECK_CLOSE(log_z[0], log(exact[y]), size < 1e-3 ? 1e-5 : 0.015);
    for (int k = 0; k < K; k++) {
        double logs[2];
        for (int side = 0; side < 2; side++) {
            double moved[K] = {mean[0], mean[1], mean[2]};
            moved[k] += side ? step : -step;
            logs[side] = log(exact_probability(moved, variance, y));
        }
        double curvature = (2 * log(exact[y]) - logs[0] - logs[1]) / (step * step);
        CHECK_CLOSE(slopes[k][0] * sd, (logs[1] - logs[0]) / (2 * step) * sd,
                    0.02 * exactness + 1e-3);
        CHECK_CLOSE(g[k][0] * (1 - g[k][0] / total) * sd * sd, curvature * sd * sd,
                    0.04 * exactness + 1e-3);
    }
}

/* The precisions are log-normal, so a large `spread` lets one class dwarf the others. */
static void test_match(size_t n_classes, double spread, double tolerance, bitgen_t *rng)
{
    vector h[30], d[30];
    precision_sum sum = {{0}, {0}}, matched = {{0}, {0}};
    for (size_t k = 0; k < n_classes; k++)
        add_precision(&sum, h[k] = splat((float)exp(spread * blsm_normal(rng))));
    for (size_t k = 0; k < n_classes; k++)
        d[k] = diagonal_entry(h[k], sum, inverse_total(sum));
    match(d, n_classes, h);
    for (size_t k = 0; k < n_classes; k++)
        add_precision(&matched, h[k]);
    for (size_t k = 0; k < n_classes; k++)
        CHECK_CLOSE(diagonal_entry(h[k], matched, inverse_total(matched))[0] / d[k][0], 1,
                    tolerance);
}

int main(int n_arguments, char **arguments)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    read_tables(n_arguments, arguments);
    const double sizes[] = {1e-6, 0.1, 1, 5, 30};
    for (int i = 0; i < 50; i++)
        test_one_cavity(sizes[i % 5], &rng);
    for (int i = 0; i < 500; i++) {
        test_match(2 + i % 2, i % 7, 2e-4, &rng);
        test_match(4 + i % 27, i % 7, 0.05, &rng);
    }
    return 0;
}
