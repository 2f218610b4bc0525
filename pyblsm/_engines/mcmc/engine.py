"""The samplers, as engines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._model.problem import Problem
from ..._storage.arrays import Reader
from ..._support.limits import Budget
from ..engine import Settings
from .chain import Plan, Target
from .posterior import SampledPosterior
from .run import Run, run_length
from .saving import read_run


@dataclass(frozen=True)
class Sampler:
    name: str

    def budget(self, n_classes: int, settings: Settings) -> Budget:
        return Budget(n_classes, settings.chains, settings.max_memory)

    def start(
        self, problem: Problem, settings: Settings, seed: int, entropy: np.random.SeedSequence
    ) -> SampledPosterior:
        self.budget(problem.n_classes, settings).check(problem.n_groups, settings.compress)
        target = Target.of(problem)
        warmup = settings.warmup
        if warmup is None:
            warmup, _ = run_length(self.name, target.design.cost)
        plan = Plan(self.name, warmup, settings.thin, settings.max_memory)
        return SampledPosterior(
            problem, seed, Run.start(target, plan, entropy.spawn(settings.chains))
        )

    def read(
        self, problem: Problem, seed: int, part: dict[str, Any], reader: Reader
    ) -> SampledPosterior:
        return SampledPosterior(
            problem, seed, read_run(Target.of(problem), self.name, part, reader)
        )
