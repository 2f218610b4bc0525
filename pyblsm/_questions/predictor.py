"""All that the questions need of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data.corpus import Corpus
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, Alphabet
from .._support.messages import Kind, Option, refusal
from .futures import Simulator
from .offers import EVERYTHING, Offer, Seen, top_of_rows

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


class Standings(NamedTuple):
    """By case. Only the likeliest means anything where the response is negative."""

    log_probabilities: np.ndarray
    p_values: np.ndarray  # the chance of a class that is at most as likely
    likeliest: np.ndarray  # but OTHER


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
    corpus: Corpus  # which reads new data, if it is a model of sequences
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

    def standings(self, cases: Any, responses: np.ndarray) -> Standings:
        found = Standings(np.zeros(len(cases)), np.zeros(len(cases)), np.zeros(len(cases), int))
        for some, rows, probabilities in self.blocks(cases):
            found.likeliest[some] = best_offered(self.classes, probabilities)[rows]
            for part in _in_blocks(len(some), len(self.classes)):
                cases_rows, own = probabilities[rows[part]], some[part]
                came = np.take_along_axis(cases_rows, responses[own, None].clip(0), axis=1)
                found.log_probabilities[own] = np.log(came[:, 0])
                found.p_values[own] = (cases_rows * (cases_rows <= came * (1 + 1e-9))).sum(axis=1)
        return found

    def top(
        self, cases: Any, n: int, offer: Offer = EVERYTHING, only: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the cases, or `only` for these rising ones: the `n` likeliest classes on offer, the
        earlier of equals first, and their chances. If there are too few, -1 and 0 fill up."""
        numbered = np.arange(len(cases)) if only is None else only
        numbers, chances = np.empty((len(numbered), n), np.intp), np.empty((len(numbered), n))
        seen = Seen(cases, len(self.classes)) if offer.excludes_seen else None
        blocks = self.blocks(cases) if only is None else self._blocks_of(cases, only)
        for some, rows, probabilities in blocks:
            if seen is None:
                best = top_of_rows(probabilities, n, offer.allowed)
                numbers[some], chances[some] = (each[rows] for each in best)
                continue
            for part in _in_blocks(len(some), len(self.classes)):
                allowed = ~seen.before(numbered[some[part]])
                allowed &= True if offer.allowed is None else offer.allowed
                best = top_of_rows(probabilities[rows[part]], n, allowed)
                numbers[some[part]], chances[some[part]] = best
        return numbers, chances

    def _blocks_of(self, cases: Passage, only: np.ndarray) -> Iterator[Block]:
        reader = self.reader(cases, only)
        for part in _in_blocks(len(only), len(self.classes)):
            rows = reader[part].probabilities([each[only[part]] for each in cases.values])
            yield Block(part, np.arange(len(part)), rows)

    def cursor(self, before: Passage) -> "Cursor":
        """Which stands before the passage's one case."""
        return Cursor(self.reader(before, np.arange(1)), before.values)

    def waits(self, cases: Passage) -> Any:
        """What predicts their waits, if the model has times."""
        return None

    def learning(self, lessons: np.ndarray) -> "Predictor":
        """One whose `scores` or `standings` learn each case once it is scored, with these weights.
        It serves for one call, and this one stays as it is."""
        template = "only {} learns on. Fit that, or leave out {}."
        raise refusal(template, Kind("nested"), Option("learn", True))


class Cursor:
    """One sequence's place, which moves on an event at a time."""

    def __init__(self, reader: Reader, values: Values) -> None:
        self._reader, self._values = reader, values

    def take_values(self, values: Values) -> None:
        """The covariates' from now on."""
        self._values = values

    def row(self) -> np.ndarray:
        return self._reader.probabilities(self._values)[0]

    def top(self, n: int, allowed: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        numbers, chances = top_of_rows(self.row()[None], n, allowed)
        return numbers[0], chances[0]

    def can_push(self, code: int) -> bool:
        """If not, it can still score the code, but a new cursor must then take its place."""
        return True

    def push(self, code: int, wait: float, clock: float) -> float:
        """Returns the log probability, or NaN if the code is no class's."""
        found = np.log(self.row()[code - FIRST_CODE]) if code >= FIRST_CODE else np.nan
        self._reader = self._reader.each_after(np.zeros(1, int), np.array([code]))
        return found


def _in_blocks(n: int, n_classes: int) -> list[np.ndarray]:
    size = BLOCK_NUMBERS // n_classes + 1
    return [np.arange(start, min(start + size, n)) for start in range(0, n, size)]


def best_offered(classes: Alphabet, probabilities: np.ndarray) -> np.ndarray:
    """Each row's likeliest class but OTHER."""
    if classes.has_other:
        probabilities = np.where(np.arange(len(classes)) == classes.other, -1, probabilities)
    return probabilities.argmax(axis=1)
