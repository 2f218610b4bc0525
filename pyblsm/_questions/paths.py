"""The ways that unknown symbols may have gone, followed a step at a time.

Paths that end alike predict alike, and are merged, so the sums are exact while few differ. Beyond
that they are thinned without bias, by the resampling of Fearnhead and Clifford (2003).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .predictor import Moves, Reader, Values

MOST_PATHS, LEAST_PATHS = 2048, 64  # for each run
STEP_NUMBERS = 2**20  # paths x classes
_GOLDEN = (5**0.5 - 1) / 2


def most_paths(n_classes: int) -> int:
    return max(min(MOST_PATHS, STEP_NUMBERS // n_classes), LEAST_PATHS)


@dataclass(frozen=True)
class Paths:
    """Of several independent *runs*, sorted by run."""

    run: np.ndarray
    weight: np.ndarray
    window: np.ndarray  # the latest codes that may differ within a run, oldest first
    reader: Reader

    @classmethod
    def start(cls, reader: Reader, runs: np.ndarray, reach: int) -> "Paths":
        """A run from each of some of the reader's paths."""
        n = len(runs)
        return cls(np.arange(n), np.ones(n), np.zeros((n, reach), np.int32), reader[runs])

    def __getitem__(self, rows: np.ndarray) -> "Paths":
        return Paths(self.run[rows], self.weight[rows], self.window[rows], self.reader[rows])

    def joint(self, values: Values) -> np.ndarray:
        """Paths x classes: the probability of the path and then the class."""
        return self.weight[:, None] * self.reader.probabilities(values)

    def step(
        self,
        source: np.ndarray,
        code: np.ndarray,
        weight: np.ndarray,
        limits: np.ndarray,
        shift: float,
    ) -> tuple["Paths", Moves, np.ndarray]:
        """Extend paths by symbols, with these weights, and keep at most `limits` in each run.

        `shift` is uniform. Also returns which runs were thinned. Each run's weights sum to 1.
        """
        source, code, weight = (each[weight > 0] for each in (source, code, weight))
        run, span = self.run[source], self.window.shape[1]
        weight = weight / np.bincount(run, weight)[run]
        key = self._tails()[source] * (code.max() + 2) + code + 1 if span else run
        target = pd.factorize(key)[0]
        totals = np.bincount(target, weight)
        share = weight / totals[target]
        example = _examples(run, target, share, shift)
        thinned = np.bincount(run[example], minlength=len(limits)) > limits
        kept_weight = _thin(run[example], totals, thinned, limits, shift)
        kept, made = kept_weight > 0, kept_weight[target] > 0
        number = (np.cumsum(kept) - 1).astype(np.int32)
        moves = Moves(
            source[made].astype(np.int32),
            code[made],
            number[target[made]],
            share[made],
            (np.cumsum(made) - 1)[example := example[kept]],
        )
        window = np.column_stack([self.window[source[example]], code[example]])[:, 1:]
        extended = Paths(run[example], kept_weight[kept], window, self.reader.after(moves))
        return extended, moves, thinned

    def _tails(self) -> np.ndarray:
        """A number that paths share if they will be alike after the same symbol."""
        tails = np.column_stack([self.run, self.window[:, 1:]]).astype(np.uint64)
        mixers = np.random.default_rng(0).integers(2**64, size=tails.shape[1], dtype=np.uint64)
        return pd.factorize(tails @ (mixers | np.uint64(1)))[0]


def _examples(run: np.ndarray, target: np.ndarray, share: np.ndarray, shift: float) -> np.ndarray:
    """A move for each target, drawn by share. The likeliest would drift to the commonest symbol."""
    moves, counts = np.argsort(target, kind="stable"), np.bincount(target)
    ends, numbers = np.cumsum(counts), np.arange(len(counts))
    own = run[moves[ends - 1]]
    draws = (shift + _GOLDEN * (1 + numbers - np.searchsorted(own, own))) % 1  # spread evenly
    places = np.searchsorted(np.cumsum(share[moves]), numbers + draws)
    return moves[places.clip(ends - counts, ends - 1)]


def _thin(
    run: np.ndarray, weight: np.ndarray, thinned: np.ndarray, limits: np.ndarray, shift: float
) -> np.ndarray:
    """New weights. Those above a threshold stay, and an even sample of the rest rise to it."""
    weight = weight.copy()
    for number in np.flatnonzero(thinned):
        own, limit = weight[slice(*np.searchsorted(run, [number, number + 1]))], limits[number]
        ascending = np.sort(own)
        thresholds = np.cumsum(ascending)[-limit:] / np.arange(1, limit + 1)
        threshold = thresholds[np.flatnonzero(thresholds >= ascending[-limit:])[-1]]
        light = own < threshold
        picks = np.floor(np.cumsum(own[light] / threshold) + shift)
        own[light] = threshold * np.diff(picks, prepend=0)
    return weight
