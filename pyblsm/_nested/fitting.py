"""Expectation propagation: sweeps until the scales, and then the sites, have settled."""

from typing import NamedTuple

import numpy as np

from .._support.progress import Report
from .keys import Keys
from .learning import ScaleLearner
from .shards import Descent, Shards
from .symbol_tree import SymbolTree
from .tree_term import TreeTerm, solve
from .trunk import Trunk

FIRST_DAMPING, LEAST_DAMPING = 0.8, 0.1
MOST_LEARNING, MOST_SWEEPS = 150, 400
SCALES_TOLERANCE, SITES_TOLERANCE = 4e-5, 1e-4  # nats to gain, for each site
LEAST_GAIN = 0.02  # in all


class Course(NamedTuple):
    n_sweeps: int
    converged: bool


class Damping:
    """The share of its step that a site takes. All move at once, so too much makes them swing."""

    def __init__(self) -> None:
        self.share, self._residuals = FIRST_DAMPING, [np.inf, np.inf]

    def note(self, residual: float, is_learning: bool) -> None:
        self._residuals.append(residual)
        if residual > (1.1 if is_learning else 0.9) * self._residuals[-3]:
            least = 4 * LEAST_DAMPING if is_learning else LEAST_DAMPING  # the scales stir them too
            self.share, self._residuals = max(0.8 * self.share, least), [np.inf, np.inf]


def fit_history(
    keys: Keys, tree: SymbolTree, weights: np.ndarray | None, n_threads: int, report: Report
) -> tuple[TreeTerm, np.ndarray, Course]:
    shards = Shards(keys, tree, Trunk.plan(keys), weights, n_threads)
    shards.hold()
    learner, n_calm, converged = ScaleLearner(keys, tree), 0, False
    damping = Damping()
    for sweep in range(MOST_SWEEPS):
        report("sweeps", sweep, None)
        is_learning = n_calm < 2 and sweep < MOST_LEARNING
        descent = Descent(is_learning and sweep > 0, damping.share)
        evidence, residual = solve(shards, learner.scales, descent)[1]
        damping.note(residual, is_learning)
        if evidence is not None:
            is_calm = learner.step(evidence) < SCALES_TOLERANCE * shards.n_sites + LEAST_GAIN
            n_calm = n_calm + 1 if is_calm else 0
        if (n_calm >= 2 or not is_learning) and residual < SITES_TOLERANCE * shards.n_sites:
            converged = n_calm >= 2
            break
    term = TreeTerm.settle(keys, shards, learner.scales)
    return term, learner.factor_errors(), Course(sweep + 1, converged)
