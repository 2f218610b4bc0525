"""`partial_fit`, `evaluate(learn=True)`, and streams of a model that changes."""

import copy
import pickle
import threading
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit, log_expit

import pyblsm
from pyblsm import END, OTHER, Events, NestedSequenceModel, SequenceModel
from pyblsm._data.symbols import FIRST_CODE, START
from pyblsm._estimators import asking
from pyblsm._estimators.base import fit_of
from pyblsm._nested import live
from pyblsm._nested.predictor import NestedPredictor
from pyblsm._questions.predictions import probabilities

MONDAY = np.datetime64("2024-01-01", "s")


def nested(*order, **settings):
    return NestedSequenceModel(*order, random_state=0, n_jobs=1, **settings)


def walks(n, seed, n_symbols=12, length=15):
    steps = np.random.default_rng(seed).choice([1, 1, 1, 2, 5], (n, length))
    return (steps.cumsum(axis=1) % n_symbols).tolist()


@pytest.fixture
def never_due(monkeypatch):
    monkeypatch.setattr(live, "GROWTH", 1000)


def design(scales, histories):
    """A column for each pattern, times its prior's deviation."""
    order, columns = len(scales.order) - 1, {}

    def row(past):
        codes = [*(FIRST_CODE + s for s in past[::-1]), *[START.value] * order][:order]
        return [columns.setdefault(tuple(codes[:o]), len(columns)) for o in range(order + 1)]

    def log_scale(pattern):
        factors = scales.carry[list(pattern[:-1])].sum() + scales.own[list(pattern[-1:])].sum()
        return scales.order[len(pattern)] + factors + scales.fork[0] * bool(pattern)

    rows = list(map(row, histories))
    return np.array([np.isin(range(len(columns)), each) for each in rows]) * np.exp(
        list(map(log_scale, columns))
    )


def exact_draws(X, y, weights):
    """Of the coefficients, from 3,000 Hamiltonian chains."""
    rng, signed = np.random.default_rng(0), X * (2 * y - 1)[:, None]
    root = np.linalg.cholesky(np.linalg.inv(np.eye(X.shape[1]) + X.T * weights / 5 @ X))
    draws = np.zeros((3000, X.shape[1]))

    def energy(at, momenta):
        return (at**2 + momenta**2).sum(axis=1) / 2 - log_expit(at @ signed.T) @ weights

    for step in rng.uniform(0.1, 0.4, 25):
        at, momenta = draws, rng.normal(size=draws.shape)
        before = energy(at, momenta)
        for _ in range(5):
            at = at + step / 2 * momenta @ root.T
            momenta = momenta + step * (weights * expit(-at @ signed.T) @ signed - at) @ root
            at = at + step / 2 * momenta @ root.T
        is_taken = energy(at, momenta) - before < rng.exponential(size=len(at))
        draws = np.where(is_taken[:, None], at, draws)
    return draws


def learnt_and_designed(old, new, weight):
    """The chances of a 1 before and after learning, and the designs of the old, new and asked."""
    model = nested(4, effects=()).fit(old)
    asked = [s[:i] for s in [old[0], *new[:4], [0, 1, 1, 1, 1]] for i in range(len(s) + 1)]
    before, scales = [model.predict_next([past])[1] for past in asked], fit_of(model).history.scales
    for some in new[:1], new[1:5], new[5:]:
        model.partial_fit(some, sample_weight=weight)
    X = design(scales, [s[:i] for s in old + new for i in range(len(s))] + asked)
    parts = np.split(X, np.cumsum([sum(map(len, old)), sum(map(len, new))]))
    return np.array(before), np.array([model.predict_next([past])[1] for past in asked]), *parts


def flips(*parts):
    """For each part, so many sequences that change their symbol with such a chance."""
    rng = np.random.default_rng(1)
    return (((rng.random((n, 6)) < p).cumsum(axis=1) % 2).tolist() for n, p in parts)


@pytest.mark.parametrize(
    "weight",
    [1, pytest.param(0.5, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)],
)
def test_it_agrees_with_the_exact_posterior(never_due, weight):
    """The data grows by half, which is the most that comes between fresh fits."""
    old, new = flips((16, 0.3), (8, 0.4))
    before, after, *known, asked = learnt_and_designed(old, new, weight)
    weights = np.repeat([1, weight], list(map(len, known)))
    draws = exact_draws(np.vstack(known), np.ravel(old + new), weights)
    exact = expit(draws @ asked.T).mean(axis=0)
    # The sampling error is 0.002. The filter never looks back at a case, and so errs a little more.
    assert abs(after - exact).mean() < 0.01 and abs(after - exact).max() < 0.03
    assert abs(before - exact).mean() > 0.03


def test_it_is_the_dense_filter_even_on_much_data_of_another_kind(never_due, monkeypatch):
    """There, any filter is up to 0.06 from the posterior."""
    monkeypatch.setattr(live, "_FEWEST_SETTLING", 30)
    old, new = flips((8, 0.3), (16, 0.5))
    _, after, fitted, learnt, asked = learnt_and_designed(old, new, 1)
    draws = exact_draws(fitted, np.ravel(old), np.ones(len(fitted)))
    mean, covariance = draws.mean(axis=0), np.cov(draws.T)
    nodes, masses = np.polynomial.hermite_e.hermegauss(60)
    for x, y in zip(learnt, np.ravel(new), strict=True):
        gain = covariance @ x / np.sqrt(x @ covariance @ x)
        tilted = masses * expit((x @ mean + x @ gain * nodes) * (2 * y - 1))
        shift, square = (np.average(nodes**power, weights=tilted) for power in (1, 2))
        mean, covariance = (
            mean + gain * shift,
            covariance + np.outer(gain, gain) * (square - shift**2 - 1),
        )
    spreads = np.sqrt(np.einsum("ij,jk,ik->i", asked, covariance, asked))
    expected = np.average(expit(asked @ mean + np.outer(nodes, spreads)), 0, masses)
    assert_allclose(after, expected, atol=0.015)  # of which the draws make about 0.005


@settings(max_examples=10)
@given(
    st.lists(st.integers(0, 11) | st.none(), min_size=2, max_size=12), st.sampled_from([(), "auto"])
)
def test_a_symbol_is_scored_before_it_is_learnt(events, effects):
    model, events = nested(3, effects=effects).fit(walks(30, 0)), [0, *events]
    before, found = pickle.dumps(model), model.surprises([events], learn=True)["surprise"]
    assert model.evaluate([events], learn=True).log_loss == pytest.approx(found.mean())
    assert pickle.dumps(model) == before
    for step, symbol in enumerate(events):
        if symbol is not None:
            assert found[step] == pytest.approx(
                -np.log(model.predict_next([events[:step]])[symbol])
            )
        model.partial_fit([[symbol]], context=[events[:step]])


def test_learning_helps_on_what_is_new_and_not_on_noise():
    model, rng = nested(2, effects=()).fit(walks(100, 0)), np.random.default_rng(0)
    backwards, noise = [each[::-1] for each in walks(100, 1)], rng.integers(12, size=(100, 15))
    assert model.evaluate(backwards, learn=True).log_loss < 0.5 * model.evaluate(backwards).log_loss
    assert model.evaluate(noise, learn=True).log_loss > np.log(12)
    with pytest.raises(ValueError, match="only NestedSequenceModel learns on"):
        SequenceModel(1, sampler="ep").fit("abab").evaluate("ab", learn=True)


@pytest.mark.parametrize(
    "settings", [{}, {"effects": ()}, {"end": True}, {"declared": True}], ids=str
)
def test_new_symbols_join_at_the_end_and_are_learnt(settings, tmp_path):
    old, settings = walks(200, 0), dict(settings)
    if settings.pop("declared", False):
        old = [pd.Categorical(each, range(14)) for each in old]
    model = nested(2, **settings).fit(old)
    classes, before = model.classes_.tolist(), model.predict_next([7])
    for number in range(20):
        model.partial_fit([[2, 3, 100, 101, 4, 200 + number]])
    assert model.classes_.tolist() == [*classes, 100, 101, *range(200, 220)]
    model.save(tmp_path / "model")
    for each in model, pyblsm.load(tmp_path / "model"):
        assert 100 in each.suggest([2, 3], 3) and each.suggest([3, 100]).index[0] == 101
        assert_allclose(each.predict_next([7])[: len(classes)], before, atol=0.05)
        assert_array_equal(
            each.predict_proba([[219, None, 1]]), model.predict_proba([[219, None, 1]])
        )
    for rows in model.forecast([3], 4), model.gap_proba([[3, None, 101]]):
        assert_allclose(rows.sum(axis=1), 1)
    assert model.impute([[3, None, 101]], 0) == [[3, 100, 101]]
    assert (100,) in model.rules(40)["pattern"].tolist()
    branches = model.symbol_tree(3).set_index("path")["n_symbols"]
    assert branches.sum() == len(model.classes_) and branches["1"] >= 22 and len(model.summary())
    if model.end:
        assert model.outlook([[3, 100]], END, steps=50, random_state=0)["p(END)"].item() > 0.9
    model.partial_fit(walks(100, 1))
    assert fit_of(model).frozen is fit_of(model) and model.classes_[len(classes)] == 100


def test_an_alphabet_stays_and_rare_symbols_wait_for_their_count(tmp_path):
    declared = nested(1, alphabet=range(13), effects=()).fit(walks(50, 0))
    with pytest.raises(ValueError, match="symbol 13"):
        declared.partial_fit([[1, 13]])
    assert declared.partial_fit([[5, 12] * 20]).suggest([5, 12, 5]).index[0] == 12
    nested(1, min_count=3).fit(walks(50, 0)).partial_fit([[50, 1, 50, 51]]).save(tmp_path / "m")
    model = pyblsm.load(tmp_path / "m")
    assert model.classes_[-1] is OTHER and model.partial_fit([[50, 51]]).classes_[-2:].tolist() == [
        OTHER,
        50,
    ]


def timed(n, seed, levels="ab"):
    rng = np.random.default_rng(seed)
    times = MONDAY + rng.lognormal(8, 1, (n, 15)).cumsum(axis=1).astype("m8[s]")
    frame = pd.DataFrame({"x": rng.normal(size=n), "kind": rng.choice(list(levels), n)})
    events = Events(walks(n, seed), times, covariates=frame, weights=rng.integers(1, 3, n))
    return events.until(MONDAY + np.timedelta64(22, "h"))


def test_a_fresh_fit_is_that_of_all_the_data(tmp_path):
    events, model = timed(80, 0), nested(2, end=True)
    for some in np.s_[:50], np.s_[50:60], np.s_[60:65]:
        model.partial_fit(events[some]).save(tmp_path / "model")
        loaded = pyblsm.load(tmp_path / "model")
        for method in "predict_proba", "predict_wait":
            assert_array_equal(getattr(loaded, method)(events), getattr(model, method)(events))
        model = loaded
    whole = nested(2, end=True).fit(events)
    assert_allclose(model.partial_fit(events[65:]).predict_wait(events), whole.predict_wait(events))
    assert_allclose(model.predict_proba(events), whole.predict_proba(events))


def test_new_levels_and_changed_waits_are_learnt():
    model, slow = nested(2, end=True).fit(timed(200, 0)), timed(30, 1, "c")
    days = MONDAY + np.arange(15) * np.timedelta64(1, "D")
    slow = Events(walks(30, 1), [days] * 30, covariates=slow.covariates)
    with pytest.warns(UserWarning, match="levels that training lacks"):
        before = model.evaluate_waits(slow).log_loss
        assert model.partial_fit(slow).evaluate_waits(slow).log_loss < before - 2
        assert len(model.rules(2)) == 2
        model.partial_fit(slow[np.arange(90) % 30])
    assert np.nanmedian(model.predict_wait(slow)[:, 1]) == 86400


@settings(max_examples=20)
@given(st.data())
def test_pieces_with_their_contexts_join_into_their_sequences(data):
    sequences = [[n, *each] for n, each in enumerate(walks(6, 0, length=24))]
    done = [data.draw(st.integers(2, 25)) for _ in sequences]
    model = nested(1, effects=()).fit(
        walks(30, 1) + [s[:n] for s, n in zip(sequences, done, strict=True)]
    )
    for number in data.draw(st.lists(st.integers(0, 5), max_size=10)):
        start, done[number] = done[number], done[number] + data.draw(st.integers(0, 4))
        model.partial_fit(
            [sequences[number][start : done[number]]], context=[sequences[number][:start]]
        )
    corpus = fit_of(model.partial_fit([[1, 2]], context=[7, 7, 7])).all_data
    found = np.split(corpus.codes - FIRST_CODE, np.cumsum(corpus.lengths)[:-1])
    expected = [*walks(30, 1), *(s[:n] for s, n in zip(sequences, done, strict=True)), [-2, 1, 2]]
    assert Counter(tuple(each.tolist()) for each in found) == Counter(map(tuple, expected))


def test_an_interrupted_batch_leaves_the_model_as_it_was_and_no_batch_changes_an_old_fit(
    monkeypatch,
):
    model = nested(2).fit(walks(100, 0)).partial_fit(walks(5, 1))
    before, old, real = pickle.dumps(model), model._predictor(), NestedPredictor.scores

    def interrupted(*arguments, **keywords):
        real(*arguments, **keywords)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(NestedPredictor, "scores", interrupted)
        model.partial_fit([[1, 99, 2]])
    assert pickle.dumps(model) == before
    cases = asking.read(model, walks(3, 2), None, True, None).cases
    expected = probabilities(old, cases)
    model.partial_fit([[1, 99, 2], *walks(3, 2)])
    assert_array_equal(probabilities(old, cases), expected)


def test_threads_get_an_old_answer_or_a_new_one_and_lose_no_batch():
    model, asked = nested(2).fit(walks(60, 0)), [[1, 100, 2, 105]]
    batches = [[[1, 100 + n, 2], *walks(4, n)] for n in range(10)]
    twin, answers = copy.copy(model), []
    possible = [
        twin.predict_proba(asked),
        *(twin.partial_fit(b).predict_proba(asked) for b in batches),
    ]
    learner = threading.Thread(target=lambda: list(map(model.partial_fit, batches)))
    learner.start()
    while learner.is_alive():
        answers.append(model.predict_proba(asked))
    assert all(any(np.array_equal(answer, each) for each in possible) for answer in answers)
    learners = [
        threading.Thread(target=model.partial_fit, args=([[1, n]],)) for n in range(500, 508)
    ]
    for method in threading.Thread.start, threading.Thread.join:
        list(map(method, learners))
    assert set(range(500, 508)) <= set(model.classes_)


def test_a_long_stream_follows_its_model():
    model, events = (
        nested(2, effects=["repeats", "recent"]).fit(walks(50, 0)),
        [*walks(1, 1, length=900)[0], 99],
    )
    stream = model.stream()
    surprises = list(map(stream.push, events))
    assert_allclose(surprises, model.surprises(events)["surprise"])
    for batch in [[99, 3]] * 9, walks(50, 2):  # the second is due for a fresh fit
        assert_allclose(stream.predict_next(), model.predict_next(events))
        model.partial_fit(batch)
    assert stream.suggest(1).index[0] == 3


def test_a_stream_takes_times_and_covariates():
    events = timed(60, 0)
    model, one = nested(2, end=True, effects=["time"]).fit(events), events[events.ended][0]
    expected, (symbols,), (times,) = model.surprises(one)["surprise"], one.sequences, one.times
    stream = model.stream(one.until(times[2]))
    for step in range(3, 15):
        stream = pickle.loads(pickle.dumps(stream)) if step % 5 == 0 else stream
        assert stream.push(symbols[step], times[step]) == pytest.approx(expected[step])
    for time, message in (None, "Pass the event's time"), (5, "dates"), (times[0], "in order"):
        with pytest.raises(ValueError, match=message):
            stream.push(1, time)
    other = one.covariates.assign(x=2.0)
    changed = Events(one.sequences, one.times, covariates=other)
    assert_allclose(stream.copy().predict_next(covariates=other), model.predict_next(changed))
    assert stream.push(END) == pytest.approx(expected[15])
    with pytest.raises(ValueError, match="nothing follows END"):
        stream.suggest()


@pytest.mark.parametrize("learn", [False, True])
def test_p_values_are_calibrated(learn):
    def events(seed):
        rng = np.random.default_rng(seed)
        symbols = (rng.geometric(0.15, (400, 20)) % 40).cumsum(axis=1) % 40
        return Events(symbols, rng.lognormal(symbols % 3, 1).cumsum(axis=1))

    table = nested(1).fit(events(0)).surprises(events(1), learn=learn)
    assert list(table) == [
        "id",
        "step",
        "state",
        "surprise",
        "p_value",
        "expected",
        "wait",
        "wait_p_value",
    ]
    for level in 0.01, 0.05, 0.2:
        # A symbol's p-value can only take some values, and so errs on the safe side.
        error = 4 * np.sqrt(level / len(table))
        assert 0.7 * level - error < (table["p_value"] <= level).mean() < level + error
        assert (table["wait_p_value"].dropna() <= level).mean() == pytest.approx(level, abs=error)
    assert stats.kstest(table["wait_p_value"].dropna(), "uniform").statistic < 0.025
