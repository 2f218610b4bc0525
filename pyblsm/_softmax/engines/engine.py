"""What an engine must offer, and the settings that it is given."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from pyblsm._storage.arrays import Reader
from pyblsm._support.choices import SAMPLERS
from pyblsm._support.limits import DEFAULT_CHAINS, MAX_CHAINS, MAX_ITERATIONS, Budget
from pyblsm._support.parameters import check_choice, check_integer, check_memory, check_n_jobs

from ..model.problem import Problem
from .posterior import Posterior


@dataclass(frozen=True)
class Settings:
    """The estimators' parameters of the same names."""

    sampler: str
    compress: bool
    chains: int
    warmup: int | None
    draws: int | None
    thin: int
    max_memory: int
    n_jobs: int | None

    @classmethod
    def of(cls, estimator: Any) -> "Settings":
        check_choice("sampler", estimator.sampler, *SAMPLERS)
        check_choice("compress", estimator.compress, True, False)
        warmup, draws = estimator.warmup, estimator.draws
        return cls(
            str(estimator.sampler),
            bool(estimator.compress),
            check_integer("chains", estimator.chains, 1, MAX_CHAINS),
            None if warmup is None else check_integer("warmup", warmup, 0, MAX_ITERATIONS),
            None if draws is None else check_integer("draws", draws, 1, MAX_ITERATIONS),
            check_integer("thin", estimator.thin, 1, MAX_ITERATIONS),
            check_memory(estimator.max_memory),
            check_n_jobs(estimator.n_jobs),
        )

    @property
    def is_sampled(self) -> bool:
        """However large the problem is."""
        return self.asks_for_chains if self.sampler == "auto" else self.sampler != "ep"

    @property
    def asks_for_chains(self) -> bool:
        """Whether any setting of the samplers' is not at its default."""
        given = self.chains, self.warmup, self.draws, self.thin, self.compress
        return given != (DEFAULT_CHAINS, None, None, 1, True)


class Engine(Protocol):
    learns_factors: ClassVar[bool]  # if not, its problems must state any symbol factors

    def budget(self, n_classes: int, settings: Settings) -> Budget:
        """How many groups it has room for."""

    def start(
        self, problem: Problem, settings: Settings, seed: int, entropy: np.random.SeedSequence
    ) -> Posterior:
        """A posterior with no draws yet, which `Posterior.advance` then works on."""

    def read(self, problem: Problem, seed: int, part: dict[str, Any], reader: Reader) -> Posterior:
        """The reverse of `Posterior.write`, for every version of the part. It trusts nothing."""
