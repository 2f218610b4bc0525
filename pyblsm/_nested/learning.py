"""Moves a tree term's scales until the data is as probable as it can be, given their priors.

The passes give the log evidence's slope g and curvature c by each log scale x. With a normal prior
of centre m and precision p, Newton's step is (g - p (x - m)) / (c + p). Each takes a share of that.
"""

import numpy as np

from .cases import Keys
from .scales import HIGHEST, LOWEST, Scales
from .symbol_tree import N_SIZES, SymbolTree

FACTOR_SPREAD, FORK_SPREAD = 0.35, 0.25  # of their logs' priors
MOMENTUM, LONGEST_STEP = 0.5, 0.3


class StepSize:
    """Steps that grow while they keep their direction. Each turn slows them for good."""

    def __init__(self, n: int, rate: float, top_rate: float) -> None:
        self._rate, self._top_rate = np.full(n, float(rate)), np.full(n, float(top_rate))
        self._velocity = np.zeros(n)

    def step(self, newton: np.ndarray) -> np.ndarray:
        turned = newton * self._velocity < 0
        self._top_rate *= np.where(turned, 0.9, 1)
        self._rate = np.minimum(self._rate * np.where(turned, 0.7, 1.2), self._top_rate)
        step = MOMENTUM * self._velocity * ~turned + self._rate * newton
        self._velocity = step.clip(-LONGEST_STEP, LONGEST_STEP)
        return self._velocity


class LogScales:
    """Each has a normal prior, and takes a share of its own Newton step."""

    def __init__(self, centre: np.ndarray, spread: float, rate: float) -> None:
        self.centre = self.value = centre
        self._precision, self._step_size = spread**-2.0, StepSize(len(centre), rate, 2 * rate)
        self.curvature = np.full(len(centre), self._precision)

    def slope(self, evidence: np.ndarray) -> np.ndarray:
        """Of the log posterior, where the bounds leave room to follow it."""
        slope = evidence[:, 0] - self._precision * (self.value - self.centre)
        return np.where(np.where(slope > 0, self.value < HIGHEST, self.value > LOWEST), slope, 0)

    def step(self, evidence: np.ndarray, taken: float = 0, extra: float = 0) -> float:
        """`taken` is the step that others take for them all. Returns the log posterior's gain."""
        self.curvature = abs(evidence[:, 1]) + self._precision
        slope = self.slope(evidence) - taken * abs(evidence[:, 1])
        step = self._step_size.step(slope / self.curvature)
        self.value = (self.value + step + extra).clip(LOWEST, HIGHEST)
        return float(abs(slope * step).sum())  # a product by BLAS would leave its threads spinning


class ScaleLearner:
    def __init__(
        self, keys: Keys, tree: SymbolTree, shrink: float, start: float, n_idle: int = 0
    ) -> None:
        """`shrink` multiplies the scales' prior, and they start so far above its centre in logs.
        The patterns of up to `n_idle` keys, if any, are expected to add nothing."""
        self._sizes, self._factor_depth = tree.sizes, keys.factor_depth
        centres = np.log(shrink * np.append(1.5, 1.2 / np.arange(1, keys.order + 1))).clip(LOWEST)
        if n_idle:
            centres[: n_idle + 1] = LOWEST
        self.order = LogScales(centres, 1, 0.6)
        self.order.value = (centres + start).clip(LOWEST)
        self.own = LogScales(np.zeros(keys.n_codes), FACTOR_SPREAD, 0.3)
        self.carry = LogScales(np.zeros(keys.n_codes), FACTOR_SPREAD, 0.25)
        self.fork = LogScales(np.zeros(len(tree.middle)), FORK_SPREAD, 0.3)
        self.size = LogScales(np.zeros(N_SIZES), FACTOR_SPREAD, 0.3)
        self._common_step = StepSize(1, 1, 3)
        self.scales = self._spell_out()

    def step(self, evidence: np.ndarray) -> float:
        """Returns about how much the log posterior gains."""
        ends = np.cumsum([len(each.value) for each in (self.order, self.own, self.carry)])
        order, own, carry, fork = np.split(evidence, ends)
        # The curvatures hold the sites still. When all the scales grow, the sites give way, so that
        # direction is far flatter than it seems, and gets a longer step of its own.
        slope = self.order.slope(order).sum()
        common = slope / (abs(order[:, 1]).sum() + len(order))
        (together,) = self._common_step.step(np.array([common]))
        gain = abs(slope * together) + self.order.step(order, extra=together)
        by_size = add_by_label(self._sizes, fork, N_SIZES)
        for factors, its in [(self.own, own), (self.carry, carry), (self.fork, fork)]:
            gain += factors.step(its, common)
        gain += self.size.step(by_size, common)
        self.scales = self._spell_out()
        return gain

    def factor_errors(self) -> np.ndarray:
        """2 x codes: the standard deviations of the logs of own and carry."""
        return np.array([self.own.curvature, self.carry.curvature]) ** -0.5

    def _spell_out(self) -> Scales:
        fork = self.fork.value + self.size.value[self._sizes]
        return Scales(self.order.value, self.own.value, self.carry.value, fork, self._factor_depth)


def add_by_label(labels: np.ndarray, evidence: np.ndarray, n: int) -> np.ndarray:
    return np.column_stack([np.bincount(labels, column, n) for column in evidence.T])
