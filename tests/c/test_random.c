#include "random.h"

#include "check.h"

#define N_DRAWS 50000

static double uniform_cdf(double x) { return x; }

static double exponential_cdf(double x) { return -expm1(-x); }

static double cauchy_cdf(double x) { return atan2(1, -x) / BLSM_PI; }

/* For whole and half shapes, by the recurrence P(k + 1, x) = P(k, x) - x^k e^-x / k!. */
static double gamma_cdf(double x, double shape)
{
    bool whole = shape == floor(shape);
    double probability = whole ? exponential_cdf(x) : erf(sqrt(x));
    for (double k = whole ? 1 : 0.5; k < shape; k++)
        probability -= exp(k * log(x) - x - lgamma(k + 1));
    return probability;
}

static bool follows(double (*draw)(bitgen_t *), double (*cdf)(double))
{
    static double values[N_DRAWS];
    uint64_t state = 1;
    bitgen_t rng = test_generator(&state);
    for (int i = 0; i < N_DRAWS; i++)
        values[i] = cdf(draw(&rng));
    return looks_uniform(values, N_DRAWS);
}

static void test_draws_follow_their_distributions(void)
{
    CHECK(follows(blsm_uniform, uniform_cdf));
    CHECK(follows(blsm_exponential, exponential_cdf));
    CHECK(follows(blsm_normal, standard_normal_cdf));
    CHECK(follows(blsm_cauchy, cauchy_cdf));
    CHECK(!follows(blsm_normal, cauchy_cdf));
}

static void test_gamma_draws_follow_their_distribution(double shape)
{
    static double values[N_DRAWS];
    uint64_t state = 2;
    bitgen_t rng = test_generator(&state);
    for (int i = 0; i < N_DRAWS; i++)
        values[i] = gamma_cdf(blsm_gamma(shape, &rng), shape);
    CHECK(looks_uniform(values, N_DRAWS));
}

static void test_a_stuck_generator_gives_finite_draws(uint64_t bits)
{
    bitgen_t rng = stuck_generator(&bits);
    CHECK(blsm_uniform(&rng) > 0 && blsm_uniform(&rng) < 1);
    CHECK(isfinite(blsm_exponential(&rng)));
    CHECK(isfinite(blsm_normal(&rng)));
    CHECK(isfinite(blsm_cauchy(&rng)));
    double gamma = blsm_gamma(1.5, &rng);
    CHECK(isfinite(gamma) && gamma > 0);
}

int main(void)
{
    test_draws_follow_their_distributions();
    test_gamma_draws_follow_their_distribution(0.5);
    test_gamma_draws_follow_their_distribution(1);
    test_gamma_draws_follow_their_distribution(1.5);
    test_gamma_draws_follow_their_distribution(20);
    test_a_stuck_generator_gives_finite_draws(0);
    test_a_stuck_generator_gives_finite_draws(UINT64_MAX / 2);
    test_a_stuck_generator_gives_finite_draws(UINT64_MAX);
    return 0;
}
