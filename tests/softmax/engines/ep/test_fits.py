"""Whole deterministic fits, against exact answers and on awkward data."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import softmax

from pyblsm import (
    ContextClassifier,
    ConvergenceWarning,
    Fixed,
    InteractionClassifier,
    InverseGamma,
    LogNormal,
    Prior,
    SequenceModel,
    datasets,
)
from pyblsm._core.runtime import instruction_sets
from pyblsm._softmax.engines.ep import fitting
from pyblsm._softmax.engines.ep.state import State
from pyblsm._softmax.model.defaults import history_scales
from pyblsm._support import limits

from oracle import (
    HYPERPRIORS,
    X_NEW,
    X,
    Y,
    draw_logits,
    draw_responses,
    expected,
    interrupted_after,
)

EP = {"sampler": "ep", "random_state": 0}
RNG = np.random.default_rng(0)
HMM = datasets.make_hmm(1, 30_000, random_state=0)[0]
pytestmark = pytest.mark.filterwarnings("error::pyblsm.ConvergenceWarning")


@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize("hyperprior", HYPERPRIORS)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_agrees_with_importance_sampling(n_classes, hyperprior, compress):
    prior = Prior("gaussian", HYPERPRIORS[hyperprior], intercept_scale=1)
    model = ContextClassifier(prior=prior, compress=compress, **EP).fit(X, Y[n_classes])
    means, _ = expected(prior, n_classes)
    # Six cases leave the scales' posterior wide and skewed, and the approximation is at its worst.
    tolerance = {"fixed": 0.006, "log-normal": 0.025, "inverse gamma": 0.04}[hyperprior]
    np.testing.assert_allclose(model.predict_proba(X_NEW).ravel(), means[:-4], atol=tolerance)
    np.testing.assert_allclose(np.log(model.scales_).mean(axis=(0, 1)), means[-4:], atol=0.25)


def test_agrees_with_the_hybrid_sampler():
    rng = np.random.default_rng(1)
    rows = rng.integers(3, size=(1500, 5)).tolist()
    prior = Prior("gaussian", history_scales("gaussian", 4), 1)
    truth = softmax(draw_logits(prior, rows, 5, 4, 1, rng)[1][0], axis=1)
    y = [rng.choice(4, p=p) for p in truth[:1000]]
    ours, exact = (
        ContextClassifier(prior=prior, sampler=name, random_state=0).fit(rows[:1000], y)
        for name in ("ep", "hybrid")
    )
    p, q = (model.predict_proba(rows[1000:]) for model in (exact, ours))
    assert (p * np.log(p / q)).sum(axis=1).mean() < 2e-4
    widths = [np.diff(np.log(model.predict_interval(rows[1000:]))) for model in (ours, exact)]
    assert np.median(widths[0] / widths[1]) == pytest.approx(1, abs=0.15)
    for values in (lambda m: m.group_draws(range(30)), lambda m: np.log(m.scales_[..., 1:])):
        sd = values(exact).std(axis=(0, 1))
        assert (
            np.abs((values(ours).mean(axis=(0, 1)) - values(exact).mean(axis=(0, 1))) / sd) < 1
        ).all()
        assert np.median(values(ours).std(axis=(0, 1)) / sd) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("n_classes", [2, 5])
def test_loo_agrees_with_refits(n_classes):
    rng = np.random.default_rng(0)
    rows = rng.integers(3, size=(300, 3))
    y = np.where(rng.random(300) < 0.5, rows[:, -1], rng.integers(n_classes, size=300)) % n_classes
    model = ContextClassifier(
        prior=Prior("gaussian", Fixed(1.5, 1)), classes=range(n_classes), **EP
    )
    refits = [
        model.fit(np.delete(rows, i, 0), np.delete(y, i)).evaluate(rows[[i]], y[[i]])
        for i in range(300)
    ]
    log_loss, error_rate, _ = np.mean(refits, axis=0)
    loo = model.fit(rows, y).loo()
    assert loo == pytest.approx((log_loss, error_rate, 300), abs=0.01)
    assert model.evaluate(rows, y).log_loss < log_loss - 0.03  # so that they differ
    assert model.set_params(sampler="hybrid").fit(rows, y).loo() == pytest.approx(loo, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("intercept_scale", [1, 10])
@pytest.mark.parametrize("n_classes", [2, 4, 20])
def test_intervals_cover_on_data_from_the_prior(n_classes, intercept_scale):
    rng, n_fits = np.random.default_rng(0), 100 if n_classes == 20 else 300
    prior = Prior("gaussian", history_scales("gaussian", n_classes), intercept_scale)
    rows = rng.integers(4, size=(600, 5))
    model, shares = ContextClassifier(prior=prior, classes=range(n_classes), **EP), []
    for truth in softmax(draw_logits(prior, rows.tolist(), 5, n_classes, n_fits, rng)[1], axis=2):
        y = draw_responses(truth[:500], rng)
        lower, upper = (
            model.set_params(random_state=rng).fit(rows[:500], y).predict_interval(rows[500:]).T
        )
        shares.append(np.mean((lower <= truth[500:].T) & (upper >= truth[500:].T)))
    print(f"coverage {np.mean(shares):.3f} ± {np.std(shares) / np.sqrt(n_fits):.3f}")
    assert np.mean(shares) == pytest.approx(0.9, abs=0.05)


def rare(others):
    return np.insert(others, 5000, 2)


@pytest.mark.parametrize(
    ("data", "settings", "loss"),
    [
        ("abc" * 30_000, {}, 1e-3),
        ("a" * 100_000, {"alphabet": "abcd"}, 1e-4),
        (rare(np.zeros(10_000, int)), {}, 1e-3),
        (rare(RNG.integers(2, size=10_000)), {}, 0.7),
        (RNG.integers(4, size=5000), {"order": 300}, 1.41),
        (np.tile(RNG.integers(4, size=250), 20), {"order": 300}, 0.03),
        (RNG.integers(2, size=2000), {"order": 5000}, 0.71),
        (np.tile(np.arange(500), 20), {"order": 3}, 0.1),
        (np.minimum(RNG.zipf(1.3, 3000), 500) - 1, {"order": 2, "alphabet": range(500)}, 4.2),
        (RNG.integers(5, size=1000), {"order": 0}, 1.63),
        (HMM[:3000], {"prior": Prior.paper("gaussian")}, 0.55),
        (HMM[:3000], {"prior": Prior("gaussian", LogNormal(1e-20, 1))}, 0.7),
        (HMM[:3000], {"prior": Prior("gaussian", intercept_scale=1e30)}, 0.5),
    ],
    ids=lambda value: type(value).__name__,
)
def test_it_converges_with_no_settings_and_predicts(data, settings, loss):
    model = SequenceModel(**EP | settings).fit(data[:-300])
    assert model.evaluate(data[-300:], context=data[:-300]).log_loss < loss
    lower, upper = model.predict_interval(data[-20:], context=data[:-20]).T
    assert ((lower > 0) & (lower <= upper) & (upper <= 1)).all()
    assert np.isfinite(model.scales_).all() and np.isfinite(model.log_likelihood_).all()


@pytest.mark.parametrize("order", [0, 2, 6])
@pytest.mark.parametrize("n_seen", [4, 20, 100])
def test_a_class_that_training_lacks_gets_about_its_exact_probability(n_seen, order):
    noise = np.minimum(np.random.default_rng(1).zipf(1.3, 3000), n_seen) - 1
    data = np.append(np.arange(n_seen), noise)
    model = SequenceModel(order, alphabet=range(n_seen + 1), **EP).fit(data)
    # So many cases fix the others' logits, up to a shift, and that leaves a single integral.
    odds = np.linspace(-70, 0, 2000)
    centre, variance = np.log(np.bincount(data) / len(data)).mean(), 10**2 * (1 + 1 / n_seen)
    density = softmax(-((odds - centre) ** 2) / (2 * variance) - len(data) * np.log1p(np.exp(odds)))
    ratio = model.predict_proba(data[:200])[20:, -1].mean() / (density @ np.exp(odds))
    assert 0.6 < ratio < 1.7


@given(
    st.lists(st.text("abcd", max_size=30), min_size=1, max_size=4).filter(any), st.integers(0, 8)
)
def test_any_small_data_converges_to_probabilities(texts, order):
    assume(len(texts) == 1 or max(map(len, texts)) > 1)  # else it is refused, as a column
    sequences = list(map(list, texts))
    model = SequenceModel(order, alphabet="abcd", **EP).fit(sequences)
    np.testing.assert_allclose(model.predict_proba("abdcaab").sum(axis=1), 1)
    assert model.evaluate(sequences).log_loss <= model.loo().log_loss + 1e-3


@pytest.mark.parametrize("scales", [Fixed(1e30), InverseGamma(1e-3, 1e20)])
def test_scales_beyond_its_range_are_held_with_a_warning(scales):
    model = SequenceModel(20, prior=Prior("gaussian", scales), **EP)
    with pytest.warns(ConvergenceWarning) as caught:  # a second may say that they were narrowed
        model.fit("abc" * 100)
    assert "is beyond 300" in str(caught[0].message)
    assert "sampler='hybrid'" in str(caught[0].message)
    assert model.predict_next("abc" * 9)[0] > 0.9


def test_a_fit_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(fitting, "MAX_SWEEPS", 6)
    with pytest.warns(ConvergenceWarning, match="not settled after 6 sweeps.*sampler='hybrid'"):
        SequenceModel(**EP).fit(HMM)


def test_sweeps_that_diverge_start_again_more_gently(monkeypatch):
    sweep, wanted = State.sweep, SequenceModel(**EP).fit(HMM).loo()

    def diverging(state, variances, damping, *others):
        state.messages *= np.nan if damping > most else 1
        return sweep(state, variances, damping, *others)

    monkeypatch.setattr(State, "sweep", diverging)
    most = 0.5
    assert SequenceModel(**EP).fit(HMM).loo() == pytest.approx(wanted, abs=1e-3)
    most = 0
    with pytest.raises(ValueError, match=r"diverged.*sampler='hybrid'"):
        SequenceModel(**EP).fit(HMM)


def test_threads_change_nothing():
    data = np.random.default_rng(0).integers(20, size=20_000)
    one, other = (SequenceModel(4, n_jobs=n, **EP).fit(data) for n in (1, 3))
    for result in (
        lambda model: model.predict_proba(data[::-7]),
        lambda model: model.predict_interval(data[::-99]),
        lambda model: model.log_likelihood_,
        lambda model: model.loo(),
    ):
        np.testing.assert_array_equal(result(one), result(other))


def test_a_rows_prediction_does_not_depend_on_the_others():
    X, y = datasets.windows(HMM[:2000], 8)
    model = ContextClassifier(**EP).fit(X[:1000], y[:1000])
    for predict in (model.predict_proba, model.predict_interval):
        np.testing.assert_array_equal(predict(X[1000:])[3::17], predict(X[1003::17]))


@pytest.mark.parametrize("name", instruction_sets()[:-1])
def test_the_instruction_sets_agree(monkeypatch, name):
    results = []
    for chosen in ("portable", name):
        monkeypatch.setenv("PYBLSM_SIMD", chosen)
        model = SequenceModel(12, **EP).fit(HMM)
        results.append([model.predict_proba(HMM[::-50]), model.group_draws(range(9))])
    for one, other in zip(*results, strict=True):
        np.testing.assert_allclose(one, other, atol=0.01)


def test_what_it_cannot_fit_is_refused_with_a_cure():
    with pytest.raises(ValueError, match=r"Gaussian family.*sampler='hybrid'"):
        SequenceModel(prior="cauchy", **EP).fit("abab")
    with pytest.raises(ValueError, match=r"InteractionClassifier.*sampler='hybrid'"):
        InteractionClassifier(**EP).fit(X, Y[2])
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="cross-valid"):
        SequenceModel(1, prior="cauchy", draws=5).fit("abab").loo()


def test_too_large_a_fit_is_refused_before_the_first_sweep(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 2**21)
    monkeypatch.delattr(State, "sweep")
    with pytest.raises(ValueError, match=r"cases with 50 classes would need .* MiB.*lower order"):
        SequenceModel(3, **EP).fit(np.random.default_rng(0).integers(50, size=10_000))


@pytest.mark.parametrize("with_covariates", [False, True])
def test_the_memory_that_it_asks_for_is_near_what_it_takes(monkeypatch, with_covariates):
    rng = np.random.default_rng(0)
    sequences = rng.integers(40, size=(100, 100)).tolist()
    covariates = pd.DataFrame({"age": rng.normal(size=100)}) if with_covariates else None

    def fit():
        SequenceModel(5, **EP).fit(sequences, covariates=covariates)

    fit()  # so that imports and tables are not counted
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(limits, "machine_memory", lambda: peak / 0.7)
    fit()
    monkeypatch.setattr(limits, "machine_memory", lambda: peak)
    with pytest.raises(ValueError, match=r"cases with 40 classes .*would need"):
        fit()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_it(monkeypatch, n_jobs):
    monkeypatch.setattr(fitting, "TOLERANCE", 1e-30)
    monkeypatch.setattr(fitting, "MAX_SWEEPS", 10**6)
    with interrupted_after(0.3):
        SequenceModel(3, n_jobs=n_jobs, **EP).fit(np.random.default_rng(0).integers(30, size=9000))


def test_it_shows_progress(capsys):
    SequenceModel(progress=True, **EP).fit(HMM)
    assert "sweeping: 100%" in capsys.readouterr().err
