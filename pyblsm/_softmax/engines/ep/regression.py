"""Learns the covariates' coefficients and their scales, a step before each sweep."""

from dataclasses import replace

import numpy as np

from ...model.features import BlockPrior
from .coefficients import Coefficients, Evidence, Means
from .site_features import SiteFeatures
from .state import PRECISION, State

RATE = 0.8  # the share of a Newton step
# A block and the tree can explain the same things, and would hand them back and forth for ever. So
# after some steps, those of the scales fade.
FREE_STEPS, FADING = 12, 0.8
MAX_STEP, MAX_SCALE_STEP = 1.0, 0.5
LOG_SCALE_RANGE = np.log([1e-4, 30])
# The evidence costs as much as many sweeps, so it serves until a logarithm has moved this far,
# and unless that is very far, for as many steps as it costs, or this share of all so far.
STALE, VERY_STALE, PATIENCE = 0.35, 1.5, 0.6
STALE_SCALE = 0.2  # likewise for the covariance
# What the steps may still be: in standard deviations, and in those of the log scales.
TOLERANCE, SCALE_TOLERANCE = 0.1, 0.2
WORK_ROWS = 6  # single-precision numbers that a step holds at once, for each site and class


class Regression:
    def __init__(self, site_features: SiteFeatures, n_threads: int) -> None:
        space, n_classes = site_features.space, site_features.layout.n_classes
        self.site_features, self.n_threads = site_features, n_threads
        self._prior = BlockPrior.of(space, pools=True)
        self.log_scales = self._prior.centre
        self.means = Means(
            np.zeros((n_classes, space.n_features)),
            np.zeros((n_classes, space.n_branches, space.n_paired)),
        )
        self._held: Coefficients | None = None  # for its covariance, which lags behind
        self._marks, self._n_steps, self._due = np.empty(0), 0, 0.0

    def step(self, state: State, damping: float) -> float:
        """After `State.follow`. Returns how far there is to go, over the tolerance."""
        self._held = held = self._refreshed(state)
        gradient = self.site_features.rows.totals(state.pulls())  # branches x features x classes
        steps = self._newton(held, gradient)
        variances = held.covariance.variances
        scale_steps, scale_errors = self._scale_steps(held, self.means.plus(steps, 1))
        largest = max(np.abs(step).max() for step in steps)
        room = MAX_STEP * max(1, np.abs(self.means.main).max() / 5)  # a sure rule has far to go
        self.means = self.means.plus(steps, min(RATE * damping, room / max(largest, 1e-30)))
        state.move_offsets(self.site_features.rows.sums(self.means.by_branch()))
        rate = RATE * damping * FADING ** max(self._n_steps - FREE_STEPS, 0)
        before = self.log_scales
        self.log_scales = np.clip(before + rate * scale_steps, *LOG_SCALE_RANGE)
        scale_moves = np.abs(self.log_scales - before) / ((1 - FADING) * scale_errors)
        moves = [(s**2 / np.maximum(v, 1e-12)).max() for s, v in zip(steps, variances, strict=True)]
        return max(max(moves) ** 0.5 / TOLERANCE, scale_moves.max(initial=0) / SCALE_TOLERANCE)

    def _refreshed(self, state: State) -> Coefficients:
        held, marks = self._held, self._current_marks(state)
        self._n_steps += 1
        patience = STALE if self._n_steps >= self._due else VERY_STALE
        if held is None or np.abs(marks - self._marks).max() > patience:
            evidence = Evidence.of(self.site_features, state, self.log_scales, self.n_threads)
            held = Coefficients(self.site_features, evidence, self.log_scales, self.means)
            self._marks = marks
            self._due = self._n_steps + min(PATIENCE * self._n_steps, self.site_features.cost)
            state.blur_offsets(held.variances(self.site_features.rows, self.n_threads))
        if np.abs(held.log_scales - self.log_scales).max(initial=0) > STALE_SCALE:
            return Coefficients(self.site_features, held.evidence, self.log_scales, self.means)
        return held

    def _current_marks(self, state: State) -> np.ndarray:
        """Logarithms of what the evidence and the offsets' variances depend on."""
        stride = len(state.messages) // 2000 + 1
        precisions = state.messages[state.layout.n_inner :: stride, :, PRECISION]
        variances = state.variances[:: len(state.variances) // 1000 + 1] + 1e-3
        parts = np.log(precisions.mean(axis=(0, 2))), np.log(variances) / 2, self.log_scales
        return np.concatenate([*parts, self.means.by_branch().ravel()])

    def _newton(self, held: Coefficients, gradient: np.ndarray) -> list[np.ndarray]:
        main, interactions = self.means
        of_main, of_pairs = replace(held, log_scales=self.log_scales).widths
        gradient = gradient.transpose(2, 0, 1)
        by_main = gradient.sum(axis=1) - main / of_main**2
        by_pair = gradient[..., : len(of_pairs)] - interactions / np.append(1, of_pairs[1:]) ** 2
        return held.solve(by_main, by_pair)

    def _scale_steps(self, held: Coefficients, means: Means) -> tuple[np.ndarray, np.ndarray]:
        """Each log scale's Newton step, and its standard deviation."""
        block, size, settled, weight = held.strengths(means)
        growth = np.exp(2 * (self.log_scales - held.log_scales))[block]
        settled = growth * settled / (1 + (growth - 1) * settled)
        size, settled, squared = (
            np.bincount(block, each, len(self.log_scales))
            for each in (size / growth, weight * settled, weight * settled**2)
        )
        of_data, prior = (size + settled) * squared / np.maximum(settled, 1e-30), self._prior
        curvature = of_data + prior.own_spread**-2
        # The data sees a small scale through its square, whose mean is above its value at the mode.
        lowered = self.log_scales - np.minimum(1 / curvature, 0.5)
        pull = (lowered - prior.centre - prior.shared(lowered)[0]) / prior.own_spread**2
        # A Newton step for the blocks and their shared part together.
        slopes, following = size - settled - pull, prior.own_spread**-2 / curvature
        shared_variance = prior.shared_spread**2
        reach = shared_variance / (1 + shared_variance * prior.total(following * of_data))
        steps = slopes / curvature + following * reach * prior.total(following * slopes)
        return np.clip(steps, -MAX_SCALE_STEP, MAX_SCALE_STEP), curvature**-0.5
