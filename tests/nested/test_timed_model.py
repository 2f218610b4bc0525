"""The effect of time, and the model of waits."""

import importlib
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

import pyblsm
from pyblsm import Events, NestedSequenceModel

LEVELS = [0.1, 0.5, 0.9]
MONDAY = np.datetime64("2024-01-01", "s")


def fitted(events, *order, **settings):
    return NestedSequenceModel(*order, random_state=0, n_jobs=1, **settings).fit(events)


def hurried(n, seed, length=10):
    """A 1 comes ten times as late as a 0, and a wait of over 3 makes the next symbol likely a 1."""
    rng, symbols, waits = np.random.default_rng(seed), [], [np.zeros(n)]
    for _ in range(length):
        symbols.append(1 * (rng.random(n) < np.where(waits[-1] > 3, 0.8, 0.2)))
        waits.append(10.0 ** symbols[-1] * rng.lognormal(0, 1.5, n))
    return np.transpose(symbols), np.cumsum(waits[1:], axis=0).T


@pytest.fixture(scope="module")
def model():
    return fitted(Events(*hurried(1000, 0)), 2)


@pytest.fixture(scope="module")
def dated():
    """With all that a model can be given."""
    symbols, times = hurried(150, 0)
    times = MONDAY + (3600 * (times + np.arange(150)[:, None])).astype("m8[s]")
    frame = pd.DataFrame({"x": np.arange(150) % 7, "kind": ["a", "b"] * 75})
    events = Events(symbols, times, covariates=frame, weights=np.arange(150) % 3)
    events = events.until(MONDAY + np.timedelta64(200, "h"))
    return fitted(events, 2, end=True, effects=["repeats", "position", "time"]), events[:9]


def answers(model, events):
    return [
        *(ask(events) for ask in (model.predict_proba, model.predict_wait, model.evaluate_waits)),
        model.outlook(events, 1, random_state=0).to_numpy(),
        model.forecast(events[3], 3),
        model.generate(9, context=events[3], random_state=0),
    ]


def test_it_finds_the_true_chances_and_densities(model):
    symbols, times = hurried(500, 1)
    events, waits = Events(symbols, times), np.diff(times)
    truth = np.where(waits[:, :-1] > 3, 0.8, 0.2)
    found = model.predict_proba(events)[:, 1].reshape(symbols.shape)[:, 2:]
    assert "time" in model.effects_ and abs(found - truth).mean() < 0.04
    scores = model.evaluate_waits(events)
    least = -stats.lognorm.logpdf(waits, 1.5, scale=10.0 ** symbols[:, 1:]).mean()
    assert least < scores.log_loss < least + 0.04 and scores.n_cases == waits.size
    assert 0.77 < scores.coverage < 0.83  # its standard error is 0.006
    quantiles = model.predict_wait(events).reshape(500, 10, 3)
    assert np.isnan(quantiles[:, 0]).all()
    assert scores.absolute_error == pytest.approx(abs(quantiles[:, 1:, 1] - waits).mean())
    below = [stats.lognorm.cdf(quantiles[:, 2:], 1.5, scale=scale) for scale in (1, 10)]
    shares = (1 - truth[..., None]) * below[0] + truth[..., None] * below[1]
    assert abs(shares - LEVELS).mean() < 0.025


@settings(max_examples=10)
@given(st.integers(0, 8), st.integers(1, 10**6), st.booleans())
def test_no_prediction_uses_its_own_time_or_anything_later(dated, step, delay, from_start):
    model, rng = dated[0], np.random.default_rng(delay)
    symbols, seconds = rng.integers(2, size=9), rng.integers(10**5, size=9).cumsum()
    later = np.arange(9) >= step
    changed = np.where(later, 1 - symbols, symbols), seconds + later * delay * np.arange(1, 10)
    how = {"covariates": pd.DataFrame({"x": [1], "kind": "a"}), "from_start": from_start}
    one, other = (Events(s, MONDAY + t.astype("m8[s]")) for s, t in [(symbols, seconds), changed])
    for ask in model.predict_proba, model.predict_wait, model.predict_interval:
        assert_array_equal(ask(one, **how)[: step + 1], ask(other, **how)[: step + 1])
    past, rest = (
        Events(symbols[some], MONDAY + seconds[some].astype("m8[s]")) for some in (~later, later)
    )
    assert_array_equal(model.predict_next(past, **how), model.predict_proba(one, **how)[step])
    for ask in model.predict_proba, model.predict_wait:
        assert_array_equal(ask(rest, context=past, **how), ask(one, **how)[step:])


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("factor", [1 / 3600, 1e9])
def test_the_unit_of_time_changes_nothing(factor, is_whole):
    symbols, times = hurried(100, 2)
    times = 1e4 + (np.ceil(times) if is_whole else times)
    logs = [Events(symbols, each * times).until(each * 10150.5) for each in (1, factor)]
    one, other = (fitted(each, 1, end=True) for each in logs)
    assert_allclose(one.predict_proba(logs[0]), other.predict_proba(logs[1]), atol=1e-6)
    assert_allclose(factor * one.predict_wait(logs[0]), other.predict_wait(logs[1]), rtol=1e-5)
    share = np.mean(np.concatenate(list(map(np.diff, logs[0].times))) > 0)
    expected = one.evaluate_waits(logs[0]).log_loss + share * np.log(factor)
    assert other.evaluate_waits(logs[1]).log_loss == pytest.approx(expected, abs=1e-5)


def noise(seed, n, length):
    """Sequences differ in their symbols and in their pace, but not together."""
    rng = np.random.default_rng(seed)
    symbols = (rng.random((n, length)) < rng.beta(2, 2, (n, 1))).cumsum(axis=1) % 3
    waits = rng.lognormal(8, 1, (n, 1)) * rng.exponential(size=(n, length))
    frame, weights = pd.DataFrame({"x": rng.normal(size=n)}), rng.integers(1, 3, n) / 2
    times = MONDAY + (rng.uniform(0, 1e7, (n, 1)) + waits.cumsum(axis=1)).astype("m8[s]")
    return Events(symbols, times, covariates=frame, weights=weights), Events(
        symbols, covariates=frame, weights=weights
    )


@pytest.mark.parametrize("n_runs", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_times_that_mean_nothing_give_nothing(n_runs):
    kept, gaps, new = [], [], noise(99, 300, 12)[0]
    for seed in range(n_runs):
        timed, plain = (fitted(each, 2) for each in noise(seed, 200, 12))
        kept.append("time" in timed.effects_)
        gaps.append(timed.score(new) / plain.score(new) - 1)
    print(np.mean(kept), np.max(gaps))
    # What gap there is comes from other effects that are only just worth keeping.
    assert np.mean(kept) <= 0.1 and np.mean(gaps) < 0.001 and np.max(gaps) < 0.006


@pytest.mark.parametrize(
    ("waits", "expected"),
    [
        (lambda rng, n: np.zeros(n), [0, 0, 0]),
        (lambda rng, n: np.full(n, 0.1), [0.1, 0.1, 0.1]),
        (lambda rng, n: rng.choice([0, 1, 7, 30], n, p=[0.2, 0.2, 0.2, 0.4]), [0, 7, 30]),
        (lambda rng, n: np.minimum(rng.exponential(9, n), 1.5), [0.95, 1.5, 1.5]),
        (lambda rng, n: rng.choice([1e-6, 1, 3e7], n), [1e-6, 1, 3e7]),
    ],
    ids=["equal", "regular", "days", "deadline", "extremes"],
)
def test_odd_waits(waits, expected):
    rng = np.random.default_rng(0)
    events = Events(rng.integers(3, size=(400, 5)), waits(rng, (400, 5)).cumsum(axis=1))
    model = fitted(events, 1, end=True)
    assert_allclose(np.nanmedian(model.predict_wait(events), axis=0), expected, rtol=0.15)
    assert np.isfinite(model.evaluate_waits(Events([0, 1, 2, 0], [0, 0, 0.037, 1e12]))).all()
    assert np.isfinite(model.outlook(Events([0], [0], now=1e10)).to_numpy()).all()


def test_whole_days_stay_whole():
    rng = np.random.default_rng(0)
    days = MONDAY.astype("M8[D]") + rng.geometric(0.02, (200, 6)).cumsum(axis=1)
    model = fitted(events := Events(rng.integers(2, size=days.shape), days), 1, end=True)
    found = [model.predict_wait(events), model.simulate(events[:3])["time"]]
    assert all(np.nanmax(each % 86400) == 0 for each in found)


@settings(max_examples=15)
@given(st.integers(1, 12), st.integers(2, 6), st.floats(0.1, 4), st.integers(0, 99))
def test_on_tiny_logs_it_is_near_the_true_density(n, length, spread, seed):
    rng = np.random.default_rng(seed)
    waits, new = rng.lognormal(0, spread, (n, length)), rng.lognormal(0, spread, (50, 5))
    symbols = np.where(rng.random(waits.shape) < 0.1, None, rng.integers(2, size=waits.shape))
    symbols[0, :2] = 0, 1
    model = fitted(Events(symbols.tolist(), waits.cumsum(axis=1)), 2)
    found = model.evaluate_waits(Events(rng.integers(2, size=new.shape), new.cumsum(axis=1)))
    least = -stats.lognorm.logpdf(new[:, 1:], spread).mean()
    assert found.log_loss < least + 0.5 + 8 / np.sqrt(n * (length - 1))


@pytest.mark.slow
def test_the_waits_follow_covariates_and_a_weight_is_so_many_copies():
    rng = np.random.default_rng(0)
    is_slow, weights = np.arange(200) % 2, rng.integers(1, 4, 200)
    times = (rng.lognormal(2 * is_slow[:, None], 0.5, (200, 2))).cumsum(axis=1)
    more = {"covariates": pd.DataFrame({"slow": is_slow})}
    events = Events(rng.integers(2, size=(200, 2)), times, **more)
    copied = fitted(events[np.arange(200).repeat(weights)], 0).predict_wait(events)
    assert_allclose(copied[[1, 3], 1], [1, np.exp(2)], rtol=0.25)
    weighted = fitted(Events(events.sequences, times, weights=weights, **more), 0)
    assert_allclose(weighted.predict_wait(events), copied, rtol=0.01)


@pytest.mark.parametrize("n", [3000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_running_cases_do_not_make_the_process_seem_quick(n, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    process = importlib.import_module("process")
    then = process.make_log(n, 200, 0).until(200)
    assert 0.2 < 1 - then.ended.mean() < 0.3
    asked = Events([["sent"], ["sent", "reminded"]], [[0], [-10, 0]], now=[0, 30])
    found = fitted(then, 2, end=True).outlook(asked, "paid", random_state=0)
    truth = np.array(
        [process.true_outlook(*each, 400_000) for each in [("sent", 0), ("reminded", 30)]]
    )
    slack = np.sqrt(30_000 / n)  # without the unfinished waits, the times are 30% to 50% short
    assert_allclose(found["p(paid)"], truth[:, 0], atol=0.03 * slack)
    assert_allclose(found["time_50"], truth[:, 1], rtol=0.07 * slack)


@pytest.mark.slow
def test_it_is_saved_and_threads_change_nothing(dated, tmp_path):
    model, events = dated
    model.save(tmp_path / "model")
    threaded = pickle.loads(pickle.dumps(model)).set_params(n_jobs=3)
    for again in pyblsm.load(tmp_path / "model"), threaded:
        assert_equal(answers(again, events), answers(model, events))
        assert again.summary().equals(model.summary()) and again.rules(3).equals(model.rules(3))
    assert list(model.summary().index[2:]) == ["repeats", "position", "time", "covariates"]


def test_gaps_use_the_times(model):
    events = Events([[0, 0, None], [0, 0, None]], [[0, 0.5, 1], [0, 9, 10]])
    assert_allclose(model.gap_proba(events), model.predict_proba(events)[[2, 5]])
    assert model.impute(events, 0).times == events.times
    bridged = Events([0, None, 1], [0, 9, 10])
    joint = np.exp(model.score_samples(Events([[0, 0, 1], [0, 1, 1]], [[0, 9, 10]] * 2)))
    assert_allclose(model.gap_proba(bridged)[0], joint / joint.sum())


def test_questions_that_do_not_suit_the_model(model):
    for ask in model.evaluate, model.predict_wait, model.suggest, model.simulate:
        with pytest.raises(ValueError, match=r"fitted with times, but sequence 'x' .* has none"):
            ask(Events([[0, 1]], ids=["x"]))
    with pytest.raises(ValueError, match="numbers as times, but sequence 0 has dates"):
        model.evaluate(Events([0], [MONDAY]))
    with pytest.raises(ValueError, match="times fall"):
        model.evaluate(Events([0], [1]), context=Events([0], [2]))
    with pytest.raises(ValueError, match="no wait to score"):
        model.evaluate_waits(Events([0], [1]))
    with pytest.raises(ValueError, match="fitted without times"):
        fitted([0, 1, 0]).predict_wait([0, 1])
    with pytest.raises(ValueError, match="'time' needs the events' times"):
        fitted([0, 1, 0], effects=["time"])
    assert len(model.generate(5)) == 5 and model.predict_next().sum() == pytest.approx(1)
