"""Every question, answered from a Markov chain whose answers are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyblsm._data.passage import Passage
from pyblsm._data.symbols import FIRST_CODE, Alphabet
from pyblsm._questions import predictions, scores
from pyblsm._questions.forecasting import forecast, generate
from pyblsm._questions.gaps import Gaps
from pyblsm._questions.predictor import Block, Predictor, Reader

CHAIN = np.array([[0.1, 0.7, 0.2], [0.3, 0.1, 0.6], [0.5, 0.35, 0.15]])


@dataclass
class ChainReader(Reader):
    last: np.ndarray

    def probabilities(self, values):
        return CHAIN[self.last - FIRST_CODE]

    def after(self, moves):
        return ChainReader(moves.code[moves.examples])

    def __getitem__(self, paths):
        return ChainReader(self.last[paths])


class Chain(Predictor):
    classes, reach = Alphabet("abc"), 1

    def blocks(self, cases):
        yield Block(np.arange(len(cases)), cases.codes[:-1] - FIRST_CODE, CHAIN)

    def intervals(self, cases, level):
        return CHAIN[cases.codes[:-1] - FIRST_CODE, :, None] * [1 - level / 9, 1 + level / 9]

    def reader(self, cases, starts):
        return ChainReader(cases.codes[starts])


def passage(text):
    """The first symbol is the context, and any other character than a, b and c is missing."""
    codes = np.array([Chain.classes.code(c if c in "abc" else None) for c in text], np.int32)
    return Passage(codes, np.array([len(codes)]), n_context=1)


OBSERVED = scores.Observed(Chain(), passage("abcca"), np.array([1, 2, 2, -2]), None)


def test_predictions():
    assert_array_equal(predictions.probabilities(Chain(), passage("cab")), CHAIN[[2, 0]])
    assert_allclose(predictions.intervals(Chain(), passage("ab"), 0.9)[0, 1], [0.63, 0.77])
    symbols, chances = predictions.likeliest(Chain(), passage("cab"), 2)
    assert symbols.tolist() == [["a", "b"], ["b", "c"]]
    assert chances.tolist() == [[0.5, 0.35], [0.7, 0.2]]


def test_scores():
    logs = np.log([0.7, 0.6, 0.15])
    assert scores.mean_scores(OBSERVED) == pytest.approx((-logs.mean(), 1 / 3, 2 / 3, 3))
    assert_allclose(scores.log_probabilities(OBSERVED), [*logs, np.nan])
    assert_allclose(scores.by_sequence(OBSERVED, np.array([1, 3])), [logs[0], logs[1:].sum()])
    assert_allclose(scores.calibration(OBSERVED, 0, 2), [[6, 3], [1.2, 1.8], [1, 2]])


def test_a_forecast_is_a_power_of_the_chain():
    expected = [np.linalg.matrix_power(CHAIN, n)[1] for n in range(1, 7)]
    assert_allclose(forecast(Chain(), passage("b?"), 6, np.random.default_rng(0)), expected)


def test_gaps_join_both_sides():
    gaps, rng = Gaps(Chain(), passage("a?cb" + "a?c" * 2000)), np.random.default_rng(0)
    expected = CHAIN[0] * CHAIN[:, 2] / (CHAIN[0] @ CHAIN[:, 2])
    assert_allclose(gaps.probabilities(rng), np.tile(expected, (2001, 1)))
    assert_allclose(np.bincount(gaps.draw(rng)) / 2001, expected, atol=4 * 0.5 / 2001**0.5)


def test_generated_symbols_follow_the_chain():
    drawn = ["a", *generate(Chain(), passage("a?"), 6000, np.random.default_rng(0))]
    numbers, counts = np.searchsorted(list("abc"), drawn), np.zeros((3, 3))
    np.add.at(counts, (numbers[:-1], numbers[1:]), 1)
    totals = counts.sum(axis=1, keepdims=True)
    assert (np.abs(counts / totals - CHAIN) < 4 * 0.5 / totals**0.5).all()
