from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pyblsm.splitting import cauchy_cdf, cauchy_ppf, sample

FAMILIES = ["gaussian", "cauchy"]
RELATIVE_ERROR = 1e-11
UNDERFLOW = 1e-300
# With about 25 tests of fit, correct code fails one for 1 choice of seeds in 400.
SIGNIFICANCE = 1e-4

reproducible = settings(derandomize=True, deadline=None, database=None, max_examples=150)
scales = st.floats(-90, 90).map(lambda exponent: 10.0**exponent)
locations = st.just(0.0) | scales | scales.map(lambda size: -size)


def papers_formula(x, s, a, b):
    x, s, a, b = map(mpmath.mpf, (x, s, a, b))
    first, second = mpmath.atan2(a, -x), mpmath.atan2(b, s - x)
    if s == 0 and a == b:
        return (first + a * x / (a**2 + x**2)) / mpmath.pi
    integral = (
        s * mpmath.log((x**2 + a**2) / ((x - s) ** 2 + b**2))
        + (s**2 - a**2 + b**2) / a * first
        + (s**2 + a**2 - b**2) / b * second
    ) / (s**4 + 2 * (a**2 + b**2) * s**2 + (a**2 - b**2) ** 2)
    return integral * a * b * (s**2 + (a + b) ** 2) / (mpmath.pi * (a + b))


def exact_cdf(x, total, scale1, scale2):
    """Cancellation costs a few digits for each decade that the arguments span."""
    decades = np.log10([abs(value) for value in (x, total, scale1, scale2) if value])
    with mpmath.workdps(80 + int(5 * np.ptp(decades))):
        return float(papers_formula(x, total, scale1, scale2))


def hard_cases(regime, n, seed):
    """Return x, total, scale1 and scale2, with x at all distances from both modes."""
    rng = np.random.default_rng(seed)

    def sizes(lowest, highest):
        return 10 ** rng.uniform(lowest, highest, n)

    def signed(lowest, highest):
        return rng.choice([-1, 1], n) * sizes(lowest, highest)

    scale1 = sizes(-90, 90)
    if regime == "similar":
        total, scale2 = scale1 * signed(-2, 2), scale1 * sizes(-2, 2)
    elif regime == "nearly singular":
        total = scale1 * signed(-25, 0) * rng.integers(2, size=n)
        scale2 = scale1 * (1 + signed(-18, -1))
    elif regime == "different":
        total, scale2 = scale1 * signed(-18, 18), scale1 * sizes(-18, 18)
    else:
        total, scale2 = signed(-90, 90), sizes(-90, 90)
    centre = total * rng.choice([0, 0.5, 1], n)
    unit = np.choose(rng.integers(3, size=n), [scale1, scale2, total])
    distance = np.where(rng.random(n) < 0.7, signed(-2, 2), signed(-30, 30))
    return centre + unit * distance, total, scale1, scale2


REGIMES = ["similar", "nearly singular", "different", "unrelated"]


def assert_inverts(q, total, scale1, scale2):
    """The true quantile lies within one double of the result, up to the CDF's own error."""
    x = cauchy_ppf(q, total, scale1, scale2)
    assert np.isfinite(x).all()
    mirror, tail = np.where(q > 0.5, -1, 1), np.minimum(q, 1 - q)
    below, above = (
        cauchy_cdf(np.nextafter(mirror * x, side), mirror * total, scale1, scale2)
        for side in (-np.inf, np.inf)
    )
    assert np.all(below <= tail * (1 + RELATIVE_ERROR))
    assert np.all(above >= tail * (1 - RELATIVE_ERROR))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0.3, 2, 0.5, 1.5), 0.498159036241),
        ((0.5, 1e-12, 1, 1), 0.774907572124),
        ((0.5, 1e-9, 1, 1 + 1e-9), 0.774907571818),
        ((1e-101, 1e-100, 1e-100, 2e-100), 0.421566511143),
        ((1e90, 1e90, 1e89, 1e89), 0.807589165607),
        ((-1e6, 1, 1, 1), 2.65257840599e-19),
    ],
)
def test_cdf_matches_known_values(arguments, expected):
    assert cauchy_cdf(*arguments) == pytest.approx(expected, rel=RELATIVE_ERROR, abs=0)


@pytest.mark.parametrize("regime", REGIMES)
def test_cdf_matches_high_precision(regime):
    cases = hard_cases(regime, 300, seed=0)
    expected = [exact_cdf(*case) for case in zip(*cases, strict=True)]
    np.testing.assert_allclose(cauchy_cdf(*cases), expected, rtol=RELATIVE_ERROR, atol=UNDERFLOW)


@reproducible
@given(locations, locations, scales, scales)
def test_cdf_matches_high_precision_anywhere(x, total, scale1, scale2):
    expected = pytest.approx(exact_cdf(x, total, scale1, scale2), RELATIVE_ERROR, UNDERFLOW)
    assert cauchy_cdf(x, total, scale1, scale2) == expected


@pytest.mark.parametrize("total", [-1e150, 0, 5e-324, 1e150])
@pytest.mark.parametrize("scale1", [1e-150, 1e150])
@pytest.mark.parametrize("scale2", [1e-150, 1e150])
def test_the_limits_of_the_accepted_range_work(total, scale1, scale2):
    x = [-1.7e308, -1e160, -scale1, 0, total, scale2, 1e160, 1.7e308]
    expected = [exact_cdf(value, total, scale1, scale2) for value in x]
    actual = cauchy_cdf(x, total, scale1, scale2)
    np.testing.assert_allclose(actual, expected, rtol=RELATIVE_ERROR, atol=UNDERFLOW)
    assert_inverts(np.array([1e-300, 0.1, 0.5, 1 - 1e-16]), total, scale1, scale2)
    for family in FAMILIES:
        assert np.isfinite(sample(family, total, scale1, scale2, 100, random_state=0)).all()


def test_equal_parts_of_zero_follow_students_t():
    x = np.linspace(-100, 100, 401)
    expected = stats.t(3, scale=2 / np.sqrt(3)).cdf(x)
    np.testing.assert_allclose(cauchy_cdf(x, 0, 2, 2), expected, rtol=1e-10)


def test_the_ends_of_the_distribution():
    assert cauchy_cdf([-np.inf, np.inf], 1, 2, 3).tolist() == [0, 1]
    assert cauchy_ppf([0, 1], 1, 2, 3).tolist() == [-np.inf, np.inf]
    assert cauchy_cdf(np.logspace(0, 300, 2000), 1, 2, 3).max() == 1


@pytest.mark.parametrize("regime", REGIMES)
def test_ppf_inverts_cdf(regime):
    rng = np.random.default_rng(1)
    q = np.concatenate(
        [rng.random(1000), 10 ** rng.uniform(-300, 0, 500), 1 - 10 ** rng.uniform(-15, 0, 500)]
    )
    assert_inverts(q, *hard_cases(regime, len(q), seed=2)[1:])


@reproducible
@given(st.floats(UNDERFLOW, 1, exclude_max=True), locations, scales, scales)
def test_ppf_inverts_cdf_anywhere(q, total, scale1, scale2):
    assert_inverts(q, total, scale1, scale2)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("total", "scale1", "scale2"),
    [
        (2, 0.5, 1.5),
        (0, 1, 1),
        (-40, 3, 1),
        (1, 1e-3, 10),
        (3e90, 1e90, 2e90),
        (3e-90, 2e-90, 1e-90),
        (1e90, 1e-90, 1e90),
        (0, 1e90, 1e-90),
    ],
)
def test_draws_follow_the_distribution(family, total, scale1, scale2):
    draws = sample(family, total, scale1, scale2, size=20_000, random_state=3)
    if family == "cauchy":
        uniforms = cauchy_cdf(draws, total, scale1, scale2)
    else:
        width = np.hypot(scale1, scale2)
        uniforms = stats.norm.cdf(draws, total * (scale1 / width) ** 2, scale1 * scale2 / width)
    assert stats.kstest(uniforms, "uniform").pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    ("family", "prior", "width"), [("gaussian", stats.norm, 5), ("cauchy", stats.cauchy, 7)]
)
def test_splitting_a_prior_draw_gives_prior_draws(family, prior, width):
    total = prior(scale=width).rvs(20_000, random_state=4)
    part = sample(family, total, 3, 4, random_state=5)
    assert stats.kstest(part, prior(scale=3).cdf).pvalue > SIGNIFICANCE
    assert stats.kstest(total - part, prior(scale=4).cdf).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("function", [cauchy_cdf, cauchy_ppf])
def test_arguments_broadcast(function):
    points, totals = [0.1, 0.5, 0.7], [-1, 2]
    expected = [[function(point, total, 1, 2) for point in points] for total in totals]
    assert type(expected[0][0]) is float
    assert function(points, np.c_[totals], 1, [2]).tolist() == expected
    assert function([], 0, 1, 1).shape == (0,)


def test_the_shape_of_draws():
    assert type(sample("cauchy", 1, 1, 1)) is float
    assert sample("cauchy", [1, 2], [[1], [2], [3]], 1).shape == (3, 2)
    assert sample("cauchy", 1, 1, 1, size=0).shape == (0,)
    draws = sample("gaussian", [10, 20], 1, 1e-9, size=(3, 2), random_state=0)
    np.testing.assert_allclose(draws, [[10, 20]] * 3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeded", [int, np.random.default_rng, np.random.RandomState])
def test_the_seed_decides_the_draws(family, seeded):
    first, again, other = (sample(family, 1, 2, 3, 5, seeded(seed)).tolist() for seed in (0, 0, 1))
    assert first == again != other


def test_threads_can_share_a_generator():
    rng = np.random.default_rng(6)
    with ThreadPoolExecutor(2) as pool:
        draws = list(pool.map(lambda _: sample("cauchy", 1, 2, 3, 100_000, rng), range(4)))
    expected = sample("cauchy", 1, 2, 3, 400_000, random_state=6)
    np.testing.assert_array_equal(np.sort(draws, axis=None), np.sort(expected))


@pytest.mark.parametrize(
    ("function", "first"), [(cauchy_cdf, 0), (cauchy_ppf, 0.5), (sample, "cauchy")]
)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.nan, 1, 1), "total must be .* got nan"),
        ((np.inf, 1, 1), "total must be .* got inf"),
        ((0, 0, 1), "scale1 must be .* got 0.0. Pass a positive"),
        ((0, np.nan, 1), "scale1 must be .* got nan"),
        ((0, 1, [1, -2]), "scale2 must be .* got -2"),
        ((0, 1, 1e200), "scale2 must be .* change the units"),
        (("1", 1, 1), "total cannot be read as floats"),
        ((0, 1j, 1), "scale1 cannot be read as floats"),
        ((0, 1, [1, [2]]), "scale2 cannot be read as floats"),
        (([1, 2], [1, 2, 3], 1), r"do not broadcast: .*total \(2,\), scale1 \(3,\)"),
    ],
)
def test_bad_parameters_are_named(function, first, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(first, *arguments)


@pytest.mark.parametrize(
    ("function", "first", "message"),
    [
        (cauchy_cdf, np.nan, "x must be"),
        (cauchy_ppf, np.nan, "q must be from 0 to 1"),
        (cauchy_ppf, -0.1, "q must be from 0 to 1"),
        (cauchy_ppf, 95, "q must be from 0 to 1"),
        (sample, "laplace", "'gaussian' or 'cauchy'"),
    ],
)
def test_a_bad_first_argument_is_named(function, first, message):
    with pytest.raises(ValueError, match=message):
        function(first, 0, 1, 1)


@pytest.mark.parametrize("size", [-1, 2.0, "2", 1, 3, (2, 3)])
def test_size_must_be_a_shape_that_fits(size):
    with pytest.raises(ValueError, match="size is"):
        sample("gaussian", [1, 2], 1, 1, size=size)
