"""Predictions from the approximation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from ..._groups.tree import ContextTree
from ..._support.threads import Cancellation, run_tasks
from ..blocks import BLOCK_NUMBERS, SMALLEST_PROBABILITY, latin_hypercube, predict_in_blocks
from ..posterior import quantiles
from .learning import Estimate
from .state import State
from .variances import Variances

INTERVAL_DRAWS = 1024  # a multiple of any number of lanes
MIN_SCORE = 0.1  # the tails are stretched between two normal scores, which must differ
BLOCK_VALUES = 2**16  # rows x classes


@dataclass(frozen=True)
class MessagePredictor:
    tree: ContextTree
    state: State
    variances: Variances
    estimate: Estimate
    seed: int
    n_threads: int

    def probabilities(self, cases: Any) -> np.ndarray:
        n_classes = self.state.layout.n_classes

        def predict(keys: np.ndarray, poll: Cancellation) -> np.ndarray:
            return self.state.graph.predict(*self._rows(keys), poll)

        keys, key_of_case = self.tree.distinct(cases)
        size = BLOCK_VALUES // n_classes
        return predict_in_blocks(predict, keys, (n_classes,), size, self.n_threads)[key_of_case]

    def intervals(self, cases: Any, level: float) -> np.ndarray:
        """The scales vary from draw to draw, in the last group that a case enters and beyond it."""
        n_classes, n_offsets = self.state.layout.n_classes, self.variances.scales.n_offsets
        rng = np.random.default_rng(self.seed)
        normals = ndtri(latin_hypercube(INTERVAL_DRAWS // 2, n_offsets + n_classes + 1, rng))
        for_scales, for_logits = np.hsplit(np.vstack([normals, -normals]), [n_offsets])
        log_scales = self.variances.scales.log_scales(self.estimate.draws(for_scales))
        seen, z = self.state.seen, max(ndtri((1 + level) / 2), MIN_SCORE)
        for_logits = np.ascontiguousarray(for_logits.T, np.float32)

        def predict(keys: np.ndarray, poll: Cancellation) -> np.ndarray:
            rows, drawn = self._rows(keys), self.variances.of_rows(keys, log_scales)
            draws = self.state.graph.predict_draws(*rows, drawn, for_logits, seen, z, poll)
            return expit(np.moveaxis(quantiles(draws, [(1 - level) / 2, (1 + level) / 2]), 0, -1))

        keys, key_of_case = self.tree.distinct(cases)
        size = BLOCK_NUMBERS // ((n_classes + 8) * INTERVAL_DRAWS)
        return predict_in_blocks(predict, keys, (n_classes, 2), size, self.n_threads)[key_of_case]

    def _rows(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each key's slot, and its variances at the scales that were fitted."""
        log_scales = self.variances.scales.log_scales(self.estimate.point[None])
        slots = self.state.layout.slot_of_group[self.tree.exits(keys)[0]]
        return slots, self.variances.of_rows(keys, log_scales)[..., 0]


def leave_one_out(state: State, n_threads: int) -> tuple[float, float]:
    """The log loss and error rate of the training cases, each predicted from its cavity."""
    layout = state.layout
    size = max(BLOCK_VALUES // layout.n_classes, layout.lanes)
    starts = range(0, len(layout.slot_of_site), size)
    sums = np.empty((len(starts), 2))

    def score(start: int, poll: Cancellation) -> None:
        slots = layout.slot_of_site[start : start + size]
        probabilities = state.graph.predict(slots, poll=poll)
        response, weight = (
            layout.response[slots - layout.first_site],
            layout.weight[slots - layout.first_site],
        )
        observed = np.maximum(probabilities[np.arange(len(slots)), response], SMALLEST_PROBABILITY)
        scores = np.array([-np.log(observed), probabilities.argmax(axis=1) != response])
        sums[start // size] = (scores * weight).sum(axis=1)

    run_tasks(score, starts, n_threads)
    log_loss, error_rate = sums.sum(axis=0) / layout.n_cases
    return float(log_loss), float(error_rate)
