"""The posterior and the predictions, against independent answers."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, log_softmax

from pyblsm import ContextClassifier, LogNormal, Prior

from oracle import FITS, HYPERPRIORS, X_NEW, X, Y, assert_agrees, expected, suffixes


@pytest.mark.slow
@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize("hyperprior", HYPERPRIORS)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_agrees_with_importance_sampling(sampler, family, n_classes, hyperprior, compress):
    prior = Prior(family, HYPERPRIORS[hyperprior], intercept_scale=1)
    model = ContextClassifier(
        prior=prior, sampler=sampler, compress=compress, chains=1, warmup=150, draws=2000, n_jobs=1
    )
    # Values that cancel each other move slowly: in the Cauchy tails, and without compression.
    if n_classes == 3:
        model.set_params(thin=(3 if family == "cauchy" else 1) * (1 if compress else 2))
    assert_agrees(model, X, Y[n_classes], X_NEW, expected(prior, n_classes))


def test_the_intercept_agrees_with_quadrature(sampler, family):
    model = ContextClassifier(0, prior=family, sampler=sampler, draws=5000, random_state=0)
    model.fit([[0]] * 10, [0] * 2 + [1] * 8)
    grid = np.linspace(-30, 30, 60_001)
    prior = stats.norm(0, 10) if family == "gaussian" else stats.cauchy(0, 5)
    cdf = np.cumsum(prior.pdf(grid) * expit(grid) ** 8 * expit(-grid) ** 2)
    draws = model.group_draws()[:, ::5, 0, 1].ravel()  # thinned until nearly independent
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize("problem", ["binary", "ternary"])
def test_matches_the_authors_package(shared, problem, sampler, family, compress):
    reference = json.loads((shared / "reference" / f"{problem}.json").read_text())
    prior = Prior(family, LogNormal(median=0.5, spread=0.5, decay=1))
    model = ContextClassifier(
        prior=prior, sampler=sampler, compress=compress, chains=2, draws=5000, random_state=0
    ).fit(reference["X"], reference["y"])
    assert model.n_groups_ == reference["n_groups" if compress else "n_patterns"]
    assert model.n_patterns_ == reference["n_patterns"]
    gaps = np.abs(model.predict_proba(reference["X_new"]) - reference[family])
    assert gaps.mean() <= 0.006
    assert gaps.max() <= 0.04


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(("sampler", "family"), FITS)
def test_the_log_likelihood_is_that_of_the_draws(sampler, family, n_classes):
    rng = np.random.default_rng(0)
    rows, y = rng.integers(2, size=(60, 4)).tolist(), rng.integers(n_classes, size=60)
    model = ContextClassifier(prior=family, sampler=sampler, warmup=300, draws=20, random_state=0)
    model.fit(rows, y)
    logits = np.array([sum(map(model.coefficient, suffixes(row, 4))) for row in rows])
    recomputed = log_softmax(logits, axis=-1)[np.arange(60), :, :, y].sum(axis=0)
    np.testing.assert_allclose(model.log_likelihood_, recomputed, rtol=1e-5)
