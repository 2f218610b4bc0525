"""The work that gaps, forecasts and long contexts take, counted and not timed."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyblsm import MISSING, NestedSequenceModel, SequenceModel
from pyblsm._core import nested as core
from pyblsm._data import symbols
from pyblsm._nested import predictor
from pyblsm._questions import gaps
from pyblsm._softmax.predictor import SoftmaxPredictor

SYMBOLS = (np.cumsum(np.random.default_rng(0).random(2000) < 0.3) % 2).tolist()


@cache
def fitted(*effects):
    return NestedSequenceModel(2, effects=effects, n_jobs=1, random_state=0).fit(SYMBOLS)


def with_gaps(n, every):
    return [None if step % every == 1 else each for step, each in enumerate(SYMBOLS[:n])]


@pytest.fixture
def work(monkeypatch):
    """How many symbols the core is handed as supposed, and how many of a lone sequence it reads."""
    counts = Counter()

    class Counted(core.Reader):
        place = 0

        def rows(self, cases, *more):
            first, last = int(cases.offsets.min()), int(cases.offsets.max())
            counts["read"] += last - (self.place if first >= self.place else 0)
            counts["supposed"] += cases.supposed.size
            self.place = last
            super().rows(cases, *more)

    monkeypatch.setattr(core, "Reader", Counted)
    return counts


@pytest.mark.parametrize("question", ["gaps", "forecast"])
def test_twice_the_steps_take_twice_the_work(question, work, monkeypatch):
    monkeypatch.setattr(predictor, "OWN_PAST", 4)
    model, found = fitted("repeats"), []
    for n in (100, 200):
        model.gap_proba([with_gaps(n, 3)]) if question == "gaps" else model.forecast([0], n)
        found.append(work.pop("supposed") + work.pop("read"))
    assert found[1] < 2.3 * found[0]


def test_a_long_context_is_read_once_for_all_the_gaps(work, monkeypatch):
    model, context, gappy = fitted("repeats"), np.resize(SYMBOLS, 50_000), [with_gaps(100, 20)]
    found = model.gap_proba(gappy, context=context)
    assert 50_000 < work.pop("read") <= 50_100
    monkeypatch.setattr(gaps, "STEP_SYMBOLS", 10**9)
    assert_allclose(model.gap_proba(gappy, context=context), found)
    assert work["read"] > 400_000


def test_batches_share_one_reader(monkeypatch):
    made, real = [], SoftmaxPredictor.reader
    monkeypatch.setattr(SoftmaxPredictor, "reader", lambda *a: made.append(a) or real(*a))
    monkeypatch.setattr(gaps, "STEP_NUMBERS", 1)
    SequenceModel(1, sampler="ep").fit(SYMBOLS).gap_proba([with_gaps(100, 20)])
    assert len(made) == 1


def test_a_long_run_keeps_its_place_and_what_is_known(monkeypatch):
    rng = np.random.default_rng(0)
    by_step = (rng.random((100, 40)) < np.where(np.arange(40) % 5, 0.9, 0.1)).astype(int)
    model = NestedSequenceModel(2, effects=["position"], random_state=0).fit(by_step)

    def answers():
        several = [with_gaps(40, 2), with_gaps(30, 2)]
        return np.vstack([model.gap_proba(several), model.forecast([1], 35)])

    expected = answers()
    monkeypatch.setattr(predictor, "OWN_PAST", 1)
    assert_allclose(answers(), expected)


@pytest.mark.parametrize("kind", [list, np.array])
def test_long_data_is_numbered_in_pieces_between_which_ctrl_c_is_noticed(kind, monkeypatch):
    sizes, values = [], kind([3.0, 1, 3, np.nan, 2, 1, np.nan, 3, 3, 3, 3, 3, 7])
    for module, name in ((symbols.pd, "factorize"), (np, "fromiter")):

        def counted(*arguments, real=getattr(module, name), **keywords):  # noqa: B008
            found = real(*arguments, **keywords)
            sizes.append(len(found[0] if isinstance(found, tuple) else found))
            return found

        monkeypatch.setattr(module, name, counted)
    monkeypatch.setattr(symbols, "_PIECE", 6)
    found = symbols.index_symbols(values)
    assert found.symbols == [3, 1, MISSING, 2, 7]
    assert_array_equal(found.index, [0, 1, 0, 2, 3, 1, 2, 0, 0, 0, 0, 0, 4])
    assert sizes[:3] == [6, 6, 1]
