"""Expectation propagation: sweeps until the scales, and then the messages, have settled."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.symbols import FIRST_CODE
from .._support.progress import Report
from .design import N_HALF_LIVES, Design
from .learning import ScaleLearner
from .part import Part
from .problem import Problem
from .regressions import ForkRegressions, Repeats
from .shards import Descent
from .tree_term import TreeTerm, gather_messages, solve

FIRST_DAMPING, LEAST_DAMPING = 0.8, 0.1
MOST_LEARNING, MOST_SWEEPS = 150, 400
SCALES_TOLERANCE, SITES_TOLERANCE = 4e-5, 1e-4  # nats to gain, for each site
LEAST_GAIN = 0.02  # in all
REVIEWS = (6, 12)  # the sweeps after which useless effects are dropped
LEAST_USE = 5e-4  # the share of the log loss that an effect must save


class Course(NamedTuple):
    n_sweeps: int
    converged: bool


class Solution(NamedTuple):
    design: Design
    terms: dict[str, Any]
    factor_errors: np.ndarray
    course: Course


class Damping:
    """The share of its step that a site takes. All move at once, so too much makes them swing."""

    def __init__(self) -> None:
        self.share, self._residuals = FIRST_DAMPING, [np.inf, np.inf]

    def note(self, residual: float, is_learning: bool) -> None:
        self._residuals.append(residual)
        if residual > (1.1 if is_learning else 0.9) * self._residuals[-3]:
            least = 4 * LEAST_DAMPING if is_learning else LEAST_DAMPING  # the scales stir them too
            self.share, self._residuals = max(0.8 * self.share, least), [np.inf, np.inf]


class Tree:
    """The history's tree term, or the position's."""

    flattery = 0.0

    def __init__(self, name: str, problem: Problem, n_threads: int, is_alone: bool = False) -> None:
        self._name, self._problem, self._n_threads = name, problem, n_threads
        self._is_alone = is_alone  # and so refits its own sites
        keys, self._trunk, self._has_common = problem.keys, problem.trunk, False
        if name == "position":
            keys = keys._replace(places=keys.places[:0]).of_positions(problem.longest)
            self._trunk, is_common = problem.trunk.by_last_symbol(keys)
            self._has_common = bool(is_common.any())
        # Scales fall quickly and rise slowly. But wide ones would take what is the effects' due.
        shrink, start = (0.5, -1) if name == "position" else (1, 0.4 * is_alone)
        self.learner = ScaleLearner(keys, problem.tree, shrink, start)

    def sweep(self, part: Part, learns: bool, damping: float) -> tuple[float, float]:
        """Returns how much the scales had to gain, and all the messages since the last tree's."""
        own = getattr(part, self._name)
        if not self._is_alone:
            part.choices.refit(self._name, damping)
        if self._has_common:
            own.take_totals(own.common_totals())
        descent = Descent(learns, damping * self._is_alone)
        evidence, residual = solve(own, self._trunk, self.learner.scales, descent)
        return 0 if evidence is None else self.learner.step(evidence), residual

    def result(self, part: Part) -> TreeTerm:
        (keys, tree, *_), own = self._problem, getattr(part, self._name)
        if isinstance(part, Part):
            return TreeTerm.settle(tree, own.shards, self.learner.scales)
        make_keys: Any = keys._replace
        if self._name == "position":
            make_keys = partial(keys.of_positions, self._problem.longest)
        solution = self.learner.scales, self._trunk, gather_messages(own)
        return TreeTerm(make_keys, tree, *solution, self._n_threads)


def fit_terms(
    problem: Problem, part: Part, design: Design, may_drop: bool, n_threads: int, report: Report
) -> Solution:
    """With `may_drop`, only the effects that help are kept."""
    effects: dict[str, Any] = {}
    if design.effects or problem.covariates is not None:
        effects = _add_effects(problem, part, design, n_threads)
        history = Tree("history", problem, n_threads)
        course = _converge(part, history, effects, may_drop, report)
    if not effects:
        history = Tree("history", problem, n_threads, is_alone=True)
        course = _converge(part, history, effects, False, report)
    terms = {name: term.result(part) for name, term in (effects | {"history": history}).items()}
    return Solution(design.only(effects), terms, history.learner.factor_errors(), course)


def _converge(
    part: Part, history: Tree, effects: dict[str, Any], may_drop: bool, report: Report
) -> Course:
    """The terms take turns, since together they overshoot. The most flexible goes last.

    It takes useless effects out of `effects`, and gives up if none is left.
    """
    n_sites, damping, n_calm = part.history.sizes().sum(), Damping(), 0
    for sweep in range(MOST_SWEEPS):
        report("sweeps", sweep, None)
        is_learning, terms = n_calm < 2 and sweep < MOST_LEARNING, [*effects.values(), history]
        found = [term.sweep(part, is_learning and sweep > 0, damping.share) for term in terms]
        gain, residual = np.sum(found, axis=0) / (2 if effects else 1, len(terms))
        damping.note(residual, is_learning)
        if is_learning and sweep > (REVIEWS[0] if effects else 0):
            n_calm = n_calm + 1 if gain < SCALES_TOLERANCE * n_sites + LEAST_GAIN else 0
        is_settled = (n_calm >= 2 or not is_learning) and residual < SITES_TOLERANCE * n_sites
        if may_drop and (sweep in REVIEWS or is_settled) and _drop_useless(part, effects):
            if not effects:
                break
            damping, n_calm = Damping(), 0
        elif is_settled:
            return Course(sweep + 1, n_calm >= 2)
    return Course(sweep + 1, False)


def _add_effects(problem: Problem, part: Part, design: Design, n_threads: int) -> dict[str, Any]:
    keys, tree, effects = problem.keys, problem.tree, dict[str, Any]()
    n_cases = tree.by_fork(np.bincount(keys.codes, minlength=keys.n_codes)[FIRST_CODE:])
    if design.repeats:
        effects["repeats"] = Repeats(tree)
    if problem.covariates is not None:
        block = np.zeros(problem.covariates.shape[1], int)
        effects["covariates"] = ForkRegressions("covariates", block, 0.2, tree, n_cases, n_threads)
    if n_dimensions := design.vectors.shape[1]:
        block = np.minimum(np.arange(len(design.centre)) // n_dimensions, N_HALF_LIVES - 1)
        scale = 0.3 / np.sqrt(n_dimensions)
        effects["recent"] = ForkRegressions("recent", block, scale, tree, n_cases, n_threads)
    groups, common = {name: term.group for name, term in effects.items()}, set[int]()
    if design.longest:
        effects["position"], common = Tree("position", problem, n_threads), part.common_positions()
    part.add_effects(design, groups, np.array(list(common), np.int64))
    return effects


def _drop_useless(part: Part, effects: dict[str, Any]) -> bool:
    """The others have adapted to an effect, so its use is overstated, and one in doubt stays."""
    n_before, score = len(effects), part.choices.score(list(effects))
    for name in [name for name in reversed(effects) if name != "covariates"]:
        without = part.choices.score([other for other in effects if other != name])
        if score - effects[name].flattery - without < LEAST_USE * -score:
            del effects[name]
            score = without
    part.keep_only(list(effects))
    return len(effects) < n_before
