"""A missing value or an unknown past is averaged over, alike in every answer."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyblsm import START, SequenceModel
from pyblsm._estimators.base import fit_of
from pyblsm._softmax import predictor, unknowns

from oracle import QUICK

KINDS = {
    "ep": {"sampler": "ep"},
    "uncompressed": {"sampler": "ep", "compress": False},
    "slice": {"sampler": "slice", "prior": "cauchy"},
    "hybrid": {"sampler": "hybrid"},
    "effects": {"effects": ["position", "recent", "lags"], "prior": "adaptive"},
}


def sticky(n, seed):
    """Long runs of 0, and short ones of 1, which has a share of about 4%."""
    lengths = np.random.default_rng(seed).geometric([0.004, 0.1], (n, 2)).ravel()
    return (np.arange(2 * n) % 2).repeat(lengths)[:n].tolist()


def with_gaps(symbols, seed):
    lost = np.random.default_rng(seed).random(len(symbols)) < 0.2
    return [None if is_lost else symbol for symbol, is_lost in zip(symbols, lost, strict=True)]


@cache
def fitted(kind):
    return SequenceModel(3, **QUICK | KINDS[kind]).fit(sticky(5000, 0))


@pytest.mark.parametrize("kind", KINDS)
def test_knowing_nothing_gives_about_the_frequencies(kind):
    model, share = fitted(kind), np.mean(sticky(5000, 0))
    assert model.predict_next(from_start=False)[1] == pytest.approx(share, abs=0.01)
    assert model.predict_next([0] * 20 + [None])[1] < 2 * share


@pytest.mark.parametrize("is_gappy", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_with_gaps_it_beats_the_frequencies(seed, is_gappy):
    train, test = sticky(10_000, seed), with_gaps(sticky(10_000, seed + 10), seed)
    model = SequenceModel(4, sampler="ep").fit(with_gaps(train, 9) if is_gappy else train)
    shares = np.bincount(train) / len(train)
    plain = -np.log(shares[[s for s in test if s is not None]]).mean()
    assert model.evaluate(test).log_loss < (0.32 if is_gappy else 0.45) * plain


def test_it_follows_the_equations_with_weights_and_gaps():
    rng, order = np.random.default_rng(0), 3
    rows = [[*with_gaps(rng.choice(3, 12, p=[0.7, 0.2, 0.1]).tolist(), n), 0] for n in range(20)]
    weights = rng.uniform(0.2, 3, len(rows))
    model = SequenceModel(order, sampler="ep").fit(rows, sample_weight=weights)

    def counts(pattern):
        found = np.zeros(3)
        for row, weight in zip(rows, weights, strict=True):
            padded = [START] * order + row
            for end in range(order, len(padded)):
                if padded[end] is not None and padded[end - len(pattern) : end] == pattern:
                    found[padded[end]] += weight
        return found

    known = [list(c) for length in range(order) for c in product(range(3), repeat=length)]
    for c, before in product(known, [[0, None], []]):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(unknowns.Averaging, "_corrected", lambda self, cases, q: q)
            q, q0 = (model.predict_next(each or None, from_start=False) for each in (before + c, c))
        n, m = counts(c), counts([None, *c]).sum() if before else 0
        p = q * ((n + 40 * q0) / (n.sum() + 40) / q0) ** (2 / (2 + m))
        found = model.predict_next(before + c or None, from_start=False)
        assert_allclose(found, p / p.sum(), rtol=1e-5)


def test_a_missing_value_that_tells_something_still_does():
    model = SequenceModel(2, sampler="ep").fit(([0] * 20 + [None, 1]) * 100)
    assert model.predict_next([0, None])[1] > 0.95
    assert model.predict_next(from_start=False)[1] < 0.1


def test_covariates_keep_their_effects():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"group": rng.choice(["a", "b"], 2000), "noise": rng.normal(5, 1, 2000)})
    symbols = (rng.random(2000) < np.where(frame["group"] == "a", 0.2, 0.8)).astype(int)
    model = SequenceModel(2).fit(symbols, covariates=frame)
    for group, chance in ("a", 0.2), ("b", 0.8):
        now = pd.DataFrame({"group": [group], "noise": [5.0]})
        assert model.predict_next([None, 0], covariates=now)[1] == pytest.approx(chance, abs=0.04)


@pytest.mark.parametrize("kind", KINDS)
def test_known_histories_are_left_alone(kind):
    model, symbols = fitted(kind), [0, 1, 7, 1, 0, 0]
    fit, corpus = fit_of(model), fit_of(model).training.corpus
    passage = corpus.passage(corpus.read(symbols, None), corpus.context(None, None), True)
    (cases,) = fit.training.batches(passage, 100)
    assert_array_equal(
        model.predict_proba(symbols), fit.posterior.predictor(1).probabilities(*cases)
    )


@pytest.mark.parametrize("from_start", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_answers_agree(kind, from_start, monkeypatch):
    model, more = fitted(kind), {"from_start": from_start}
    symbols = [1, 0, None, 0, 7, 0, 0, None, None, 1, 1, 1, 0]
    rows = model.predict_proba(symbols, **more)
    for n, row in enumerate(rows):
        assert_allclose(model.predict_next(symbols[:n] or None, **more), row, atol=1e-6)
        assert_allclose(model.forecast(symbols[:n] or None, 1, **more)[0], row, atol=1e-6)
    bounds = model.predict_interval(symbols, **more)[[3, 4, 5, 8, 9, 10]]
    assert (np.diff([bounds[..., 0], rows[[3, 4, 5, 8, 9, 10]], bounds[..., 1]], axis=0) >= 0).all()
    monkeypatch.setattr(predictor, "BLOCK_NUMBERS", 4)
    assert_allclose(model.predict_proba(symbols, **more), rows, atol=1e-6)
    assert_allclose(model.predict_proba([symbols] * 2, **more), np.vstack([rows] * 2), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_forecasts_and_gaps_sum_over_a_fragments_predictions(kind):
    model, ways = fitted(kind), np.array(list(product([0, 1], repeat=5)))
    joint = np.exp(model.score_samples(ways, from_start=False))
    assert_allclose(model.forecast(None, 5, from_start=False)[:, 1], joint @ ways, atol=1e-5)
    joint *= (ways[:, 1:] == [1, 0, 0, 1]).all(axis=1)
    found = model.gap_proba([None, 1, 0, 0, 1], from_start=False)
    assert found[0, 1] == pytest.approx(joint @ ways[:, 0] / joint.sum(), abs=1e-5)


@pytest.mark.parametrize("more", [{"from_start": False}, {"context": [0, 0, None]}])
def test_generating_starts_at_the_frequencies(more):
    drawn = np.array([fitted("ep").generate(5, random_state=seed, **more) for seed in range(60)])
    assert drawn.shape == (60, 5)
    assert drawn.mean(axis=0).max() < 0.15
