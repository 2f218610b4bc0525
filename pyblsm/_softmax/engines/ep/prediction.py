"""Predictions from the approximation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from pyblsm._support.threads import Cancellation, run_tasks

from ...groups.tree import ContextTree
from ...model.features import Features
from ..blocks import BLOCK_NUMBERS, SMALLEST_PROBABILITY, latin_hypercube, predict_in_blocks
from ..posterior import quantiles
from .fitting import Solution
from .state import OFFSET, OFFSET_VARIANCE, State
from .variances import Variances

INTERVAL_DRAWS = 1024  # a multiple of any number of lanes
MIN_SCORE = 0.1  # the tails are stretched between two normal scores, which must differ
BLOCK_VALUES = 2**16  # rows x classes


@dataclass(frozen=True)
class MessagePredictor:
    tree: ContextTree
    solution: Solution
    variances: Variances
    seed: int
    n_threads: int

    def probabilities(self, cases: Any, features: Features | None = None) -> np.ndarray:
        state = self.solution.state

        def predict(keys: np.ndarray, offsets: np.ndarray | None, poll: Cancellation) -> np.ndarray:
            return state.graph.predict(*self._rows(keys), offsets, poll)

        return self._by_blocks(predict, cases, features, (), BLOCK_VALUES // state.layout.n_classes)

    def intervals(
        self, cases: Any, features: Features | None = None, *, level: float
    ) -> np.ndarray:
        """The scales vary from draw to draw, in the last group that a case enters and beyond it."""
        state = self.solution.state
        n_classes, n_bands = state.layout.n_classes, self.variances.scales.n_bands
        rng = np.random.default_rng(self.seed)
        normals = ndtri(latin_hypercube(INTERVAL_DRAWS // 2, n_bands + n_classes + 1, rng))
        for_scales, for_logits = np.hsplit(np.vstack([normals, -normals]), [n_bands])
        log_scales = self.variances.scales.log_scales(self.solution.estimate.draws(for_scales))
        seen, z = state.seen, max(ndtri((1 + level) / 2), MIN_SCORE)
        for_logits = np.ascontiguousarray(for_logits.T, np.float32)

        def predict(keys: np.ndarray, offsets: np.ndarray | None, poll: Cancellation) -> np.ndarray:
            rows, drawn = self._rows(keys), self.variances.of_rows(keys, log_scales)
            draws = state.graph.predict_draws(*rows, offsets, drawn, for_logits, seen, z, poll)
            return expit(np.moveaxis(quantiles(draws, [(1 - level) / 2, (1 + level) / 2]), 0, -1))

        size = BLOCK_NUMBERS // ((n_classes + 8) * INTERVAL_DRAWS)
        return self._by_blocks(predict, cases, features, (2,), size)

    def _by_blocks(
        self,
        predict: Callable[[np.ndarray, np.ndarray | None, Cancellation], np.ndarray],
        cases: Any,
        features: Features | None,
        trailing: tuple[int, ...],
        size: int,
    ) -> np.ndarray:
        keys, key_of_case = self.tree.distinct(cases)
        blocks = (self.solution.state.layout.n_classes, *trailing), size, self.n_threads
        coefficients = self.solution.coefficients
        if coefficients is None:
            by_key = predict_in_blocks(lambda some, poll: predict(some, None, poll), keys, *blocks)
            return by_key[key_of_case]
        assert features

        def of_cases(rows: np.ndarray, poll: Cancellation) -> np.ndarray:
            return predict(keys[key_of_case[rows]], coefficients.offsets(features[rows]), poll)

        return predict_in_blocks(of_cases, np.arange(len(key_of_case)), *blocks)

    def _rows(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each key's slot, and its variances at the scales that were fitted."""
        log_scales = self.variances.scales.log_scales(self.solution.estimate.point[None])
        slots = self.solution.state.layout.slot_of_group[self.tree.exits(keys)[0]]
        return slots, self.variances.of_rows(keys, log_scales)[..., 0]


def leave_one_out(state: State, weights: np.ndarray, n_threads: int) -> tuple[float, float]:
    """The log loss and error rate of the training cases, each predicted from its cavity.

    `weights` are the sites', as in a layout.
    """
    layout = state.layout
    size = max(BLOCK_VALUES // layout.n_classes, layout.lanes)
    starts = range(0, len(layout.slot_of_site), size)
    sums = np.empty((len(starts), 2))

    def score(start: int, poll: Cancellation) -> None:
        slots = layout.slot_of_site[start : start + size]
        block, lane = np.divmod(slots - layout.first_site, layout.lanes)
        offsets = None
        if state.offsets is not None:
            offsets = np.ascontiguousarray(
                state.offsets[block, :, OFFSET : OFFSET_VARIANCE + 1, lane]
            )
        probabilities = state.graph.predict(slots, offsets=offsets, poll=poll)
        response = layout.response[slots - layout.first_site]
        weight = weights[slots - layout.first_site]
        observed = np.maximum(probabilities[np.arange(len(slots)), response], SMALLEST_PROBABILITY)
        scores = np.array([-np.log(observed), probabilities.argmax(axis=1) != response])
        sums[start // size] = (scores * weight).sum(axis=1)

    run_tasks(score, starts, n_threads)
    log_loss, error_rate = sums.sum(axis=0) / layout.n_cases
    return float(log_loss), float(error_rate)
