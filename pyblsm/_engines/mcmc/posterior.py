"""A posterior held as the draws of some chains."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import softmax

from ..._model.problem import Problem
from ..._storage.arrays import Writer
from ..._support.limits import check_fits_machine
from ..._support.messages import Message
from ..._support.progress import Report
from ..posterior import Posterior
from . import convergence, saving
from .prediction import DrawPredictor
from .run import Run, run_length, sample

AVERAGED_NUMBERS, AVERAGED_DRAWS = 10**9, (200, 2000)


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

    def mean_probability_draws(self, groups: np.ndarray, classes: np.ndarray) -> np.ndarray:
        grouping, n_classes = self.problem.grouping, self.problem.n_classes
        membership, sizes = (
            grouping.leaves().matrix(),
            np.bincount(grouping.leaf_of_case, grouping.weights),
        )
        shares = membership[groups] * sizes
        draws = [each for by_chain in self.run.values for each in by_chain]
        most = np.clip(AVERAGED_NUMBERS // (membership.nnz * n_classes), *AVERAGED_DRAWS)
        numbers = np.linspace(0, len(draws) - 1, min(len(draws), most)).astype(int)
        logits, totals = np.zeros((len(sizes), n_classes)), np.empty((len(groups), len(numbers)))
        for column, number in enumerate(numbers):
            logits[:, -self.problem.n_free :] = membership.T @ draws[number]
            totals[:, column] = (shares @ softmax(logits, axis=1))[np.arange(len(groups)), classes]
        return totals / shares.sum(axis=1)[:, None]

    def thinned(self, max_memory: int) -> "SampledPosterior":
        return replace(self, run=self.run.thinned(max_memory))

    def verdict(self) -> str:
        return convergence.verdict(self.run)

    def trouble(self) -> Message | None:
        return convergence.trouble(self.run)

    def write(self, writer: Writer) -> dict[str, Any]:
        return saving.write_run(self.run, writer)
