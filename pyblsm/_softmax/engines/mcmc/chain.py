"""One chain: what it samples, where it is, and a segment of its run."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyblsm._core import chain as core
from pyblsm._support.limits import free_classes

from ...groups.grouping import Design
from ...model.hyperprior import Hyperprior
from ...model.problem import Problem


@dataclass(frozen=True)
class Target:
    """As much of a problem as a chain needs, which is all that must travel to a cluster."""

    design: Design
    family: str
    hyperprior: Hyperprior

    @classmethod
    def of(cls, problem: Problem) -> "Target":
        design = problem.grouping.design(problem.responses, problem.n_classes)
        return cls(design, problem.prior.family, problem.hyperprior)

    @property
    def shape(self) -> tuple[int, int]:
        """Groups by free classes."""
        return len(self.design.span), free_classes(self.design.counts.shape[1])


@dataclass(frozen=True)
class Plan:
    """How the chains are run."""

    sampler: str
    warmup: int
    thin: int
    max_memory: int

    def learns_at(self, iteration: int) -> bool:
        """Whether the tuning changes then. The first iteration tunes even without a warm-up."""
        return iteration < max(self.warmup, 1)


@dataclass
class Tuning:
    """What the hybrid sampler's warm-up learns: see csrc/mcmc/hybrid/tuning.h."""

    by_value: np.ndarray
    sums: np.ndarray
    by_order: np.ndarray
    scalars: np.ndarray

    @classmethod
    def blank(cls, target: Target, learning: bool) -> "Tuning":
        return cls(
            np.zeros((core.VALUE_ROWS, *target.shape), np.float32),
            np.zeros((core.SUM_ROWS * learning, *target.shape), np.float32),
            np.zeros((core.ORDER_ROWS, len(target.hyperprior.location))),
            np.zeros(core.N_SCALARS),
        )


@dataclass
class ChainState:
    """All that a chain carries from one iteration to the next."""

    values: np.ndarray
    log_scales: np.ndarray
    rng: np.random.BitGenerator
    tuning: Tuning | None
    iteration: int = 0

    @classmethod
    def start(cls, target: Target, plan: Plan, seed: np.random.SeedSequence) -> "ChainState":
        tuning = Tuning.blank(target, learning=True) if plan.sampler == "hybrid" else None
        log_scales = target.hyperprior.location.copy()
        return cls(np.zeros(target.shape), log_scales, np.random.SFC64(seed), tuning)


@dataclass(frozen=True)
class Segment:
    state: ChainState
    scales: np.ndarray  # of every iteration
    log_likelihood: np.ndarray
    values: np.ndarray  # of the stored iterations


def run_segment(
    target: Target,
    plan: Plan,
    state: ChainState,
    store: np.ndarray,
    poll: Callable[[], None] | None = None,
) -> Segment:
    """Run an iteration for each flag of `store`. `state` stays as it is, whatever happens."""
    if poll is not None:
        poll()
    state = copy.deepcopy(state)
    segment = Segment(state, *core.advance(target, plan, state, store, poll))
    if state.tuning and not plan.learns_at(state.iteration):
        state.tuning.sums = state.tuning.sums[:0].copy()
    return segment
