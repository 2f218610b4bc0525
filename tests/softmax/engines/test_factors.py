"""Symbol factors, against independent answers."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

import pyblsm
from pyblsm import (
    MISSING,
    START,
    ContextClassifier,
    Fixed,
    InteractionClassifier,
    LogNormal,
    Prior,
    SequenceModel,
    SymbolFactors,
    datasets,
)
from pyblsm._estimators.base import fit_of
from pyblsm._softmax.engines.ep import factored

from oracle import (
    FITS,
    HYPERPRIORS,
    QUICK,
    X_NEW,
    X,
    Y,
    assert_agrees,
    assert_same_draws,
    draw_logits,
    draw_responses,
    importance_sample,
    multiplier,
    suffixes,
)

EP = {"sampler": "ep", "random_state": 0}
# Symbol 2 is only in the new rows.
FACTORS = SymbolFactors(own={0: 0.4, 1: 2, 2: 3}, carry={0: 2, 1: 0.5, 2: 1.5})
HMM = datasets.make_hmm(1, 2000, random_state=0)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_classes", "hyperprior", "compress"),
    [(2, "log-normal", True), (3, "fixed", True), (2, "inverse gamma", False)],
)
def test_the_samplers_agree_with_importance_sampling(
    sampler, family, n_classes, hyperprior, compress
):
    prior = Prior(family, HYPERPRIORS[hyperprior], 1, FACTORS)
    model = ContextClassifier(
        prior=prior, sampler=sampler, compress=compress, chains=1, warmup=150, draws=2000, n_jobs=1
    )
    model.set_params(thin=3 if family == "cauchy" else 1)
    expected = importance_sample(prior, X, Y[n_classes], X_NEW, 3, n_classes)
    assert_agrees(model, X, Y[n_classes], X_NEW, expected)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_ep_agrees_with_importance_sampling(n_classes):
    plain, prior = (Prior("gaussian", HYPERPRIORS["fixed"], 1, each) for each in (None, FACTORS))
    means, errors = np.array(importance_sample(prior, X, Y[n_classes], X_NEW, 3, n_classes))[:, :-4]
    with_them, without = (
        ContextClassifier(prior=each, **EP).fit(X, Y[n_classes]).predict_proba(X_NEW).ravel()
        for each in (prior, plain)
    )
    np.testing.assert_array_less(np.abs(with_them - means), 0.004 + 3 * errors)
    assert np.abs(without - means).max() > 0.04


@pytest.mark.parametrize(("sampler", "family"), FITS)
def test_coefficients_and_intervals_have_their_patterns_scales(sampler, family):
    """The scales are so small that the posterior is the prior."""
    prior = Prior(family, Fixed(1e-4), 1e-4, FACTORS)
    model = ContextClassifier(prior=prior, sampler=sampler, draws=1500, random_state=0).fit(X, Y[2])
    quartile, power = (0.6745, 2) if family == "gaussian" else (1, 1)
    for row in X_NEW:
        scales = np.array([1e-4 * multiplier(FACTORS, each) for each in suffixes(row, 3)])
        found = [np.median(np.abs(model.coefficient(each)[..., 1])) for each in suffixes(row, 3)]
        np.testing.assert_allclose(found, quartile * scales, rtol=0.15)
        width = np.diff(model.predict_interval([row], level=0.5)[0, 1])
        assert 2 * width == pytest.approx(quartile * np.linalg.norm(scales, power), rel=0.15)
    for group in range(model.n_groups_):
        draws = model.group_draws([group])[:, :, 0]
        np.testing.assert_allclose(model.split(group).sum(axis=2), draws, atol=1e-9)


@pytest.mark.parametrize("order", [4, 25])
def test_the_variances_and_their_gradient_agree_with_finite_differences(order, monkeypatch):
    rng = np.random.default_rng(0)
    rows, y = rng.integers(3, size=(40, order)), rng.integers(3, size=40)
    rows[20:, 2:] = rows[:20, 2:]  # so that some groups lie beyond the factors' reach
    prior = Prior("gaussian", LogNormal(1, 1), 1, FACTORS)
    model = ContextClassifier(prior=prior, **EP).fit(rows, y)
    fit = fit_of(model)
    layout, scales, symbols = fit.posterior.layout, fit.posterior.variances.scales, np.arange(2, 5)
    source = factored.FactoredVariances(fit.grouping, layout, scales, symbols)

    def variances(point):
        sigma, logs = np.exp(np.append(0, point[:order])), point[order:].reshape(2, 3)
        factors = SymbolFactors(1, *(dict(enumerate(np.exp(each))) for each in logs))
        return np.array([
            sum(
                (sigma[len(each)] * multiplier(factors, np.subtract(each, 2))) ** 2
                for each in fit.grouping.patterns(group)
            )
            for group in range(model.n_groups_)
        ])  # fmt: skip

    point = rng.normal(0, 0.1, order + 6)
    np.testing.assert_allclose(source.at(point)[1:], variances(point), rtol=1e-5)
    steps = 1e-6 * np.eye(len(point))
    rates = np.array([variances(point + step) - variances(point - step) for step in steps]) / 2e-6
    by_variance = rng.lognormal(size=(2, len(layout.parent))).astype(np.float32)
    state = SimpleNamespace(
        gradient=by_variance[0], curvature=by_variance[1], variances=source.at(point)
    )
    monkeypatch.setattr(factored, "SAMPLE_SIZES", (10**6, 10**6))
    source.evidence(0 * point, state)
    gradient, curvature = source.evidence(point, state)
    slopes, bends = by_variance[:, layout.slot_of_group]
    np.testing.assert_allclose(gradient, rates @ slopes, rtol=1e-5)
    np.testing.assert_allclose(curvature, rates * bends @ rates.T, rtol=0.01, atol=1e-6)


def test_planted_factors_are_recovered():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.35, (2, 8))
    planted = SymbolFactors(0.35, *(dict(enumerate(np.exp(each))) for each in logs))
    scales = LogNormal(1, 0.1, decay=0.5)
    rows = rng.integers(8, size=(80_000, 3))
    logits = draw_logits(Prior("gaussian", scales, 1, planted), rows.tolist(), 3, 16, 1, rng)[1][0]
    y = draw_responses(softmax(logits, axis=1), rng)
    model = ContextClassifier(prior=Prior("gaussian", scales, 1, SymbolFactors()), **EP)
    table = np.log(model.fit(rows, y).symbol_factors(0.95))
    lower, upper = (table.filter(like=end).to_numpy().T for end in ("lower", "upper"))
    assert np.corrcoef(table[["own", "carry"]].to_numpy().T.ravel(), logs.ravel())[0, 1] > 0.9
    assert ((lower < logs) & (logs < upper)).sum() >= 14
    assert (upper - lower).max() < 0.5  # the prior's is 1.4


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [2, 6])
def test_intervals_cover_on_data_from_the_adaptive_prior(n_classes):
    rng, shares = np.random.default_rng(0), []
    rows, scales = rng.integers(4, size=(600, 5)), LogNormal(2, 0.6, 1.4, 0.2)
    prior = Prior("gaussian", scales, 1, SymbolFactors())
    model = ContextClassifier(prior=prior, classes=range(n_classes), **EP)
    for _ in range(100):
        factors = SymbolFactors(1, *(dict(enumerate(f)) for f in rng.lognormal(0, 0.35, (2, 4))))
        planted = Prior("gaussian", scales, 1, factors)
        truth = softmax(draw_logits(planted, rows.tolist(), 5, n_classes, 1, rng)[1][0], axis=1)
        model.fit(rows[:500], draw_responses(truth[:500], rng))
        lower, upper = model.predict_interval(rows[500:]).T
        shares.append(np.mean((lower <= truth[500:].T) & (upper >= truth[500:].T)))
    print(f"coverage {np.mean(shares):.3f} ± {np.std(shares) / 10:.3f}")
    assert np.mean(shares) == pytest.approx(0.9, abs=0.05)


def test_the_learnt_factors_are_a_prior_that_gives_the_same_fit():
    learnt = SequenceModel(6, prior="adaptive", **EP).fit(HMM)
    table, factors = learnt.symbol_factors(), learnt.prior_.factors
    assert table.index.tolist() == [*learnt.classes_, START]
    assert table.own.to_dict() == pytest.approx(dict(factors.own))
    again = SequenceModel(6, prior=learnt.prior_, **EP).fit(HMM)
    np.testing.assert_allclose(again.predict_proba(HMM), learnt.predict_proba(HMM), atol=0.01)
    np.testing.assert_allclose(again.symbol_factors().carry_lower, table.carry)

    sampled = SequenceModel(6, prior="adaptive", sampler="hybrid", draws=200, random_state=0)
    assert sampled.fit(HMM).prior_ == learnt.prior_
    assert sampled.loo().log_loss == pytest.approx(learnt.loo().log_loss, abs=1e-3)


def test_learning_them_leaves_the_problem_as_it_was_posed():
    posterior = fit_of(SequenceModel(3, prior="adaptive", **EP).fit(HMM)).posterior
    assert posterior.posed.learns_factors
    assert not posterior.posed.grouping.multipliers.logs.any()
    assert posterior.problem.grouping.multipliers.logs.any()


def test_loo_and_generate_honour_the_factors():
    muted = Prior("gaussian", factors=SymbolFactors(own=dict.fromkeys([*"ab", START], 1e-6)))
    model = SequenceModel(3, prior=muted, **EP).fit("ab" * 100)
    assert model.loo().log_loss == pytest.approx(np.log(2), abs=0.01)
    assert model.generate(400, random_state=0).count("aa") > 30


@pytest.mark.parametrize("sampler", ["ep", "hybrid"])
def test_saving_and_pickling_keep_them(sampler, tmp_path):
    data = [list("abcab" * 9), ["a", None, *"cbbc"]]
    model = SequenceModel(3, prior="adaptive", sampler=sampler, **QUICK).fit(data)
    model.save(tmp_path / "model")
    assert MISSING in model.prior_.factors.carry
    for again in pyblsm.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert_same_draws(model, again, "abzca")
        assert again.prior_ == model.prior_
        pd.testing.assert_frame_equal(again.symbol_factors(), model.symbol_factors())


@pytest.mark.filterwarnings("error::pyblsm.ConvergenceWarning")
@given(st.text("abcd", min_size=2, max_size=60), st.integers(0, 30))
def test_any_small_data_converges_to_probabilities(text, order):
    model = SequenceModel(order, alphabet="abcd", prior="adaptive", **EP).fit(text)
    np.testing.assert_allclose(model.predict_proba("abdzcaab").sum(axis=1), 1)
    assert (model.symbol_factors().to_numpy() > 0).all()


@pytest.mark.filterwarnings("error::pyblsm.ConvergenceWarning")
@pytest.mark.parametrize(
    ("data", "order"),
    [("abc" * 5000, 100), (np.minimum(np.random.default_rng(0).zipf(1.3, 4000), 175), 3)],
    ids=["a cycle", "175 symbols"],
)
def test_it_is_no_worse_than_the_plain_prior(data, order):
    plain, adaptive = (
        SequenceModel(order, prior=prior, alphabet=sorted(set(data)), **EP)
        .fit(data[:-1000])
        .evaluate(data[-1000:], context=data[:-1000])
        for prior in ("gaussian", "adaptive")
    )
    assert adaptive.log_loss < 1.003 * plain.log_loss + 1e-4


def test_what_cannot_have_them_is_refused_with_a_cure():
    with pytest.raises(ValueError, match=r"Cauchy family cannot learn.*prior_\.factors"):
        SequenceModel(prior=Prior("cauchy", factors=SymbolFactors())).fit("abab")
    with pytest.raises(ValueError, match="InteractionClassifier have no order"):
        InteractionClassifier(prior="adaptive").fit(X, Y[2])
    with pytest.raises(ValueError, match=r"no symbol factors.*prior='adaptive'"):
        SequenceModel(**EP).fit("abab").symbol_factors()
    for bad in ({"spread": 0}, {"own": {"a": 0}}, {"carry": {"a": np.nan}}, {"own": [1, 2]}):
        with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
            SymbolFactors(**bad)
