"""`Variances` under symbol factors, where each group has its own: see csrc/ep/factors.h."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyblsm._core import ep as core
from pyblsm._support.limits import FACTOR_LIMITS

from ...groups.multipliers import Multipliers
from ...groups.tree import ContextTree
from .layout import Layout, Selection
from .scales import SCALE_RANGE, Scales
from .state import State
from .variances import OfDraws

GROUPS_AT_ONCE = 2**16
# The curvature costs far more than the gradient, and need only be rough. So it comes from a sample
# of the groups, which serves until the point has moved this far.
SAMPLED_SHARE, SAMPLE_SIZES = 1 / 32, (500, 20_000)
STEPS_A_SYMBOL = 16
SAMPLE_REACH = 0.5
RATES_AT_ONCE = 2**19


class Runs(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    symbols: np.ndarray


class FactoredVariances:
    def __init__(
        self, tree: ContextTree, layout: Layout, scales: Scales, learnt: np.ndarray | None = None
    ) -> None:
        """`learnt` lists the symbols whose log factors are in a point: all own, then all carry."""
        assert tree.multipliers
        self.tree, self.layout, self.scales, self._fixed = tree, layout, scales, tree.multipliers
        self.learnt = np.empty(0, np.intp) if learnt is None else learnt
        self._sample: list[tuple[np.ndarray, np.ndarray, Runs]] = []
        self._sampled_at = np.empty(0)

    def multipliers(self, point: np.ndarray) -> Multipliers:
        logs = self._fixed.logs.copy()
        logs[:, self.learnt] = point[self.scales.n_bands :].reshape(2, -1)
        return replace(self._fixed, logs=logs)

    def at(self, point: np.ndarray) -> np.ndarray:
        log_scales = self.scales.log_scales(point[: self.scales.n_bands])
        return self._of_runs(self._all, self.multipliers(point), log_scales[None])[0]

    def evidence(self, point: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
        tails = self.scales.tails(self.scales.log_scales(point[: self.scales.n_bands]))
        multipliers, slots = self.multipliers(point), self.layout.slot_of_group
        slopes = self._in_core(self._all, multipliers).slopes(tails, state.gradient, slots)
        if not point.any() or np.abs(point - self._sampled_at).max() > SAMPLE_REACH:
            self._sample, self._sampled_at = self._draw_sample(state), point
        curvature = np.zeros((len(point), len(point)))
        for groups, copies, pairs in self._sample:
            rates = self._by_point(self._in_core(pairs, multipliers).rates(tails), tails)
            rates *= np.sqrt(copies * state.curvature[slots[groups]])[:, None]
            curvature += rates.T @ rates
        return self._by_point(slopes, tails), curvature

    def for_draws(self, selection: Selection) -> tuple[Selection, OfDraws]:
        runs, span = self._all, selection.span
        if len(selection.blocks) < self.layout.n_blocks:
            groups = self._with_ancestors(span[selection.wanted] - 1)
            number = np.searchsorted(groups, span - 1).clip(max=len(groups) - 1)
            span = np.where(groups[number] == span - 1, number + 1, 0).astype(np.int32)
            runs = self._runs(groups)
        return replace(selection, span=span), lambda logs: self._of_runs(runs, self._fixed, logs)

    def of_rows(self, keys: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
        tree, (group, order, symbols) = self.tree, self.tree.exits(keys)
        # Each row is the run above its last group, and then the three that are asked for.
        low, high = tree.min_order[group], tree.max_order[group]
        lows = np.column_stack([np.zeros_like(low), low, order + 1, order + 1])
        highs = np.column_stack([low - 1, order, high, np.full_like(low, tree.order)])
        symbols = np.stack([symbols, symbols, tree.symbols_of_groups(group), symbols], axis=1)
        lags = np.arange(1, self._fixed.depth + 1)
        within = (lows[..., None] <= lags) & (lags <= highs[..., None])
        runs = Runs(lows.ravel(), highs.ravel(), symbols[within])
        variances = self._of_runs(runs, self._fixed, log_scales)[:, 1:]
        return np.ascontiguousarray(variances.reshape(len(log_scales), len(keys), 4).T[1:])

    @cached_property
    def _all(self) -> Runs:
        tree = self.tree
        starts = range(0, len(tree.parent), GROUPS_AT_ONCE)
        parts = [self._runs(slice(start, start + GROUPS_AT_ONCE)).symbols for start in starts]
        return Runs(tree.min_order, tree.max_order, np.concatenate(parts))

    def _runs(self, groups: np.ndarray | slice) -> Runs:
        low, high = self.tree.min_order[groups], self.tree.max_order[groups]
        return Runs(low, high, self._symbols(groups, low, high))

    def _symbols(self, groups: np.ndarray | slice, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Those with factors, at the lags from `low` to `high` of each group in turn."""
        first = np.maximum(low, 1)
        lengths = np.maximum(np.minimum(high, self._fixed.depth) - first + 1, 0)
        lags = np.arange(lengths.sum()) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
        codes = self.tree.histories.symbols(np.repeat(self.tree.example[groups], lengths), lags)
        return self._fixed.numbers[lags - 1, codes]

    def _with_ancestors(self, groups: np.ndarray) -> np.ndarray:
        generations = [groups]
        while len(groups := np.unique(self.tree.parent[groups[groups > 0]])):
            generations.append(groups)
        return np.unique(np.concatenate(generations))

    @cached_property
    def _most(self) -> np.ndarray:
        """By order, the squared multiplier that takes its prior's scale to the end of the range."""
        location, depth = self.scales.hyperprior.location, self._fixed.depth
        typical = np.append(location[: depth + 1], location[depth + 1 :].max(initial=-np.inf))
        return np.exp(2 * np.clip(np.log(SCALE_RANGE[1]) - typical, 0, np.log(FACTOR_LIMITS[1])))

    def _in_core(self, runs: Runs, multipliers: Multipliers) -> core.FactoredRuns:
        squares = np.exp(2 * multipliers.logs)
        return core.FactoredRuns(runs, squares, FACTOR_LIMITS[0] ** 2, self._most)

    def _of_runs(self, runs: Runs, multipliers: Multipliers, log_scales: np.ndarray) -> np.ndarray:
        """Draws x spans: the empty one, and then the runs."""
        out = np.zeros((len(log_scales), len(runs.low) + 1), np.float32)
        tails = np.ascontiguousarray(self.scales.tails(log_scales))
        self._in_core(runs, multipliers).variances(tails, out[:, 1:])
        return out

    def _by_point(self, slopes: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """From the core's derivatives, on the last axis."""
        n_symbols = self._fixed.logs.shape[1]
        by_departure = self.scales.gradient(tails, slopes[..., 2 * n_symbols :])
        by_factor = 2 * slopes[..., np.append(self.learnt, n_symbols + self.learnt)]
        return np.concatenate([by_departure, by_factor], axis=-1)

    def _draw_sample(self, state: State) -> list[tuple[np.ndarray, np.ndarray, Runs]]:
        """Batches of groups, how many each stands for, and their runs for the core's `rates`.

        They lie at even steps of the information that the groups hold on their log variances. Half
        of the steps are shared equally among the newest symbols, lest a rare one be missed.
        """
        information = state.curvature[self.layout.slot_of_group] * state.variances[1:] ** 2
        n_steps = max(SAMPLED_SHARE * len(information), STEPS_A_SYMBOL * len(self.learnt))
        n_steps = int(np.clip(n_steps, *SAMPLE_SIZES))
        branch = np.cumsum(self.tree.min_order == 1, dtype=np.int32)
        sums = np.bincount(branch, information) + 1e-30
        chances = information * (n_steps / 2 * (1 / sums.sum() + 1 / sums / len(sums)))[branch]
        chances[self.tree.min_order == 1] = 1  # each may be all there is on a symbol's own factor
        totals = np.cumsum(chances)
        picked = np.unique(np.searchsorted(totals, np.arange(0.5, totals[-1])))
        copies = np.maximum(1 / chances[picked], 1)
        size = max(RATES_AT_ONCE // (self._fixed.logs.size + self.tree.order), 1)
        batches = []
        for start in range(0, len(picked), size):
            groups = picked[start : start + size]
            low, high = self.tree.min_order[groups], self.tree.max_order[groups]
            pairs = np.ravel([0 * low, low], "F"), np.ravel([low - 1, high], "F")
            symbols = self._symbols(groups, 0 * low, high)
            batches.append((groups, copies[start : start + size], Runs(*pairs, symbols)))
        return batches
