"""Futures agree with exact sums over the model's own predictions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyblsm import END, Events, NestedSequenceModel, SequenceModel, io

RNG = np.random.default_rng(0)
JOURNEYS = [
    RNG.choice(list("abc"), RNG.geometric(0.3), p=[0.6, 0.3, 0.1]).tolist() for _ in range(300)
]
ERROR = 0.5 / np.sqrt(8192)  # at most, of a chance


@pytest.fixture(scope="module", params=["nested", "softmax"])
def chain(request):
    nested, softmax = NestedSequenceModel(1, effects=()), SequenceModel(1, sampler="ep")
    model = nested if request.param == "nested" else softmax
    return model.set_params(end=True, random_state=0).fit(JOURNEYS)


def test_it_is_that_of_the_absorbing_chain(chain):
    moves = np.array([chain.predict_next([symbol]) for symbol in "abc"])
    reaches_c = np.linalg.solve(np.eye(2) - moves[:2, :2], moves[:2, 2])
    table = chain.outlook(Events([["a"], ["c", "b"]], ids=["x", "y"]), ["c", END], random_state=0)
    assert list(table) == ["p(c)", "p(END)", "steps_10", "steps_50", "steps_90"]
    assert table.index.tolist() == ["x", "y"] and (table["p(END)"] == 1).all()
    assert_allclose(table["p(c)"], reaches_c, atol=4 * ERROR)
    has_ended = chain.forecast(["a"], 30)[:, -1]
    for level in 10, 50, 90:
        steps = table.loc["x", f"steps_{level}"]
        assert (
            np.append(0, has_ended)[steps] - 4 * ERROR < level / 100 < has_ended[steps] + 4 * ERROR
        )
    soon = chain.outlook([["a"]], END, steps=3, random_state=0).iloc[0]
    assert soon["p(END)"] == pytest.approx(has_ended[2], abs=4 * ERROR) and soon["steps_90"] == 3


def test_simulate_lists_the_futures(chain):
    futures = chain.simulate([["a"], ["b"]], 4000, random_state=0)
    by_future = futures.groupby(["id", "draw"])["state"]
    assert list(futures) == ["id", "draw", "state"] and by_future.ngroups == 8000
    assert (by_future.last() == END).all() and (futures["state"] == END).sum() == 8000
    shares = by_future.first()[1].value_counts(normalize=True)[chain.classes_]
    assert_allclose(shares, chain.predict_next(["b"]), atol=0.03)
    assert chain.simulate(Events([["a"]])[:0]).empty and chain.outlook(Events([["a"]])[:0]).empty


def test_a_case_that_was_seen_running_has_another_event(chain):
    assert chain.outlook([["a"]])["steps_10"].item() == 0
    assert chain.outlook(Events([["a"]], [[0]], ended=[False], now=5))["steps_10"].item() == 1


def test_a_session_may_be_over_before_its_silence_shows_that():
    rows = [(n, 100 * n + t, page) for n in range(200) for t, page in enumerate("ab"[: 1 + n % 2])]
    log = io.read_events(
        pd.DataFrame(rows, columns=["u", "t", "p"]), id="u", time="t", state="p", idle=10
    )
    then = log.until(19805)
    assert then.ended.tolist() == [True] * 198 + [False]
    model = NestedSequenceModel(1, end=True, random_state=0).fit(then)
    assert model.outlook(then[-1], "b", random_state=0)["p(b)"].item() < 0.1


def test_sampled_forecasts_agree_with_generated_sequences_and_stay_positive():
    symbols = RNG.zipf(1.3, (100, 30)) % 60
    model = NestedSequenceModel(3, effects=["repeats", "position"], random_state=0).fit(symbols)
    found = model.forecast([5, 1, 5], 6)
    futures = model.simulate([[5, 1, 5]], 8192, steps=6, random_state=0)["state"]
    shares = (futures.to_numpy().reshape(-1, 6, 1) == model.classes_).mean(axis=0)
    assert_allclose(found, shares, atol=0.02)
    assert found.min() > 0


def test_a_time_bounds_the_futures():
    days = pd.date_range("2024-01-01", periods=400)
    model = NestedSequenceModel(1, random_state=0).fit(Events(["a", "b"] * 200, days))
    asked = Events(["a", "b"], days[:2], now=days[1] + pd.Timedelta("6h"))
    for within in "5 days", 5 * 86400, pd.Timedelta(days=5):
        row = model.outlook(asked, within=within, quantiles=[0.5], random_state=0).iloc[0]
        assert row.to_dict() == {"steps_50": 5, "time_50": 5 * 86400}
    assert model.outlook(asked, steps=2)["time_50"].item() == 1.75 * 86400


def test_an_outlook_that_would_never_end_is_refused(chain):
    with pytest.raises(ValueError, match=r"no END.* never end. Pass steps="):
        NestedSequenceModel(1).fit("abab").outlook(["a"])
    loops = Events([["a", "b"] * 30, ["c"]], ended=[False, True], weights=[10**5, 1])
    endless = type(chain)(**chain.get_params()).fit(loops)
    with pytest.raises(ValueError, match=r"sequence 'loop' go on for over 1,000 steps"):
        endless.simulate(Events([["a"]], ids=["loop"]), 10, random_state=0)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reach": "z"}, "reach has 'z'"),
        ({"within": 3}, "within is a time"),
        ({"steps": 0}, "steps must be"),
        ({"quantiles": [50]}, "between 0 and 1"),
    ],
)
def test_bad_arguments(chain, keywords, message):
    with pytest.raises(ValueError, match=message):
        chain.outlook([["a"]], **keywords)
