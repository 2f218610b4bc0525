#include "model/split.h"

#include "check.h"

#define N_DRAWS 20000

static void test_gaussian_moments(void)
{
    double share, variance;
    blsm_gaussian_split_moments(1, 3, &share, &variance);
    CHECK_CLOSE(share, 0.25, 1e-15);
    CHECK_CLOSE(variance, 0.75, 1e-15);
    blsm_gaussian_split_moments(1e180, 1e180, &share, &variance);
    CHECK_CLOSE(variance / 1e180, 0.5, 1e-15);
    blsm_gaussian_split_moments(1e-180, 1e180, &share, &variance);
    CHECK_CLOSE(share, 0, 1e-300);
    CHECK_CLOSE(variance / 1e-180, 1, 1e-15);
    blsm_gaussian_split_moments(1e180, 1e-180, &share, &variance);
    CHECK_CLOSE(share, 1, 1e-15);
    CHECK_CLOSE(variance / 1e-180, 1, 1e-15);
}

/* Simpson's rule, from the tail's series across the switch to the closed form and both modes. */
static void test_cdf_integrates_the_density(double s, double a, double b)
{
    double constant = BLSM_PI * (a + b) / (a * b * (s * s + (a + b) * (a + b))), step = 1.0 / 256;
    double integral = blsm_cauchy_split_cdf(-100, s, a, b);
    for (double x = -100; x < 20; x += 2 * step) {
        for (int i = 0; i < 3; i++) {
            double t = x + i * step, denominator = (a * a + t * t) * (b * b + (t - s) * (t - s));
            integral += (i == 1 ? 4 : 1) * step / (3 * constant * denominator);
        }
        CHECK_CLOSE(blsm_cauchy_split_cdf(x + 2 * step, s, a, b), integral, 1e-9 * integral);
    }
}

static void test_ppf_inverts_cdf(double s, double a, double b)
{
    for (double q = 0.999; q > 1e-200; q *= q > 0.01 ? 0.9 : 1e-7) {
        double x = blsm_cauchy_split_ppf(q, s, a, b);
        CHECK_CLOSE(blsm_cauchy_split_cdf(x, s, a, b), q, 1e-11 * q);
    }
    CHECK(blsm_cauchy_split_ppf(0, s, a, b) == -INFINITY);
    CHECK(blsm_cauchy_split_ppf(1, s, a, b) == INFINITY);
    CHECK(isnan(blsm_cauchy_split_ppf(NAN, s, a, b)));
}

static void test_draws_follow_the_distribution(blsm_family family, double s, double a, double b)
{
    static double values[N_DRAWS];
    uint64_t state = 1;
    bitgen_t rng = test_generator(&state);
    double width = hypot(a, b), mean = s * (a / width) * (a / width), sd = a * b / width;
    for (int i = 0; i < N_DRAWS; i++) {
        double part = blsm_split(family, s, a, b, &rng);
        values[i] = family == BLSM_CAUCHY ? blsm_cauchy_split_cdf(part, s, a, b)
                                          : standard_normal_cdf((part - mean) / sd);
    }
    CHECK(looks_uniform(values, N_DRAWS));
}

static void test_tries_succeed_at_the_exact_rate(double s, double a, double b)
{
    uint64_t state = 2;
    bitgen_t rng = test_generator(&state);
    double n_accepted = 0, part;
    for (int i = 0; i < N_DRAWS; i++) {
        double cauchy = blsm_cauchy(&rng), choose = blsm_uniform(&rng), accept = blsm_uniform(&rng);
        n_accepted += blsm_cauchy_split_try(s, a, b, cauchy, choose, accept, &part);
    }
    double rate = (a * a + b * b + s * s / 2) / (s * s + (a + b) * (a + b));
    CHECK_CLOSE(n_accepted / N_DRAWS, rate, 4 * sqrt(0.25 / N_DRAWS));
}

static void test_endless_rejection_falls_back_on_inversion(void)
{
    /* Every uniform is 3/4, so every try proposes 1 + 1 and accepts it only below 5/14. */
    uint64_t bits = UINT64_C(3) << 62;
    bitgen_t rng = stuck_generator(&bits);
    double part = blsm_split(BLSM_CAUCHY, 1, 1, 1, &rng);
    CHECK_CLOSE(blsm_cauchy_split_cdf(part, 1, 1, 1), 0.75, 1e-12);
}

int main(void)
{
    const double cases[][3] = {{2, 0.5, 1.5},        {0, 1, 1},        {-9, 2, 1},
                               {3e90, 1e90, 2e90},   {0, 1e90, 1e-90}, {1e90, 1e-90, 1e90},
                               {1e-90, 2e-90, 1e-90}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        double s = cases[i][0], a = cases[i][1], b = cases[i][2];
        test_ppf_inverts_cdf(s, a, b);
        test_draws_follow_the_distribution(BLSM_GAUSSIAN, s, a, b);
        test_draws_follow_the_distribution(BLSM_CAUCHY, s, a, b);
        test_tries_succeed_at_the_exact_rate(s, a, b);
    }
    test_gaussian_moments();
    test_cdf_integrates_the_density(2, 0.5, 1.5);
    test_cdf_integrates_the_density(1e-9, 1, 1 + 1e-9);
    test_endless_rejection_falls_back_on_inversion();
    return 0;
}
