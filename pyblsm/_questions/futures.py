"""Simulated futures: what is asked for, what comes back, and a way to draw them from any model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._data.passage import Passage
from .._data.symbols import FIRST_CODE

if TYPE_CHECKING:
    from .predictor import Predictor


class Outset(NamedTuple):
    """Where futures start. All but `cases` are by start."""

    cases: Passage  # whose own covariates do not count
    starts: np.ndarray  # the rising numbers of the cases that are the futures' first
    values: Sequence[np.ndarray]  # each covariate's, by step. The last column serves on
    silences: np.ndarray  # for how long nothing is known to have happened since, or NaN
    shows_endings: bool = True  # for all: whether END cannot have come in a silence

    @classmethod
    def of_one(cls, before: Passage) -> "Outset":
        """`before` has one case, and covariates for each step."""
        values = [each[None] for each in before.values]
        return cls(replace(before, values=()), np.zeros(1, int), values, np.full(1, np.nan))

    def take(self, some: slice) -> "Outset":
        values = [each[some] for each in self.values]
        return self._replace(starts=self.starts[some], values=values, silences=self.silences[some])


class Horizon(NamedTuple):
    n_draws: int  # from each start
    steps: int  # at least 1
    within: float = np.inf
    endless_share: float = 1  # of a start's futures. If more last all the steps, that is an error

    @property
    def most_cut_short(self) -> int:
        return int(self.endless_share * self.n_draws)


class EndlessError(Exception):
    """Has the number of the start."""


class Futures(NamedTuple):
    lengths: np.ndarray  # starts x draws, with any END
    classes: np.ndarray  # by event, future after future
    times: np.ndarray | None  # since the silence ended, or else since the last event


class Simulator(ABC):
    """A model's own, quick way to draw futures."""

    has_times = False
    symbols_need_times = False

    @abstractmethod
    def futures(
        self, outset: Outset, horizon: Horizon, rng: np.random.Generator, with_times: bool
    ) -> Futures: ...

    @abstractmethod
    def add_predictions(
        self, outset: Outset, horizon: Horizon, rng: np.random.Generator
    ) -> np.ndarray:
        """Steps x classes: the sum over the futures that reach each step."""


def draw_futures(
    predictor: "Predictor", outset: Outset, horizon: Horizon, rng: np.random.Generator
) -> Futures:
    if simulator := predictor.simulator:
        return simulator.futures(outset, horizon, rng, simulator.has_times)
    n, n_classes = len(outset.starts), len(predictor.classes)
    end = predictor.classes.end
    # Futures that have been alike so far share a path.
    reader, start_of_path = predictor.reader(outset.cases, outset.starts), np.arange(n)
    going, drawn = np.arange(n * horizon.n_draws), []
    path = going // horizon.n_draws
    for step in range(horizon.steps):
        values = [each[start_of_path, min(step, each.shape[1] - 1)] for each in outset.values]
        rows = reader.probabilities(values)
        if step == 0 and end >= 0 and outset.shows_endings:
            rows[~np.isnan(outset.silences), end] = 0
        running = np.cumsum(rows / rows.sum(axis=1, keepdims=True))
        cells = np.searchsorted(running, path + rng.random(len(path)))
        classes = (cells - n_classes * path).clip(0, n_classes - 1)
        drawn.append((going, classes))
        going, cells = going[classes != end], (n_classes * path + classes)[classes != end]
        if not len(going):
            break
        cells, path = np.unique(cells, return_inverse=True)
        source, last = np.divmod(cells, n_classes)
        reader, start_of_path = reader.each_after(source, FIRST_CODE + last), start_of_path[source]
    n_cut_short = np.bincount(going // horizon.n_draws, minlength=1)
    if n_cut_short.max() > horizon.most_cut_short:
        raise EndlessError(int(n_cut_short.argmax()))
    future, classes = map(np.concatenate, zip(*drawn, strict=True))
    lengths = np.bincount(future).reshape(n, horizon.n_draws)
    return Futures(lengths, classes[np.argsort(future, kind="stable")], None)
