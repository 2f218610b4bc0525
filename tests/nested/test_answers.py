"""The nested model's answers agree with each other."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyblsm
from pyblsm import END, NestedSequenceModel

SYMBOLS = "abcdefg"
SEQUENCES = st.lists(st.sampled_from([*SYMBOLS, None]), min_size=1, max_size=25)
EFFECTS = [each for n in range(4) for each in combinations(("repeats", "recent", "position"), n)]


def training(rng):
    """Each sequence has its own favourites, drifts, and often goes back two steps."""
    for _ in range(60):
        favourites, symbols = rng.dirichlet(np.ones(7)), list(rng.integers(3, size=2))
        for step in range(rng.integers(5, 30)):
            options = symbols[-2], (symbols[-1] + 1) % 7, rng.choice(7, p=favourites), step // 5
            symbols.append(options[rng.integers(4)])
        yield [SYMBOLS[k] for k in symbols]


@pytest.fixture(scope="module", params=EFFECTS, ids=lambda effects: "+".join(effects) or "tree")
def model(request):
    model = NestedSequenceModel(3, effects=request.param, random_state=0)
    return model.fit(list(training(np.random.default_rng(0))))


@settings(max_examples=20)
@given(st.lists(SEQUENCES, min_size=1, max_size=3), st.booleans(), st.integers(1, 9))
def test_top_and_scores_agree_with_rows_that_sum_to_one(model, sequences, from_start, n):
    sequences = [["a", *each] for each in sequences]
    rows = model.predict_proba(sequences, from_start=from_start)
    np.testing.assert_allclose(rows.sum(axis=1), 1, rtol=1e-12)
    symbols, chances = model.predict_top(sequences, n, from_start=from_start)
    best = np.argsort(-rows, axis=1, kind="stable")[:, :n]
    np.testing.assert_array_equal(symbols, model.classes_[best])
    np.testing.assert_array_equal(chances, np.take_along_axis(rows, best, 1))

    came = np.array([SYMBOLS.find(s or "?") for each in sequences for s in each])
    logs = np.log(rows[np.arange(len(rows)), came]) * (came >= 0)
    by_sequence = np.add.reduceat(logs, np.cumsum([0, *map(len, sequences)])[:-1])
    np.testing.assert_allclose(model.score_samples(sequences, from_start=from_start), by_sequence)
    error_rate = model.evaluate(sequences, from_start=from_start).error_rate
    assert error_rate == pytest.approx(np.mean((best[:, 0] != came)[came >= 0]))


@settings(max_examples=20)
@given(SEQUENCES, SEQUENCES, SEQUENCES, st.booleans())
def test_only_its_own_past_changes_a_prediction(model, past, later, other, from_start):
    expected = model.predict_proba([past + later], from_start=from_start)
    found = model.predict_proba([other, past + other], from_start=from_start)[len(other) :]
    np.testing.assert_array_equal(found[: len(past) + 1], expected[: len(past) + 1])
    found = model.predict_proba([later], context=[past], from_start=from_start)
    np.testing.assert_array_equal(found, expected[len(past) :])
    found = model.predict_next([past], from_start=from_start)
    np.testing.assert_array_equal(found, expected[len(past)])


def joint_of_three(model, context):
    continuations = [[*context, a, b, None] for a in SYMBOLS for b in SYMBOLS]
    rows = model.predict_proba(continuations).reshape(7, 7, -1, 7)
    return rows[0, 0, -3][:, None, None] * rows[:, 0, -2][:, :, None] * rows[:, :, -1]


@settings(max_examples=8)
@given(SEQUENCES)
def test_forecasts_and_gaps_sum_over_the_rows(model, context):
    joint = joint_of_three(model, context)
    expected = [joint.sum(axis=axes) for axes in [(1, 2), (0, 2), (0, 1)]]
    np.testing.assert_allclose(model.forecast([context], 3), expected)
    given_c = joint[..., 2] / joint[..., 2].sum()
    found = model.gap_proba([[None, None, "c"]], context=[context])
    np.testing.assert_allclose(found, [given_c.sum(axis=1), given_c.sum(axis=0)])


def test_generated_symbols_follow_the_rows(model):
    context = list("abcab")
    drawn = model.generate(6000, context=[context], random_state=0)
    rows = model.predict_proba([drawn], context=[context])
    came, steps = np.array([SYMBOLS.index(s) for s in drawn]), np.arange(len(drawn))
    # Each symbol's place within its own row's distribution is uniform.
    jitter = np.random.default_rng(0).random(len(drawn))
    assert (
        stats.kstest(rows.cumsum(1)[steps, came] - jitter * rows[steps, came], "uniform")[1] > 1e-3
    )
    assert np.log(rows[steps, came]).mean() == pytest.approx(
        (rows * np.log(rows)).sum(1).mean(), abs=0.05
    )
    assert drawn == model.generate(6000, context=[context], random_state=0)


def test_intervals_nest_and_hold_the_mean(model):
    data = [list("abcabdefgg")]
    (low, high), (wider_low, wider_high) = (
        model.predict_interval(data, level=level).transpose(2, 0, 1) for level in (0.8, 0.99)
    )
    assert (wider_low < low).all() and (high < wider_high).all() and (wider_high <= 1).all()
    assert ((low < model.predict_proba(data)) & (model.predict_proba(data) < high)).all()


def test_an_ending_is_a_class_and_stops_generating():
    model = NestedSequenceModel(2, end=True, random_state=0).fit([list("abc")] * 200)
    assert model.classes_[-1] is END and model.suggest([list("abc")], 1).index[0] is END
    assert model.generate(50, random_state=0) == list("abc")
    assert model.forecast(None, 5)[-1, -1] > 0.97


def test_new_symbols_are_other_or_unknown_history():
    words = [["the", "cat", "sat"]] * 30 + [["the", f"rare{n}", "ran"] for n in range(30)]
    pooled = NestedSequenceModel(2, effects=(), min_count=2, random_state=0).fit(words)
    assert pooled.suggest([["the", "unheard"]], 1).index[0] == "ran"
    assert pooled.suggest([["the"]], 2)[pyblsm.OTHER] == pytest.approx(0.5, abs=0.05)
    plain = NestedSequenceModel(2, effects=(), random_state=0).fit(words)
    np.testing.assert_array_equal(
        plain.predict_next([["unheard", "cat"]]), plain.predict_next([["cat"]], from_start=False)
    )
    with pytest.raises(ValueError, match="'unheard' at position 1"):
        plain.evaluate([["the", "unheard"]])
