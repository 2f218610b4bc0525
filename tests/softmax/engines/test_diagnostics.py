import sys
import warnings

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import softmax

from pyblsm import ContextClassifier, ConvergenceWarning, Fixed, LogNormal, Prior, SequenceModel

from oracle import QUICK, draw_logits

TEXT = "abracadabra" * 5


def test_summary_has_each_scale_and_the_log_likelihood():
    model = SequenceModel(2, draws=200, random_state=0).fit(TEXT)
    table = model.summary(level=0.5)
    assert table.index.tolist() == ["sigma_1", "sigma_2", "log_likelihood"]
    for name, draws in [
        ("sigma_2", model.scales_[..., 2]),
        ("log_likelihood", model.log_likelihood_),
    ]:
        expected = [
            *np.quantile(draws, [0.5, 0.25, 0.75]),
            array_stats.ess(draws),
            array_stats.rhat(draws),
        ]
        np.testing.assert_allclose(table.loc[name], expected)


def test_one_chain_is_compared_with_itself():
    model = SequenceModel(1, chains=1, draws=201, random_state=0).fit(TEXT)
    halves = model.scales_[0, 1:, 1].reshape(2, 100)
    assert model.summary().r_hat["sigma_1"] == pytest.approx(array_stats.rhat(halves))


def test_a_poor_fit_warns_and_says_what_to_do():
    with pytest.warns(ConvergenceWarning, match=r"R-hat.*effective.*resume.*warmup") as caught:
        SequenceModel(8, sampler="slice", **QUICK).fit(TEXT)
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning, match="too few to tell"):
        SequenceModel(1, draws=3).fit(TEXT)


@pytest.mark.parametrize(
    "settings", [{}, {"chains": 1}, {"order": 0}, {"prior": Prior("cauchy", Fixed(1))}]
)
def test_a_good_fit_is_quiet(settings):
    with warnings.catch_warnings(action="error"):
        table = SequenceModel(3, random_state=0).set_params(**settings).fit(TEXT).summary()
    assert table.r_hat.max() < 1.05


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_to_arviz():
    model = SequenceModel(3, **QUICK).fit(TEXT)
    posterior = model.to_arviz().posterior
    assert posterior["sigma"].dims == ("chain", "draw", "order")
    np.testing.assert_array_equal(posterior["sigma"].sel(order=2), model.scales_[..., 2])
    np.testing.assert_array_equal(posterior["total_log_likelihood"], model.log_likelihood_)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_arviz_summarises_a_model_of_order_0():
    import arviz

    data = SequenceModel(0, **QUICK).fit(TEXT).to_arviz()
    assert list(data.posterior.data_vars) == ["total_log_likelihood"]
    assert arviz.summary(data).index.tolist() == ["total_log_likelihood"]


def test_to_arviz_says_what_to_install(monkeypatch):
    model = SequenceModel(1, **QUICK).fit(TEXT)
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        model.to_arviz()


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [2, 3])
def test_intervals_cover_at_their_level_on_data_from_the_prior(family, n_classes):
    rng, n_fits = np.random.default_rng(0), 80
    prior = Prior(family, LogNormal(0.5 if family == "gaussian" else 0.1, 0.5), 0.5)
    rows = rng.integers(3, size=(60, 3)).tolist()
    truths = softmax(draw_logits(prior, rows, 3, n_classes, n_fits, rng)[1], axis=2)
    model = ContextClassifier(prior=prior, classes=range(n_classes), chains=1, warmup=60, draws=300)
    covered = {0.5: [], 0.9: []}
    for truth in truths:
        y = [rng.choice(n_classes, p=p) for p in truth[:30]]
        model.set_params(random_state=rng).fit(rows[:30], y)
        for level, shares in covered.items():
            lower, upper = model.predict_interval(rows[30:], level=level).T
            held_out = np.maximum(truth[30:].T, 1e-300)
            shares.append(np.mean((lower <= held_out) & (held_out <= upper)))
    for level, shares in covered.items():
        assert np.mean(shares) == pytest.approx(level, abs=3.5 * np.std(shares) / np.sqrt(n_fits))
