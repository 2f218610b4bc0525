"""Checks that every model of sequences must pass. A model or a method joins with one line."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import pyblsm
from pyblsm import END, NestedSequenceModel, Prior, SequenceModel
from pyblsm._data.sequences import read_sequences
from pyblsm._estimators.asking import question_of_next, score_each
from pyblsm._estimators.sequence_estimator import SequenceEstimator

from oracle import QUICK

EFFECTS = ("repeats", "recent", "position")


class LearntOn(NestedSequenceModel):
    def fit(self, sequences):
        if sequences is not TRAINING:
            return super().fit(sequences)
        return super().fit(TRAINING[:45]).partial_fit(TRAINING[45:50]).partial_fit(TRAINING[50:])


MODELS = {
    "ep": SequenceModel(3, sampler="ep", draws=20),
    "ep, end": SequenceModel(3, sampler="ep", draws=20, end=True),
    "nested, learnt on": LearntOn(3, effects=EFFECTS, end=True),
    "sampled": SequenceModel(3, **QUICK),
    "nested": NestedSequenceModel(3, effects=()),
    "nested, effects": NestedSequenceModel(3, effects=EFFECTS),
    "nested, effects, end": NestedSequenceModel(3, effects=EFFECTS, end=True),
}
SLOW_MODELS = {
    "sampled, cauchy": SequenceModel(3, prior=Prior.paper("cauchy"), **QUICK),
    "sampled, end": SequenceModel(3, end=True, **QUICK),
    **{f"nested, {e}": NestedSequenceModel(3, effects=[e]) for e in EFFECTS},
    **{f"nested, no {e}": NestedSequenceModel(3, effects=[*{*EFFECTS} - {e}]) for e in EFFECTS},
}
# Each is given one sequence, as its data or as its context.
METHODS = {
    "predict_proba": lambda model, data: model.predict_proba(data),
    "predict_log_proba": lambda model, data: model.predict_log_proba(data),
    "predict": lambda model, data: model.predict(data),
    "predict_top": lambda model, data: model.predict_top(data, 3),
    "predict_interval": lambda model, data: model.predict_interval(data),
    "predict_next": lambda model, data: model.predict_next(data),
    "suggest": lambda model, data: list(model.suggest(data).items()),
    "evaluate": lambda model, data: model.evaluate(data),
    "score": lambda model, data: model.score(data),
    "score_samples": lambda model, data: model.score_samples(data),
    "forecast": lambda model, data: model.forecast(data, 2),
    "gap_proba": lambda model, data: model.gap_proba(data),
    "impute": lambda model, data: model.impute(data, 0),
    "generate": lambda model, data: model.generate(9, context=data, random_state=0),
    "outlook": lambda model, data: model.outlook(data, "a", steps=2, random_state=0).to_numpy(),
    "simulate": lambda model, data: model.simulate(data, 5, steps=3, random_state=0).to_numpy(),
    "recommend": lambda model, data: [a.tolist() for a in model.recommend(data, exclude="seen")],
    "evaluate_ranking": lambda model, data: model.evaluate_ranking(data, 3),
    "surprises": lambda model, data: model.surprises(data)[["surprise", "p_value"]].to_numpy(),
    "stream": lambda model, data: model.stream(data).predict_next(),
}

SYMBOLS = "abcdefg"
SEQUENCES = st.lists(st.sampled_from([*SYMBOLS, None]), min_size=1, max_size=25)
NEW = [[*"abca", None, *"bdg"]]


def make_sequences(rng):
    """Each sequence has its own favourites, drifts, and often goes back two steps."""
    for _ in range(60):
        favourites, symbols = rng.dirichlet(np.ones(7)), list(rng.integers(3, size=2))
        for step in range(rng.integers(5, 30)):
            options = symbols[-2], (symbols[-1] + 1) % 7, rng.choice(7, p=favourites), step // 5
            symbols.append(options[rng.integers(4)])
        yield [SYMBOLS[k] for k in symbols]


TRAINING = list(make_sequences(np.random.default_rng(0)))


@cache
def fitted(name):
    return clone((MODELS | SLOW_MODELS)[name]).set_params(random_state=0, n_jobs=1).fit(TRAINING)


@pytest.fixture(
    scope="module",
    params=[*MODELS, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_MODELS)],
)
def model(request):
    return fitted(request.param)


def answers(model):
    return {name: ask(model, NEW) for name, ask in METHODS.items()}


@pytest.fixture(scope="module")
def expected(model):
    return answers(model)


def test_every_method_is_listed():
    public = {name for name in vars(SequenceEstimator) if not name.startswith(("_", "set_"))}
    assert public == {"fit", *METHODS}


# The answers agree with predict_proba


@settings(max_examples=12)
@given(st.lists(SEQUENCES, min_size=1, max_size=3), st.booleans(), st.integers(1, 9))
def test_top_and_scores_agree_with_rows_that_sum_to_one(model, sequences, from_start, n):
    sequences, how = [["a", *each] for each in sequences], {"from_start": from_start}
    rows = model.predict_proba(sequences, **how)
    assert_allclose(rows.sum(axis=1), 1, rtol=1e-12)
    assert_array_equal(model.predict_log_proba(sequences, **how), np.log(rows))
    symbols, chances = model.predict_top(sequences, n, **how)
    best = np.argsort(-rows, axis=1, kind="stable")[:, :n]
    assert_array_equal(symbols, model.classes_[best])
    assert_array_equal(chances, np.take_along_axis(rows, best, 1))
    assert_array_equal(model.predict(sequences, **how), symbols[:, 0])

    cases = [each + [END] * model.end for each in sequences]
    came = np.array([[None, *model.classes_].index(s) - 1 for each in cases for s in each])
    logs, known = np.log(rows[np.arange(len(rows)), came]), came >= 0
    starts = np.cumsum([0, *map(len, cases)])[:-1]
    assert_allclose(model.score_samples(sequences, **how), np.add.reduceat(logs * known, starts))
    assert_array_equal(
        score_each(model, sequences, None, True)[1], np.add.reduceat(1 * known, starts)
    )
    scores = -logs[known].mean(), np.mean((best[:, 0] != came)[known]), known.sum()
    assert model.evaluate(sequences, **how) == pytest.approx(scores)
    assert model.score(sequences, **how) == pytest.approx(-scores[0])


def test_scores_follow_a_context(model):
    test, how = list("badge"), {"context": "cabbage"}
    came = [list(model.classes_).index(symbol) for symbol in test + [END] * model.end]
    loss = -model.predict_log_proba(test, **how)[np.arange(len(came)), came].mean()
    errors = np.mean(model.predict(test, **how) != model.classes_[came])
    assert model.evaluate(test, **how) == pytest.approx((loss, errors, len(came)))
    assert model.score(test, **how) == pytest.approx(-loss)


@settings(max_examples=12)
@given(SEQUENCES, SEQUENCES, SEQUENCES, st.booleans())
def test_only_its_own_past_changes_a_prediction(model, past, later, other, from_start):
    how = {"from_start": from_start}
    rows = model.predict_proba([past + later], **how)
    found = model.predict_proba([other, past + other], **how)[len(other) + model.end :]
    assert_array_equal(found[: len(past) + 1], rows[: len(past) + 1])
    assert_array_equal(model.predict_proba([later], context=[past], **how), rows[len(past) :])
    assert_array_equal(model.predict_next([past], **how), rows[len(past)])
    likeliest = pd.Series(rows[len(past)], model.classes_).nlargest(3)
    assert list(model.suggest([past], 3, **how).items()) == list(likeliest.items())


@pytest.mark.parametrize("sequences", [NEW, [*NEW, [], list("gg")]], ids=["one", "several"])
def test_what_follows_each_sequence_is_its_next_prediction(model, sequences):
    asked, keywords, rows = question_of_next(
        model, read_sequences(sequences, None, None), None, None
    )
    found = model.predict_proba(asked, **keywords)[rows]
    assert_array_equal(found, [model.predict_next([each]) for each in sequences])


@settings(max_examples=5)
@given(SEQUENCES)
def test_forecasts_and_gaps_sum_over_the_rows(model, context):
    continuations = [[*context, a, b, None] for a in SYMBOLS for b in SYMBOLS]
    rows = model.predict_proba(continuations).reshape(7, 7, -1, len(model.classes_))
    first, second, third, *after = np.moveaxis(rows[:, :, len(context) :], 2, 0)
    joint = first[0, 0, :7, None, None] * second[:, 0, :7, None] * third[..., :7]
    steps = [first[0, 0, :7], first[0, 0, :7] @ second[:, 0, :7], joint.sum(axis=(0, 1))]
    forecast = model.forecast([context], 3)
    assert_allclose(forecast[:, :7], steps)
    assert_allclose(forecast.sum(axis=1), 1)

    given_c = joint[..., 2]
    if after:  # that the sequence ends there is evidence too
        ended = model.predict_proba([[*each[:-1], "c"] for each in continuations])
        given_c = given_c * ended.reshape(rows.shape)[:, :, -1, -1]
    given_c /= given_c.sum()
    found = model.gap_proba([[None, None, "c"]], context=[context])
    assert_allclose(found[:, :7], [given_c.sum(axis=1), given_c.sum(axis=0)])


@settings(max_examples=10)
@given(SEQUENCES, st.lists(st.sampled_from([*SYMBOLS, None, "new"]), max_size=12), st.booleans())
def test_a_stream_agrees_with_the_rows(model, context, events, from_start):
    rows = model.predict_proba([[*events, None]], context=[["a", *context]], from_start=from_start)
    stream = model.stream([["a", *context]], from_start=from_start)
    for step, (symbol, row) in enumerate(zip(events, rows, strict=False)):
        stream = pickle.loads(pickle.dumps(stream)) if step == 5 else stream
        stream.copy().push("a")
        assert_allclose(stream.predict_next(), row, rtol=1e-6)
        known = {None: np.nan, "new": np.inf} | dict(zip(model.classes_, -np.log(row), strict=True))
        assert stream.push(symbol) == pytest.approx(known[symbol], rel=1e-6, nan_ok=True)
    whole, how = [["a", *context, *events]], {"exclude": "seen", "candidates": [*"abcde"]}
    expected = model.suggest(whole, 3, from_start=from_start, **how)
    assert stream.suggest(3, **how).to_dict() == pytest.approx(expected.to_dict(), rel=1e-6)


@settings(max_examples=10)
@given(st.lists(SEQUENCES, min_size=1, max_size=3), st.integers(1, 9), st.data())
def test_rankings_and_surprises_agree_with_the_whole_table(model, sequences, n, data):
    some = st.lists(st.sampled_from(SYMBOLS), min_size=1, max_size=5)
    exclude, candidates = data.draw(st.none() | st.just("seen") | some), data.draw(st.none() | some)
    sequences, how = (
        [["a", *each] for each in sequences],
        {"exclude": exclude, "candidates": candidates},
    )

    def offered(past):
        row = pd.Series(model.predict_next([past]), model.classes_).sort_values(
            ascending=False, kind="stable"
        )
        barred = past if exclude == "seen" else exclude or ()
        return [(s, p) for s, p in row.items() if s not in barred and s in (candidates or [s])][:n]

    for each, symbols, chances in zip(
        sequences, *model.recommend(sequences, n, **how), strict=True
    ):
        found = [(s, p) for s, p in zip(symbols, chances, strict=True) if s is not None]
        assert found == offered(each) == list(model.suggest([each], n, **how).items())

    cases = [[(s[:i], x) for i, x in enumerate(s + [END] * model.end)] for s in sequences]
    known = [[case for case in each if case[1] is not None] for each in cases]
    lasts = [each[-1 - model.end] for each in known]
    for last, scored in (False, [case for each in known for case in each]), (True, lasts):
        ranks = np.array(
            [{s: k + 1 for k, (s, _) in enumerate(offered(p))}.get(x, np.inf) for p, x in scored]
        )
        gains = ranks < np.inf, 1 / ranks, 1 / np.log2(ranks + 1)
        expected = *(each.mean() for each in gains), len(ranks)
        assert model.evaluate_ranking(sequences, n, last=last, **how) == pytest.approx(expected)

    table, rows = model.surprises(sequences), model.predict_proba(sequences)
    assert table["state"].tolist() == [x for each in cases for _, x in each]
    assert table["step"].tolist() == [len(past) + 1 for each in cases for past, _ in each]
    assert_array_equal(table["expected"], model.predict(sequences))
    came = [
        dict(zip(model.classes_, r, strict=True)).get(s, np.nan)
        for r, s in zip(rows, table["state"], strict=True)
    ]
    assert_allclose(table["surprise"], -np.log(came))
    assert_allclose(table["p_value"], (rows * (came >= rows.T).T).sum(axis=1) + 0 * np.array(came))


def test_intervals_nest(model):
    data = [list("abcabdefgg")]
    (low, high), (wider_low, wider_high) = (
        model.predict_interval(data, level=level).transpose(2, 0, 1) for level in (0.8, 0.99)
    )
    bounds = np.stack([0 * low, wider_low, low, high, wider_high, 0 * low + 1])
    assert (np.diff(bounds, axis=0) >= 0).all()  # among few draws, quantiles may tie
    assert (low < high).all()


# The answers stay the same


def test_asking_changes_nothing(model, expected):
    before = pickle.dumps(model)
    for name in reversed(METHODS):
        assert_equal(METHODS[name](model, NEW), expected[name], name)
    assert pickle.dumps(model) == before


def test_codes_are_as_good_as_lists(model, expected):
    codes = read_sequences(NEW, None, None)
    assert_equal({name: ask(model, codes) for name, ask in METHODS.items()}, expected)


def test_a_saved_or_pickled_model_is_the_same(model, expected, tmp_path):
    model.save(tmp_path / "model")
    for again in pyblsm.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert_equal(answers(again), expected)


def test_a_clone_fits_the_same_on_more_threads(model, expected):
    assert_equal(answers(clone(model).set_params(n_jobs=3).fit(TRAINING)), expected)


# Errors


def test_a_clone_is_not_fitted(model):
    for ask in METHODS.values():
        with pytest.raises(NotFittedError):
            ask(clone(model), NEW)


UNUSABLE = [
    (np.zeros((2, 2, 2)), "3 dimensions"),
    ([[1, 2], 3], "item 1"),
    ([[[1], [2]]], "hashable"),
    ({"a", "b"}, "got set"),
]


def test_unusable_sequences_are_refused_by_every_method(model):
    for data, message in UNUSABLE:
        for ask in METHODS.values():
            with pytest.raises((ValueError, TypeError), match=message):
                ask(model, data)


def test_unusable_sequences_are_not_fitted(model):
    cases = [
        *UNUSABLE,
        (None, "got NoneType"),
        (np.empty((0, 3)), "empty"),
        (pd.DataFrame(), "empty"),
    ]
    for empty in "", [], [[], []], [None]:
        cases.append((empty, r"only one class \(END\)" if model.end else "empty"))
    if not model.end:
        cases.append(("aaaa", r"only one class \('a'\).*alphabet="))
    for data, message in cases:
        with pytest.raises((ValueError, TypeError), match=message):
            clone(model).fit(data)


def test_an_empty_sequence_has_no_case_but_its_end(model):
    assert model.predict_proba([[]]).shape == (model.end, len(model.classes_))
    if not model.end:
        assert np.isnan(model.score_samples([[]])).all()
        with pytest.raises(ValueError, match="nothing to score"):
            model.evaluate([[]])


def test_a_new_symbol_is_history_but_no_response(model):
    text = "cabbagedzabga"
    rows = model.predict_proba(text)
    assert_allclose(rows.sum(axis=1), 1)
    for cut in range(len(text)):
        assert_array_equal(model.predict_next(text[:cut]), rows[cut])
        assert_array_equal(model.predict_proba(text[cut:], context=text[:cut]), rows[cut:])
    with pytest.raises(ValueError, match="'z' at position 1"):
        model.evaluate([["a", "z"]])


def test_context_is_one_sequence_before_one_sequence(model):
    with pytest.raises(ValueError, match="single sequence"):
        model.predict_proba([["a"], ["b"]], context="a")
    with pytest.raises(ValueError, match="one sequence"):
        model.predict_next([["a"], ["b"]])
