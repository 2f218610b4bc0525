"""Expectation propagation, as an engine."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyblsm._storage.arrays import Reader, check_version
from pyblsm._support.limits import MAX_CHAINS, MAX_ITERATIONS, Budget
from pyblsm._support.messages import Option, refusal
from pyblsm._support.parameters import check_integer, check_memory

from ...groups.tree import ContextTree
from ...model.problem import Problem
from ..engine import Settings
from . import saving
from .layout import Layout
from .posterior import ApproximatePosterior
from .regression import WORK_ROWS
from .state import check_room


def obstacle(problem: Problem) -> str | None:
    """Why it cannot solve the problem."""
    if not isinstance(problem.grouping, ContextTree):
        return "patterns that form a tree, and those of InteractionClassifier do not"
    if problem.prior.family != "gaussian":
        return "the Gaussian family, and the prior is Cauchy"
    return None


class Propagation:
    learns_factors: ClassVar[bool] = True

    def budget(self, n_classes: int, settings: Settings) -> Budget:
        return Budget(n_classes, chains=1, max_memory=2**62)  # it stores no draws

    def start(
        self, problem: Problem, settings: Settings, seed: int, entropy: np.random.SeedSequence
    ) -> ApproximatePosterior:
        posterior = unsolved(problem, seed, settings.chains, settings.max_memory)
        if problem.features:  # so that a fit that has started is not refused later
            check_room(posterior.layout, WORK_ROWS)
        return posterior

    def read(
        self, problem: Problem, seed: int, part: dict[str, Any], reader: Reader
    ) -> ApproximatePosterior:
        check_version(part["version"], saving.VERSION)
        n_chains = check_integer("chains", part["chains"], 1, MAX_CHAINS)
        posterior = unsolved(problem, seed, n_chains, check_memory(part["max_memory"]))
        if part["solution"] is None:
            return posterior
        solution = saving.read_solution(
            posterior.layout, posterior.variances, posterior.site_features, part["solution"], reader
        )
        n_draws = check_integer("draws", part["draws"], 1, MAX_ITERATIONS)
        return replace(posterior, solution=solution, n_draws=n_draws)


def unsolved(problem: Problem, seed: int, n_chains: int, max_memory: int) -> ApproximatePosterior:
    if need := obstacle(problem):
        refused, cure = Option("sampler", "ep"), Option("sampler", "hybrid")
        raise refusal("{} needs {}. Pass {}, or leave it out.", refused, need, cure)
    assert isinstance(problem.grouping, ContextTree)
    layout = Layout(problem.grouping, problem.responses, problem.n_classes, problem.profiles)
    check_room(layout)
    return ApproximatePosterior(problem, seed, layout, n_chains, max_memory)
