"""The ways that unknown symbols may have gone, followed a step at a time.

Paths that end alike predict alike, and are merged, so the sums are exact while few differ. Beyond
that they are thinned without bias, by the resampling of Fearnhead and Clifford (2003).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._engines.posterior import Predictor
from .._groups.tree import Histories
from .._training.past import Past
from .._training.sequences import SequenceTraining
from .._training.terms import Inputs

MOST_PATHS, LEAST_PATHS = 2048, 64  # for each run
STEP_NUMBERS = 2**20  # paths x classes
# Recent shares never forget. Paths that have been alike for this much longer have theirs averaged.
SHARES_REACH = 12


def reach(training: SequenceTraining) -> int:
    """How far back paths must be alike."""
    return training.order + (SHARES_REACH if "recent" in training.effects else 0)


def most_paths(n_classes: int) -> int:
    return max(min(MOST_PATHS, STEP_NUMBERS // n_classes), LEAST_PATHS)


class Moves(NamedTuple):
    """From the paths before a step to those after it."""

    source: np.ndarray
    code: np.ndarray
    target: np.ndarray
    share: np.ndarray  # of the target's weight


@dataclass(frozen=True)
class Paths:
    """Of several independent *runs*, sorted by run."""

    run: np.ndarray
    weight: np.ndarray
    window: np.ndarray  # the latest codes, oldest first
    past: Past | None

    @classmethod
    def start(cls, training: SequenceTraining, inputs: Inputs, rows: np.ndarray) -> "Paths":
        """A run from each of some cases."""
        window, histories = np.zeros((len(rows), reach(training)), np.int32), inputs.histories[rows]
        for lag in range(1, training.order + 1):
            window[:, -lag] = histories.at_lag(lag)
        return cls(
            np.arange(len(rows)), np.ones(len(rows)), window, inputs.past and inputs.past[rows]
        )

    def __getitem__(self, rows: np.ndarray) -> "Paths":
        return Paths(
            self.run[rows], self.weight[rows], self.window[rows], self.past and self.past[rows]
        )

    def predict(
        self, training: SequenceTraining, predictor: Predictor, values: list[np.ndarray]
    ) -> np.ndarray:
        histories = Histories.of_rows(self.window[:, self.window.shape[1] - training.order :])
        return predictor.probabilities(*training.cases_of(Inputs(histories, self.past, values)))

    def step(
        self,
        source: np.ndarray,
        code: np.ndarray,
        weight: np.ndarray,
        limits: np.ndarray,
        offset: float,
    ) -> tuple["Paths", Moves, np.ndarray]:
        """Extend paths by symbols, with these weights, and keep at most `limits` in each run.

        `offset` is uniform. Also returns which runs were thinned. Each run's weights sum to 1.
        """
        source, code, weight = (each[weight > 0] for each in (source, code, weight))
        run, span = self.run[source], self.window.shape[1]
        weight = weight / np.bincount(run, weight)[run]
        key = self._tails()[source] * (code.max() + 2) + code + 1 if span else run
        target = pd.factorize(key)[0]
        totals = np.bincount(target, weight)
        example = np.empty(len(totals), np.intp)
        example[target] = np.arange(len(target))
        thinned = np.bincount(run[example], minlength=len(limits)) > limits
        kept_weight = _thin(run[example], totals, thinned, limits, offset)
        kept, made = kept_weight > 0, kept_weight[target] > 0
        number = (np.cumsum(kept) - 1).astype(np.int32)
        moves = Moves(
            source[made].astype(np.int32),
            code[made],
            number[target[made]],
            (weight / totals[target])[made],
        )
        example = example[kept]
        window = np.column_stack([self.window[source[example]], code[example]])[:, 1:]
        past = self.past and _merged(self.past, moves, source[example])
        return Paths(run[example], kept_weight[kept], window, past), moves, thinned

    def _tails(self) -> np.ndarray:
        """A number that paths share if they will be alike after the same symbol."""
        tails = np.column_stack([self.run, self.window[:, 1:]]).astype(np.uint64)
        mixers = np.random.default_rng(0).integers(2**64, size=tails.shape[1], dtype=np.uint64)
        return pd.factorize(tails @ (mixers | np.uint64(1)))[0]


def _merged(past: Past, moves: Moves, examples: np.ndarray) -> Past:
    after, shape = past[moves.source].after(moves.code), (len(examples), *past.shares.shape[1:])
    mean = sparse.csr_array((moves.share, (moves.target, np.arange(len(moves.target)))))
    shares = (mean @ after.shares.reshape(len(moves.target), -1)).astype(np.float32).reshape(shape)
    positions = past.positions[examples]
    return Past(positions + (positions >= 0), shares)


def _thin(
    run: np.ndarray, weight: np.ndarray, thinned: np.ndarray, limits: np.ndarray, offset: float
) -> np.ndarray:
    """New weights. Those above a threshold stay, and an even sample of the rest rise to it."""
    weight = weight.copy()
    for number in np.flatnonzero(thinned):
        own, limit = weight[slice(*np.searchsorted(run, [number, number + 1]))], limits[number]
        ascending = np.sort(own)
        thresholds = np.cumsum(ascending)[-limit:] / np.arange(1, limit + 1)
        threshold = thresholds[np.flatnonzero(thresholds >= ascending[-limit:])[-1]]
        light = own < threshold
        picks = np.floor(np.cumsum(own[light] / threshold) + offset)
        own[light] = threshold * np.diff(picks, prepend=0)
    return weight
