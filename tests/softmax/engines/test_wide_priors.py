"""Every scale that a prior may have gives the right predictions."""

import numpy as np
import pytest
from scipy import integrate, stats

from pyblsm import ContextClassifier, ConvergenceWarning, Fixed, InverseGamma, Prior

from oracle import FITS

SHARES = np.array([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]])
X = [[0, 0]] * 500 + [[1, 1]] * 500
Y = np.repeat([0, 1, 2] * 2, (500 * SHARES).astype(int).ravel())
# The posterior mean under a flat prior is the observed share. This is 5 Monte Carlo errors.
TOLERANCE = 0.006


@pytest.mark.parametrize("scale", [1e4, 1e8, 1e30])
@pytest.mark.parametrize(("sampler", "family"), FITS)
def test_a_wide_intercept_predicts_the_observed_shares(sampler, family, scale):
    prior = Prior(family, intercept_scale=scale)
    model = ContextClassifier(0, prior=prior, sampler=sampler, random_state=0).fit(X[:500], Y[:500])
    np.testing.assert_allclose(model.predict_proba(X[:1])[0], SHARES[0], atol=TOLERANCE)
    np.testing.assert_allclose(model.scales_, scale)
    lower, upper = model.predict_interval(X[:1])[0, 0]
    np.testing.assert_allclose([lower, upper], stats.beta(350, 150).interval(0.9), atol=TOLERANCE)


@pytest.mark.parametrize("scales", [Fixed(1e8), Fixed([1e30, 1e12]), InverseGamma(3, 1e20)])
@pytest.mark.parametrize("intercept_scale", [None, 1e20])
@pytest.mark.parametrize(("sampler", "family"), FITS[2:])
def test_wide_patterns_predict_their_observed_shares(sampler, family, scales, intercept_scale):
    prior = Prior(family, scales, intercept_scale)
    model = ContextClassifier(prior=prior, sampler=sampler, random_state=0).fit(X, Y)
    np.testing.assert_allclose(model.predict_proba([X[0], X[-1]]), SHARES, atol=TOLERANCE)


def test_wide_scales_keep_their_ratios():
    """With "1" always after (0, 0), is the part of that group's value that (1, 0) matches, plus an
    unseen coefficient, above 0? In the limit, that is all that decides."""
    model = ContextClassifier(prior=Prior("gaussian", Fixed([2e20, 1e20]), 1), random_state=0)
    model.fit([[0, 0]] * 5 + [[1, 1]] * 5, [1] * 5 + [0] * 5)
    slope = (4 / 5**0.5) / np.sqrt(4 / 5 + 1)
    expected = integrate.quad(lambda z: 2 * stats.norm.pdf(z) * stats.norm.cdf(slope * z), 0, 9)[0]
    assert model.predict_proba([[1, 0]])[0, 1] == pytest.approx(expected, abs=0.02)


def test_narrowing_scales_that_are_learnt_is_not_silent():
    with pytest.warns(ConvergenceWarning) as caught:
        ContextClassifier(prior=Prior("gaussian", InverseGamma(3, 1e20)), draws=50).fit(X, Y)
    assert any("scales_ is too small" in str(warning.message) for warning in caught)
