"""The nested model's draws and intervals, with every choice of effects."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from pyblsm import END, NestedSequenceModel

SYMBOLS = "abcdefg"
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
    assert pooled.predict_next([["the"]])[-1] == pytest.approx(0.5, abs=0.05)
    plain = NestedSequenceModel(2, effects=(), random_state=0).fit(words)
    after = plain.predict_next([["unheard", "cat"]])
    np.testing.assert_array_equal(after, plain.predict_next([["ran", "cat"]]))  # as new a context
    assert plain.classes_[after.argmax()] == "sat"
    with pytest.raises(ValueError, match="'unheard' at position 1"):
        plain.evaluate([["the", "unheard"]])
