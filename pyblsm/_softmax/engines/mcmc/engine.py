"""The samplers, as engines."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyblsm._storage.arrays import Reader
from pyblsm._support.limits import Budget

from ...groups.spans import chains_of_runs
from ...groups.tree import ContextTree
from ...model.problem import Problem
from ..engine import Settings
from .chain import Plan, Target
from .posterior import SampledPosterior
from .run import Run, run_length
from .saving import read_run


@dataclass(frozen=True)
class Sampler:
    name: str
    learns_factors: ClassVar[bool] = False

    def budget(self, n_classes: int, settings: Settings) -> Budget:
        return Budget(n_classes, settings.chains, settings.max_memory)

    def start(
        self, problem: Problem, settings: Settings, seed: int, entropy: np.random.SeedSequence
    ) -> SampledPosterior:
        budget = self.budget(problem.n_classes, settings)
        budget.check(problem.n_groups, settings.compress)
        target = _target(problem, budget)
        warmup = settings.warmup
        if warmup is None:
            warmup, _ = run_length(self.name, target.design.cost)
        plan = Plan(self.name, warmup, settings.thin, settings.max_memory)
        run = Run.start(target, plan, entropy.spawn(settings.chains))
        return SampledPosterior(problem, seed, run)

    def read(
        self, problem: Problem, seed: int, part: dict[str, Any], reader: Reader
    ) -> SampledPosterior:
        if problem.features is not None:
            raise ValueError("a sampled fit has covariates")
        target = _target(problem, Budget(problem.n_classes, chains=1, max_memory=2**62))
        return SampledPosterior(problem, seed, read_run(target, self.name, part, reader))


def _target(problem: Problem, budget: Budget) -> Target:
    grouping = problem.grouping
    if isinstance(grouping, ContextTree):  # the itemsets have counted theirs in already
        n_spans = int(chains_of_runs(grouping.min_order, grouping.max_order)[1].sum())
        n_spans = grouping.n_patterns if grouping.multipliers else n_spans
        budget.check_spans(n_spans, problem.n_groups)
    return Target.of(problem)
