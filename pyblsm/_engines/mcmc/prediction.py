"""Predictions from a run's draws, a block of distinct cases at a time, on local threads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from scipy.special import ndtri

from ..._core import predict as core
from ..._groups.grouping import Grouping
from ..._support.threads import Cancellation, run_tasks
from ..posterior import quantiles
from .run import Run

SMALLEST_PROBABILITY = 1e-300
# Few draws are each split several times, to reach this many splits in all.
MIN_SPLITS = 1000
MAX_REPEATS = 16
MAX_TRIES = 2**20
BLOCK_ROWS = 512
BLOCK_NUMBERS = 2**21  # the most that one block may hold: matches, or draws of probabilities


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
        # A Latin hypercube: each class has one variate in each of n_splits equally likely strata.
        strata = rng.permuted(np.tile(np.arange(n_splits)[:, None], n_free), axis=0)
        levels = np.clip((strata + rng.random(strata.shape)) / n_splits, 2**-53, 1 - 2**-53)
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
        with joblib.parallel_config(backend="threading"):
            self.n_threads = joblib.effective_n_jobs(n_jobs)
        family, (n_groups, n_free) = run.target.family, run.target.shape
        noise = Noise.draw(family, self.n_draws, n_free, grouping.most_parts, seed)
        scales = np.ascontiguousarray(run.scales[:, run.draw_indices].swapaxes(0, 1))
        self.core = core.Predictor(family, n_groups, self.n_classes, run.values, scales, noise)

    def probabilities(self, cases: Any) -> np.ndarray:
        def predict(keys: np.ndarray, poll: Cancellation) -> np.ndarray:
            return self.core.predict(self.grouping.match(keys, poll), False, poll)

        return self._by_blocks(predict, cases, self.n_classes, ())

    def intervals(self, cases: Any, level: float) -> np.ndarray:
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
        size = max(1, min(BLOCK_ROWS, BLOCK_NUMBERS // row_size, len(keys) // self.n_threads + 16))
        result = np.empty((len(keys), self.n_classes, *trailing))

        def fill(start: int, poll: Cancellation) -> None:
            result[start : start + size] = predict(keys[start : start + size], poll)

        run_tasks(fill, range(0, len(keys), size), self.n_threads)
        return np.clip(result, SMALLEST_PROBABILITY, 1, out=result)[key_of_case]
