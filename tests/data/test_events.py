"""`Events` keeps all that it is given, and refuses what could not have been."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import cross_val_score, train_test_split

import pyblsm
from pyblsm import END, Events, NestedSequenceModel, SequenceModel
from pyblsm._data.events import log_of

STATES, IDS = [["a", "b", "c"], ["a", "c"]], ["x", "y"]
START = pd.Timestamp("2024-03-30 12:00")  # London's clocks change that night
SECONDS = [[0, 60, 86400], [30, 30]]


def converted(convert):
    return [[convert(second) for second in each] for each in SECONDS]


def dates(second):
    return START + pd.Timedelta(seconds=second)


FORMS = {
    "integers": SECONDS,
    "arrays": [np.array(each, float) for each in SECONDS],
    "padded": np.array([[0, 60, 86400], [30, 30, np.nan]]),
    "frame": pd.DataFrame(map(pd.Series, converted(dates))),
    "durations": converted(lambda second: dt.timedelta(seconds=second)),
    "timestamps": converted(dates),
    "text": converted(lambda second: dates(second).isoformat()),
    "datetime64": [np.array(each, "M8[ns]") for each in converted(dates)],
    "zoned": [
        pd.Series(e).dt.tz_localize("UTC").dt.tz_convert("Europe/London") for e in converted(dates)
    ],
    "offsets": converted(lambda s: dates(s).tz_localize("UTC").tz_convert(f"+0{s % 7}:00")),
}


@pytest.mark.parametrize("form", FORMS)
def test_times_of_any_form_give_the_same_waits_and_come_back(form):
    events = Events(STATES, FORMS[form], ids=IDS)
    for each in events, Events(events.sequences, events.times), pickle.loads(pickle.dumps(events)):
        np.testing.assert_array_equal(log_of(each).timing().waits, [np.nan, 60, 86340, np.nan, 0])
        assert each.times == events.times and each.sequences == STATES


def test_the_clock_is_the_local_one():
    hours = log_of(Events(STATES, FORMS["zoned"])).timing().clocks[:3] / 3600
    assert hours.round().tolist() == [5 * 24 + 12, 5 * 24 + 12, 6 * 24 + 13]


def test_midnights_are_whole_days_apart_when_the_clocks_change():
    days = pd.date_range("2024-03-30", periods=3, tz="Europe/London")
    assert log_of(Events("abc", days)).timing().waits[1:].tolist() == [86400, 86400]


@pytest.mark.parametrize(
    ("times", "more", "message"),
    [
        ([[0, 1, 2], [5, 4]], {}, r"fall at event 2 of sequence 'y', from 5 to 4"),
        ([[0, 1, 2], [None, 4]], {}, "event 1 of sequence 'y' is missing"),
        ([[0, 1, np.inf], [3, 4]], {}, "event 3 of sequence 'x' is missing or infinite"),
        ([[START] * 3, [START, pd.NaT]], {}, "event 2 of sequence 'y' is missing"),
        ([[START] * 3, [START.tz_localize("UTC")] * 2], {}, "sequence 'y' has a zone, unlike"),
        ([[0, 1, 2], [START, START]], {}, "sequence 'y' is .* all numbers"),
        ([["1/2/2024"] * 3, ["2/2/2024"] * 2], {}, "sequence 'x' is '1/2/2024'"),
        ([[0, 1, 2], [3]], {}, "sequence 'y' has 2 symbols and 1 times"),
        ([[0, 1, 2]], {}, "a list for each of the 2"),
        ([[0, 1, 2], [3, 4]], {"now": 3}, "now is before the last event of sequence 'y'"),
        (converted(dates), {"now": 5}, "dates with no zone, but now is given in numbers"),
        (None, {"now": 3}, "now needs the events' times"),
        (None, {"ended": [True, None]}, "True or False"),
        (None, {"groups": [1]}, "one entry for each of the 2"),
    ],
)
def test_bad_input_is_named(times, more, message):
    with pytest.raises(ValueError, match=message):
        Events(STATES, times, ids=IDS, **more)


LOGS = st.lists(st.lists(st.integers(0, 9), max_size=5).map(sorted), min_size=1, max_size=5)


@settings(max_examples=40)
@given(LOGS, st.integers(-1, 10), st.data())
def test_parts_and_earlier_states_are_those_of_the_lists(times, cut, data):
    n, states = len(times), [[f"s{t}" for t in each] for each in times]
    frame = pd.DataFrame({"n": np.arange(n)})
    events = Events(states, times, weights=np.arange(n) + 1, groups=range(n), covariates=frame)
    some = data.draw(st.lists(st.integers(0, n - 1), max_size=4))
    part = events[some]
    assert (part.sequences, part.times) == ([states[i] for i in some], [times[i] for i in some])
    assert part.ids == part.groups == part.covariates["n"].tolist() == some
    assert (part.weights - 1).tolist() == some

    then = events.until(cut)
    begun = [i for i in range(n) if times[i] and times[i][0] <= cut]
    assert then.ids == begun and then.times == [[t for t in times[i] if t <= cut] for i in begun]
    assert then.ended.tolist() == [times[i][-1] <= cut for i in begun]
    assert not begun or then.now == then.until(cut + 5).now == cut


def make_events(n=40, **more):
    rng = np.random.default_rng(0)
    times = rng.exponential(size=(n, 6)).cumsum(axis=1)
    return Events(rng.choice(list("abc"), (n, 6)), times, **more)


@pytest.mark.parametrize("model", [NestedSequenceModel(2), SequenceModel(2, sampler="ep")])
def test_it_stands_for_the_separate_arguments(model):
    sequences, weights = make_events().sequences, np.arange(40) % 3
    frame = pd.DataFrame({"x": np.arange(240) % 5})
    events, beside = Events(sequences, weights=weights, covariates=frame), {"covariates": frame}
    model.set_params(random_state=0, end=True)
    expected = model.fit(sequences, sample_weight=weights, **beside).predict_proba(
        sequences, **beside
    )
    scores = model.evaluate(sequences, sample_weight=weights, **beside)
    np.testing.assert_array_equal(model.fit(events).predict_proba(events), expected)
    assert model.evaluate(events) == scores
    np.testing.assert_array_equal(model.predict_next(events[0]), expected[6])
    for twice in beside, {"sample_weight": weights}:
        with pytest.raises(ValueError, match="given twice"):
            model.fit(events, **twice)


@pytest.mark.parametrize("model", [NestedSequenceModel(1), SequenceModel(1, sampler="ep")])
def test_a_running_sequence_has_no_end(model):
    events = Events([["a", "b"]] * 100 + [["a"]] * 100, ended=np.arange(200) < 100)
    model.set_params(end=True, random_state=0).fit(events)
    assert model.suggest(["a"])[END] < 0.05 and model.evaluate(events).n_cases == 400
    assert len(model.predict_proba(events[99:101])) == 4


def test_the_softmax_model_says_that_it_leaves_the_times():
    with pytest.warns(UserWarning, match="all but the events' times"):
        model = SequenceModel(1, sampler="ep").fit(make_events())
    assert model.evaluate(make_events()) == model.evaluate(make_events().sequences)


def test_scikit_learn_and_compare_take_it():
    events, model = (
        make_events(weights=np.arange(40) % 2 / 2 + 0.5),
        NestedSequenceModel(1, random_state=0),
    )
    train, test = train_test_split(events, test_size=20, shuffle=False)
    assert (train.ids, test.ids) == (list(range(20)), list(range(20, 40)))
    scores = cross_val_score(model, events, cv=2, error_score="raise")
    assert scores[1] == model.fit(train).score(test)
    for data in events, events[:2]:  # by sequences, and by stretches
        table = pyblsm.compare({"timed": model}, data, folds=2)
        assert table["log_loss"].iloc[0] == pytest.approx(
            np.log(3), abs=0.1 if len(data) > 2 else 1
        )
