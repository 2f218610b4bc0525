"""Forecasts and gaps against enumeration; endings; and the scores of sequences."""

import pickle
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

from pyblsm import END, ContextClassifier, NestedSequenceModel, SequenceModel
from pyblsm._questions import gaps, paths

from oracle import QUICK

RNG = np.random.default_rng(0)
SEQUENCES = [list("".join(RNG.choice(["ab", "cab", "cc", "ba"], 4))) for _ in range(30)]
KINDS = {
    "ep": {"sampler": "ep"},
    "order 0": {"sampler": "ep", "order": 0},
    "slice": {"sampler": "slice", "prior": "cauchy"},
    "end": {"sampler": "hybrid", "end": True},
    "effects": {"effects": ["position", "recent", "lags"], "prior": "adaptive", "order": 2},
}


@cache
def fitted(kind):
    return SequenceModel(**{"order": 3} | QUICK | KINDS[kind]).fit(SEQUENCES)


def enumerate_fillings(model, sequence):
    """Every way to fill the gaps, and its probability."""
    ways = list(product("abc", repeat=sequence.count(None)))
    filled = [[next(way) if s is None else s for s in sequence] for way in map(iter, ways)]
    weights = np.exp(model.score_samples(filled))
    return np.array(ways), weights / weights.sum()


def marginals(model, sequence):
    ways, weights = enumerate_fillings(model, sequence)
    return np.array([[weights @ (column == c) for c in model.classes_] for column in ways.T])


GAPPY = st.lists(st.sampled_from(["a", "b", "c", None]), max_size=12).filter(
    lambda s: 0 < s.count(None) < 6
)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(st.lists(GAPPY, min_size=1, max_size=3))
def test_short_gaps_are_exact(kind, sequences):
    model = fitted(kind)
    expected = np.vstack([marginals(model, sequence) for sequence in sequences])
    assert_allclose(model.gap_proba(sequences), expected, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_short_forecasts_are_exact(kind):
    model, found = fitted(kind), fitted(kind).forecast("ca", 5)
    for step, row in enumerate(found):
        expected = 0
        for way in product("abc", repeat=step):
            rows = model.predict_proba([[*way, "a"]], context="ca")
            expected += rows[step] * np.prod([rows[i, "abc".index(s)] for i, s in enumerate(way)])
        assert_allclose(row[:3], expected[:3], atol=1e-5)
    assert_allclose(found.sum(axis=1), 1)


def test_sampled_paths_agree_within_their_error(monkeypatch):
    sequence = ["c", *[None] * 6, "b", None, "a"]
    models = [
        SequenceModel(5, sampler="ep", random_state=seed).fit(SEQUENCES) for seed in range(30)
    ]
    exact = np.vstack([marginals(models[0], sequence), models[0].forecast("c", 12)])
    monkeypatch.setattr(paths, "MOST_PATHS", 64)
    found = np.array([np.vstack([m.gap_proba([sequence]), m.forecast("c", 12)]) for m in models])
    errors = found.std(axis=0, ddof=1)
    assert 0.001 < errors.max() < 0.5 / 64**0.5
    assert (np.abs(found.mean(axis=0) - exact) < 4 * errors / 30**0.5 + 0.25 / 64).all()
    assert_array_equal(models[0].gap_proba([[None] * 9, sequence])[9:], found[0, :7])


def test_batches_change_nothing(monkeypatch):
    sequences = [[None if RNG.random() < 0.3 else s for s in each] for each in SEQUENCES]
    together = fitted("ep").gap_proba(sequences)
    monkeypatch.setattr(gaps, "STEP_NUMBERS", 10)
    assert_allclose(fitted("ep").gap_proba(sequences), together)


def test_impute_draws_the_gaps_jointly():
    model, sequence, n = fitted("ep"), ["c", None, None, "a", None], 4000
    counts = Counter((s[1], s[2], s[4]) for s in model.impute([sequence] * n, random_state=0))
    for way, chance in zip(*enumerate_fillings(model, sequence), strict=True):
        assert abs(counts[tuple(way)] - n * chance) < 4 * (n * chance) ** 0.5 + 1


def test_what_follows_a_gap_settles_it():
    model = SequenceModel(2, sampler="ep").fit([list("abx"), list("acy")] * 50)
    assert model.gap_proba(["a", None, "x"])[0, 1] > 0.98
    assert model.gap_proba(["a", None, "n"])[0, 1] == pytest.approx(0.5, abs=0.02)
    assert model.gap_proba("abx").shape == (0, 5)
    assert model.impute(["a", None, "y"], 0) == list("acy")
    assert model.impute("ab") == "ab"
    assert model.impute(pd.Series(["a", None, "y"], [4, 5, 6]), 0)[5] == "c"
    frame = pd.DataFrame([["a", None, "x"], ["a", "c", None]], ["p", "q"], list("uvw"))
    filled = model.impute(frame, 0)
    assert filled["v"].to_dict() == {"p": "b", "q": "c"}
    assert (filled.isna().sum().sum(), frame.isna().sum().sum()) == (1, 2)
    assert model.impute(frame.to_numpy(), 0)[0].tolist() == list("abx")
    numbers = SequenceModel(1, sampler="ep").fit([0, 1] * 30)
    assert_array_equal(numbers.impute(np.array([[0, np.nan, 0]]), 0), [[0.0, 1, 0]], strict=True)


def test_a_cycle_is_forecast():
    model = SequenceModel(3, random_state=0).fit("abc" * 100)
    assert (model.forecast("abc" * 100, 6)[np.arange(6), [0, 1, 2] * 2] > 0.95).all()
    assert model.forecast(None, 0).shape == (0, 3)


def test_covariates_reach_each_step():
    doses = pd.DataFrame({"dose": RNG.choice(["low", "high"], 300)})
    model = SequenceModel(1, end=True).fit(
        [list(each) for each in doses["dose"].str[0].to_numpy().reshape(10, -1)], covariates=doses
    )
    expected = doses["dose"].str[0].tolist()
    assert (
        model.classes_[model.forecast(None, 5, covariates=doses[:5]).argmax(axis=1)].tolist()
        == expected[:5]
    )
    assert (
        model.classes_[model.gap_proba([[None] * 5], covariates=doses[:5]).argmax(axis=1)].tolist()
        == expected[:5]
    )


@pytest.mark.parametrize("sampler", ["ep", "hybrid"])
def test_journeys_end(sampler):
    journeys = [["ad", "buy"], ["ad", "mail", "buy"], ["ad", "mail", "quit"]] * 60
    model = SequenceModel(2, end=True, sampler=sampler, random_state=0, draws=100).fit(journeys)
    model = pickle.loads(pickle.dumps(model))
    assert model.classes_.tolist() == ["ad", "buy", "mail", "quit", END]
    assert model.predict_next(["ad", "buy"])[-1] > 0.95
    assert model.predict(journeys[:1])[-1] is END
    assert model.evaluate(journeys).n_cases == 60 * 11
    assert sum(model.generate(50, random_state=seed) in journeys for seed in range(20)) >= 18
    assert_allclose(model.forecast(None, 5)[:, -1], [0, 0, 1 / 3, 1, 1], atol=0.04)
    assert_allclose(
        np.exp(model.score_samples([journeys[0], ["ad"], []])), [1 / 3, 0, 0], atol=0.03
    )
    assert model.rules(1)["label"][0] == "<start>"
    with pytest.raises(ValueError, match="adds itself"):
        model.score([["ad", END]])


def test_text_with_an_end_stays_text():
    model = SequenceModel(2, end=True, tokens="characters", **QUICK).fit(["ab", "aab"] * 9)
    assert "aa" in model.rules()["label"].tolist()
    assert model.evaluate("ab").n_cases == 3
    with pytest.raises(ValueError, match="end=True"):
        SequenceModel(**QUICK).fit(["a", END])


def test_scores_of_sequences_add_up():
    model, sequences = fitted("ep"), [["a", None, "b"], [], list("cab")]
    scores = model.score_samples(sequences)
    assert_allclose(scores, [2 * model.score(sequences[0]), np.nan, 3 * model.score(sequences[2])])


def test_unknown_responses_can_be_skipped():
    model = SequenceModel(2, handle_unknown="skip", **QUICK).fit("abab" * 5)
    with pytest.warns(UserWarning, match="2 of 5 responses.*'z'"):
        found = model.evaluate("abzzb")
    assert found[::2] == pytest.approx(
        (-model.predict_log_proba("abzzb")[[0, 1, 4], [0, 1, 1]].mean(), 3)
    )
    with pytest.warns(UserWarning, match="left out"):
        search = GridSearchCV(model, {"order": [0, 1]}, cv=2).fit(
            [list("abab")] * 3 + [list("abaz")]
        )
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    classifier = ContextClassifier(**QUICK).fit([[0], [1]] * 9, [0, 1] * 9)
    with pytest.raises(ValueError, match="handle_unknown='skip'"):
        classifier.score([[0], [1]], [0, 2])
    with pytest.warns(UserWarning, match="1 of 2"):
        assert classifier.set_params(handle_unknown="skip").score([[0], [1]], [0, 2]) == 1


@pytest.mark.parametrize("kind", [NestedSequenceModel, SequenceModel])
def test_the_position_at_order_0_is_followed_as_it_predicts(kind):
    options = {"sampler": "ep"} if kind is SequenceModel else {}
    model = kind(0, effects=["position"], random_state=0, **options).fit(SEQUENCES)
    second = sum(
        p * model.predict_next(c) for c, p in zip("abc", model.predict_next(), strict=True)
    )
    assert_allclose(model.forecast(None, 2)[1], second, atol=1e-6)
    gappy = [None, "b", None, None, "a"]
    assert_allclose(model.gap_proba([gappy]), marginals(model, gappy), atol=1e-6)


def test_a_forecast_with_repeats_does_not_drift_to_the_commonest_symbol():
    rng = np.random.default_rng(0)
    people = [(rng.random(100) < rng.beta(1, 1)).astype(int) for _ in range(50)]
    model = NestedSequenceModel(1, effects=["repeats"], random_state=0).fit(people)
    drawn = [model.generate(50, context=[1, 0, 1], random_state=rng)[40:] for _ in range(500)]
    assert model.forecast([1, 0, 1], 50)[40:, 1].mean() == pytest.approx(np.mean(drawn), abs=0.04)
