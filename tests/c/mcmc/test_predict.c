#include "check.h"
#include "mcmc/predict.h"

enum { N_DRAWS = 20000, N_TRIES = 9 * N_DRAWS };

/* The probability of class 1 by quadrature, if its logit is `centre` plus a Cauchy part of
 * `total` or, with `rest` 0, plus a Cauchy draw of width `matched`. */
static double expected(double centre, double total, double matched, double rest)
{
    double sum = 0, weights = 0;
    for (int i = 0; i < 100000; i++) {
        double part = matched * tan(BLSM_PI * ((i + 0.5) / 100000 - 0.5));
        double weight = rest ? 1 / (rest * rest + (total - part) * (total - part)) : 1;
        sum += weight / (1 + exp(-centre - part));
        weights += weight;
    }
    return sum / weights;
}

int main(void)
{
    static const float *pointers[N_DRAWS];
    static double scales[2 * N_DRAWS], variates[N_DRAWS], tries[3 * N_TRIES];
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    float values[] = {0.5f, 3};
    for (int d = 0; d < N_DRAWS; d++) {
        pointers[d] = values;
        scales[2 * d] = 1;
        scales[2 * d + 1] = 2;
        variates[d] = blsm_cauchy(&rng);
    }
    for (int i = 0; i < 3 * N_TRIES; i++)
        tries[i] = i % 3 ? blsm_uniform(&rng) : blsm_cauchy(&rng);

    /* Three rows: both groups whole; the second in part; and an unseen pattern instead. */
    int64_t first_whole[] = {0, 2, 3, 4}, first_part[] = {0, 0, 1, 1};
    int32_t whole[] = {0, 1, 0, 0}, part[] = {1}, matched[] = {1}, rest[] = {2};
    int32_t unseen[] = {0, 0, 2}, base[] = {0, 0, 0}, order[] = {0, 0, 1};
    double count[] = {0, 1, 1}, out[6];
    blsm_matches matches = {
        3, first_whole, first_part, whole, part, matched, rest, unseen, {3, base, order, count}};
    blsm_draws draws = {BLSM_CAUCHY, 2, 1, N_DRAWS, pointers, scales};
    blsm_noise noise = {1, variates, tries, N_TRIES, 9};
    for (blsm_instruction_set set = 0; set <= blsm_fastest_instruction_set(); set++) {
        blsm_monitor monitor = {0};
        const blsm_mcmc_kernels *kernels = blsm_mcmc_kernels_for(set);
        CHECK(blsm_predict(&draws, &matches, &noise, kernels, false, out, &monitor) == 0);
        double tolerance = 4 * 0.5 / sqrt(N_DRAWS);
        CHECK_CLOSE(out[1], 1 / (1 + exp(-3.5)), 1e-11);
        CHECK_CLOSE(out[3], expected(0.5, 3, 1, 2), tolerance);
        CHECK_CLOSE(out[5], expected(0.5, 0, 2, 0), tolerance);
        CHECK_CLOSE(out[2] + out[3], 1, 1e-11);
    }
    return 0;
}
