"""Predictions from a run's draws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from pyblsm._core import predict as core
from pyblsm._support.threads import Cancellation, thread_count

from ...groups.grouping import Grouping
from ..blocks import BLOCK_NUMBERS, latin_hypercube, predict_in_blocks
from ..posterior import quantiles
from .run import Run

# Few draws are each split several times, to reach this many splits in all.
MIN_SPLITS = 1000
MAX_REPEATS = 16
MAX_TRIES = 2**20
BLOCK_ROWS = 512


@dataclass(frozen=True)
class Noise:
    """The random numbers that all rows share: see csrc/mcmc/predict.h."""

    n_repeats: int
    variates: np.ndarray
    tries: np.ndarray
    stride: int

    @classmethod
    def draw(cls, family: str, n_draws: int, n_free: int, most_parts: int, seed: int) -> "Noise":
        rng = np.random.default_rng(seed)
        n_repeats = min(-(-MIN_SPLITS // n_draws), MAX_REPEATS)
        n_splits = n_draws * n_repeats
        levels = latin_hypercube(n_splits, n_free, rng)
        if family == "gaussian":
            return cls(n_repeats, ndtri(levels), np.empty((0, 3)), 0)
        stride = min(4 * n_free * most_parts, 2 * MAX_TRIES) + 1  # a split takes up to two tries
        n_tries = max(min(n_splits * stride, MAX_TRIES), 2 * stride, 1024)
        tries = rng.random((n_tries, 3))
        tries[:, 0] = np.tan(np.pi * (tries[:, 0] - 0.5))
        return cls(n_repeats, np.tan(np.pi * (levels - 0.5)), tries, stride)


class DrawPredictor:
    def __init__(self, grouping: Grouping, run: Run, seed: int, n_jobs: int | None) -> None:
        self.grouping = grouping
        self.n_classes = run.target.design.counts.shape[1]
        self.n_draws = len(run.values) * len(run.states)
        self.n_threads = thread_count(n_jobs)
        family, (n_groups, n_free) = run.target.family, run.target.shape
        noise = Noise.draw(family, self.n_draws, n_free, grouping.most_parts, seed)
        scales = np.ascontiguousarray(run.scales[:, run.draw_indices].swapaxes(0, 1))
        self.core = core.Predictor(family, n_groups, self.n_classes, run.values, scales, noise)

    def probabilities(self, cases: Any, features: Any = None) -> np.ndarray:
        def predict(keys: np.ndarray, poll: Cancellation) -> np.ndarray:
            return self.core.predict(self.grouping.match(keys, poll), False, poll)

        return self._by_blocks(predict, cases, self.n_classes, ())

    def intervals(self, cases: Any, features: Any = None, *, level: float) -> np.ndarray:
        def predict(keys: np.ndarray, poll: Cancellation) -> np.ndarray:
            draws = self.core.predict(self.grouping.match(keys, poll), True, poll)
            return np.moveaxis(quantiles(draws, [(1 - level) / 2, (1 + level) / 2]), 0, -1)

        return self._by_blocks(predict, cases, self.n_classes * self.n_draws, (2,))

    def _by_blocks(
        self,
        predict: Callable[[np.ndarray, Cancellation], np.ndarray],
        cases: Any,
        row_size: int,
        trailing: tuple[int, ...],
    ) -> np.ndarray:
        keys, key_of_case = self.grouping.distinct(cases)
        row_size = max(row_size, self.grouping.most_parts * (self.grouping.order + 1))
        size, shape = min(BLOCK_ROWS, BLOCK_NUMBERS // row_size), (self.n_classes, *trailing)
        return predict_in_blocks(predict, keys, shape, size, self.n_threads)[key_of_case]
