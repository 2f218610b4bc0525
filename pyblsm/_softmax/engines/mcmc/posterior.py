"""A posterior held as the draws of some chains."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyblsm._storage.arrays import Writer
from pyblsm._support.limits import check_fits_machine
from pyblsm._support.messages import Message
from pyblsm._support.progress import Report

from ...model.problem import Problem
from ..posterior import Posterior
from . import convergence, saving
from .prediction import DrawPredictor
from .run import Run, run_length, sample


@dataclass(frozen=True)
class SampledPosterior(Posterior):
    posed: Problem
    seed: int
    run: Run

    @property
    def engine(self) -> str:
        return self.run.plan.sampler

    @property
    def warmup(self) -> int:
        return self.run.plan.warmup

    @property
    def n_draws(self) -> int:
        return self.run.n_draws

    @property
    def default_draws(self) -> int:
        return run_length(self.engine, self.run.target.design.cost)[1]

    @property
    def scales(self) -> np.ndarray:
        return self.run.scales

    def log_likelihood(self, n_jobs: int | None) -> np.ndarray:
        return self.run.log_likelihood

    @property
    def draw_indices(self) -> np.ndarray:
        return self.run.draw_indices

    def advance(
        self, n_draws: int, n_jobs: int | None, report: Report, keep: Callable[[Posterior], None]
    ) -> None:
        n_bytes = 16 * math.prod(self.scales.shape[::2]) * n_draws
        check_fits_machine(n_bytes, "the scales' draws", "Use fewer draws and a larger thin.")
        sample(self.run, n_draws, n_jobs, report, lambda run: keep(replace(self, run=run)))

    def predictor(self, n_jobs: int | None) -> DrawPredictor:
        return DrawPredictor(self.problem.grouping, self.run, self.seed, n_jobs)

    def fill_group_draws(self, groups: np.ndarray, out: np.ndarray) -> None:
        for number, values in enumerate(self.run.values):
            out[:, number] = values[:, groups]

    def group_value(self, group: int, chain: int, stored: int) -> np.ndarray:
        return self.run.values[stored][chain, group].astype(float)

    def thinned(self, max_memory: int) -> "SampledPosterior":
        return replace(self, run=self.run.thinned(max_memory))

    def verdict(self) -> str:
        return convergence.verdict(self.run)

    def trouble(self) -> Message | None:
        return convergence.trouble(self.run)

    def write(self, writer: Writer) -> dict[str, Any]:
        return saving.write_run(self.run, writer)
