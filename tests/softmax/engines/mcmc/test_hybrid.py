"""The hybrid sampler on awkward problems, and its instruction sets against each other."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from pyblsm import Fixed, InverseGamma, Prior, SequenceModel, datasets
from pyblsm._core.runtime import instruction_set, instruction_sets

NOISE = np.random.default_rng(0).integers(3, size=150)


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        ("abc" * 200, {"order": 20}),
        ("a" * 300, {"order": 5, "alphabet": "ab"}),
        (NOISE, {"order": 5, "alphabet": range(6)}),
        (NOISE, {"order": 0}),
        (NOISE, {"order": 500}),
        ("ab" * 100, {"order": 500}),
        (NOISE, {"order": 5, "warmup": 0}),
        (NOISE, {"order": 5, "warmup": 1}),
    ],
)
def test_awkward_problems_give_finite_results(sampler, family, data, settings):
    lengths = {"warmup": 40, "draws": 40} if sampler == "hybrid" else {"warmup": 1, "draws": 2}
    model = SequenceModel(prior=family, sampler=sampler, chains=2, random_state=0)
    assert_finite(model.set_params(**lengths | settings).fit(data), data)


@pytest.mark.parametrize("data", ["abc" * 100, NOISE])
@pytest.mark.parametrize(
    "scales", [Prior.paper("cauchy").scales, Fixed(1e-30), Fixed(1e30), InverseGamma(1e-3, 1e20)]
)
def test_extreme_priors_give_finite_results(sampler, family, scales, data):
    """tests/engines/test_wide_priors.py checks that they are right too."""
    lengths = {"warmup": 100, "draws": 100} if sampler == "hybrid" else {"warmup": 5, "draws": 5}
    model = SequenceModel(20, prior=Prior(family, scales), sampler=sampler, chains=2, **lengths)
    assert_finite(model.set_params(random_state=0).fit(data), data)


def test_tiny_scales_leave_only_the_intercept(sampler, family):
    tiny = SequenceModel(
        3, prior=Prior(family, Fixed(1e-30)), sampler=sampler, draws=150, warmup=30, random_state=0
    )
    shares = np.bincount(NOISE) / len(NOISE)
    np.testing.assert_allclose(tiny.fit(NOISE).predict_proba(NOISE) - shares, 0, atol=0.01)


def assert_finite(model, data):
    for result in (model.scales_, model.log_likelihood_, model.group_draws(), model.split(0)):
        assert np.isfinite(result).all()
    log_probabilities = model.predict_log_proba(data[::-1])
    assert np.isfinite(log_probabilities).all()
    np.testing.assert_allclose(np.exp(log_probabilities).sum(axis=1), 1)


def test_it_is_the_default_and_mixes_at_high_order(family):
    sequences = datasets.make_hmm(25, 21, random_state=0)
    model = SequenceModel(20, prior=family, warmup=200, draws=500, random_state=0).fit(sequences)
    assert array_stats.ess(np.log(model.scales_[..., 1:]), chain_axis=0, draw_axis=1).min() > 100


def test_warm_up_does_not_depend_on_the_draws():
    short, long = (SequenceModel(3, draws=n, random_state=0).fit(NOISE) for n in (5, 50))
    np.testing.assert_array_equal(short.scales_, long.scales_[:, :5])


@pytest.mark.parametrize("name", instruction_sets()[:-1])
def test_the_portable_path_agrees_with_a_tuned_one(monkeypatch, family, name):
    means, errors, predictions, models = [], [], [], []
    for chosen in ("portable", name):
        monkeypatch.setenv("PYBLSM_SIMD", chosen)
        assert instruction_set() == chosen
        models.append(SequenceModel(4, prior=family, draws=1000, random_state=0).fit(NOISE))
        draws = np.dstack([np.log(models[-1].scales_[..., 1:]), models[-1].log_likelihood_])
        means.append(draws.mean(axis=(0, 1)))
        errors.append(array_stats.mcse(draws, chain_axis=0, draw_axis=1))
        predictions.append(models[0].predict_proba(NOISE[::-1]))
    np.testing.assert_array_less(np.abs(means[0] - means[1]), 4 * np.hypot(*errors))
    np.testing.assert_allclose(*predictions, rtol=1e-12)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("PYBLSM_SIMD", "abacus")
    with pytest.raises(ValueError, match=r"PYBLSM_SIMD.*portable"):
        SequenceModel(1).fit(NOISE)
