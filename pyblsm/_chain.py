"""One chain: what it samples, where it is, and a segment of its run."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._core import chain as core
from ._grouping import Design
from ._hyperprior import Hyperprior
from ._limits import free_classes


@dataclass(frozen=True)
class Target:
    """The posterior, and how to sample it."""

    design: Design
    family: str
    hyperprior: Hyperprior
    sampler: str
    warmup: int

    @property
    def shape(self) -> tuple[int, int]:
        """Groups by free classes."""
        return len(self.design.span), free_classes(self.design.counts.shape[1])


@dataclass
class ChainState:
    """All that a chain carries from one iteration to the next."""

    values: np.ndarray
    log_scales: np.ndarray
    rng: np.random.BitGenerator
    iteration: int = 0

    @classmethod
    def start(cls, target: Target, seed: np.random.SeedSequence) -> "ChainState":
        return cls(np.zeros(target.shape), target.hyperprior.location.copy(), np.random.SFC64(seed))


@dataclass(frozen=True)
class Segment:
    state: ChainState
    scales: np.ndarray  # of every iteration
    log_likelihood: np.ndarray
    values: np.ndarray  # of the stored iterations


def run_segment(
    target: Target, state: ChainState, store: np.ndarray, poll: Callable[[], None] | None = None
) -> Segment:
    """Run an iteration for each flag of `store`. `state` stays as it is, whatever happens."""
    state = copy.deepcopy(state)
    return Segment(state, *core.advance(target, state, store, poll))
