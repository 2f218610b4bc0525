"""All that the questions need of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data.symbols import FIRST_CODE, Alphabet
from .futures import Simulator

BLOCK_NUMBERS = 2**19  # rows x classes
Values = Sequence[np.ndarray]  # an array for each covariate


class Block(NamedTuple):
    """Whole rows of probabilities for some of the cases. Cases that are alike may share a row."""

    cases: np.ndarray
    rows: np.ndarray  # of each of those cases
    probabilities: np.ndarray


class Scores(NamedTuple):
    """By case. They mean nothing where the response is negative."""

    log_probabilities: np.ndarray
    hits: np.ndarray  # whether the response is the likeliest class but OTHER


class Moves(NamedTuple):
    """From the paths before a symbol to those after it. Several may merge into one target."""

    source: np.ndarray
    code: np.ndarray
    target: np.ndarray
    share: np.ndarray  # of the target's weight
    examples: np.ndarray  # a move for each target, drawn by share


class Reader(ABC):
    """Stands before the next symbol on each of some *paths*, and never changes."""

    @abstractmethod
    def probabilities(self, values: Values) -> np.ndarray:
        """Paths x classes, given the covariates' values on each path."""

    @abstractmethod
    def after(self, moves: Moves) -> "Reader": ...

    @abstractmethod
    def __getitem__(self, paths: np.ndarray) -> "Reader": ...

    def each_after(self, source: np.ndarray, codes: np.ndarray) -> "Reader":
        """A path for each of these, after its code. None merge."""
        targets, ones = np.arange(len(source), dtype=np.int32), np.ones(len(source))
        return self.after(Moves(source, codes.astype(np.int32), targets, ones, targets))

    def draws(self, n: int, values: Values, rng: np.random.Generator) -> Iterator[int]:
        """The class numbers of `n` symbols that continue its only path, given values by step."""
        reader, only = self, np.zeros(1, np.int32)
        for step in range(n):
            (row,) = reader.probabilities([each[step : step + 1] for each in values])
            yield (number := int(rng.choice(len(row), p=row / row.sum())))
            reader = reader.each_after(only, only + FIRST_CODE + number)


class Predictor(ABC):
    """Its `cases` have a length. Those of a model of sequences are a `Passage`.

    A model with many classes has quicker ways to `scores` and `top` than through whole rows.
    """

    classes: Alphabet
    reach: int  # paths that have been alike for so many symbols may be merged
    rereads = False  # whether its reader goes back by reading a sequence anew from its start
    simulator: Simulator | None = None

    @abstractmethod
    def blocks(self, cases: Any) -> Iterator[Block]:
        """Every case's row, with about BLOCK_NUMBERS probabilities at a time."""

    @abstractmethod
    def intervals(self, cases: Any, level: float) -> np.ndarray:
        """Cases x classes x 2."""

    @abstractmethod
    def reader(self, cases: Any, starts: np.ndarray) -> Reader:
        """With a path that stands before each of these cases. No path may go beyond the cases."""

    def scores(self, cases: Any, responses: np.ndarray, need_hits: bool) -> Scores:
        found = Scores(np.zeros(len(cases)), np.zeros(len(cases), bool))
        for some, rows, probabilities in self.blocks(cases):
            observed = np.maximum(responses[some], 0)
            found.log_probabilities[some] = np.log(probabilities[rows, observed])
            found.hits[some] = best_offered(self.classes, probabilities)[rows] == observed
        return found

    def top(self, cases: Any, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Cases x `n`: the likeliest classes, the earlier of equals first, and their chances."""
        numbers, chances = np.empty((len(cases), n), np.intp), np.empty((len(cases), n))
        for some, rows, probabilities in self.blocks(cases):
            if n == 1:
                best = probabilities.argmax(axis=1)[:, None]
            else:
                best = np.argsort(-probabilities, axis=1, kind="stable")[:, :n]
            numbers[some] = best[rows]
            chances[some] = np.take_along_axis(probabilities, best, axis=1)[rows]
        return numbers, chances

    def offered(self, cases: Any, n: int) -> tuple[np.ndarray, np.ndarray]:
        """As `top`, without OTHER, which is nothing that a user can offer."""
        if not self.classes.has_other:
            return self.top(cases, n)
        numbers, chances = self.top(cases, n + 1)
        kept = numbers != self.classes.other
        kept[kept.all(axis=1), -1] = False
        return numbers[kept].reshape(-1, n), chances[kept].reshape(-1, n)


def best_offered(classes: Alphabet, probabilities: np.ndarray) -> np.ndarray:
    """Each row's likeliest class but OTHER."""
    if classes.has_other:
        probabilities = np.where(np.arange(len(classes)) == classes.other, -1, probabilities)
    return probabilities.argmax(axis=1)
