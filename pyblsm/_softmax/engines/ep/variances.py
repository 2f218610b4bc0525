"""The variances that the scales give to groups and to new histories, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...groups.tree import ContextTree
from .layout import Layout, Selection
from .scales import Scales
from .state import State

SPANS_AT_ONCE = 4096
OfDraws = Callable[[np.ndarray], np.ndarray]  # from draws x orders of log scales to draws x spans


class Variances(Protocol):
    """A *point* is the scales' departures, and then the log factors if those are being learnt."""

    scales: Scales

    def at(self, point: np.ndarray) -> np.ndarray:
        """By span."""

    def evidence(self, point: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The log evidence's gradient and curvature by the point, after a sweep there."""

    def for_draws(self, selection: Selection) -> tuple[Selection, OfDraws]:
        """The selection, perhaps with other spans, and what gives their variances."""

    def of_rows(self, keys: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
        """3 x keys x draws: see blsm_ep_rows in csrc/ep/graph.h."""


@dataclass
class PlainVariances:
    """Where a pattern's scale is its order's."""

    tree: ContextTree
    layout: Layout
    scales: Scales

    def at(self, point: np.ndarray) -> np.ndarray:
        return self._of_spans(self.scales.log_scales(point))

    def evidence(self, point: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
        tails, n_bands = self.scales.tails(self.scales.log_scales(point)), self.scales.n_bands
        gradient, curvature = np.zeros(n_bands), np.zeros((n_bands, n_bands))
        by_span = state.graph.sum_by_span()
        for start in range(0, self.layout.n_spans, SPANS_AT_ONCE):
            some = slice(start, start + SPANS_AT_ONCE)
            rates = self.scales.rates(tails, *self.layout.spans[some].T)
            gradient += by_span[0, some] @ rates
            curvature += rates.T @ (by_span[1, some, None] * rates)
        return gradient, curvature

    def for_draws(self, selection: Selection) -> tuple[Selection, OfDraws]:
        return selection, self._of_spans

    def of_rows(self, keys: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
        tails, (group, order, _) = self.scales.tails(log_scales).T, self.tree.exits(keys)
        first, cut = tails[self.tree.min_order[group]], tails[order + 1]
        return np.array([first - cut, cut - tails[self.tree.max_order[group] + 1], cut], np.float32)

    def _of_spans(self, log_scales: np.ndarray) -> np.ndarray:
        tails, (first, end) = self.scales.tails(log_scales), self.layout.spans.T
        return np.ascontiguousarray(tails[..., first] - tails[..., end], np.float32)
