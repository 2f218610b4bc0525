"""What this same sequence has had before. See csrc/nested/terms/repeats.h."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyblsm._storage.arrays import Reader, Writer

from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import N_SIZES, SymbolTree
from .regression import Coefficients, RegressionFitter, RegressionTerm, diagonals_of, rescale
from .rows import RegressionShare
from .term import LONG_REACH, Fitter, Progress, Size

SPREAD = 0.4  # of the shared coefficients' prior
TOP_FORKS, DEVIATION = 31, 0.1  # they vary so much with these forks, or else by size
_HALF_LIVES, _SAFE_SHARE = (3, 30, 300), 0.05  # of the first columns; see `_leeway`
_RECALLED = (1, 2, 3, 4, 6, 10, 16, 32)  # the lengths of the contexts


@dataclass(frozen=True)
class Repeats(RegressionTerm):
    name = source = "repeats"
    varies_by_fork = True
    n_columns = 16
    reach = LONG_REACH

    counts_unused: bool  # whether it matters which symbols a sequence has not had yet

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        return cls(data.has_many_sequences())

    def settings(self) -> tuple[list[int], tuple[()]]:
        return [self.counts_unused], ()

    def size(self, problem: Problem, n_threads: int) -> Size:
        longest, n_codes = problem.cases.longest, len(problem.tree.counts) + 4
        tables = (1 << int(1.5 * min(longest, n_codes**n)).bit_length() for n in _RECALLED)
        a_thread = 4 * (1 + len(_RECALLED)) * longest + 8 * sum(tables)
        return Size(a_choice=self.width, passing=a_thread * n_threads)

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> Fitter:
        return SharedRegression(self, problem, parts)

    def grown(
        self, posterior: Coefficients, tree: SymbolTree, fitted: np.ndarray
    ) -> tuple[Self, Coefficients]:
        """A new fork has the coefficients of its size."""
        by_size = np.minimum(TOP_FORKS + tree.sizes, len(posterior.means) - 1).astype(np.int32)
        return self, replace(posterior, sets=np.where(fitted < 0, by_size, posterior.sets[fitted]))

    def write(self, writer: Writer) -> dict[str, Any]:
        return {"counts_unused": self.counts_unused}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        return cls(bool(saved["counts_unused"]))


class SharedRegression(RegressionFitter):
    """A fork's coefficients are w + u: a normal w that all share, and a deviation u for
    each top fork, or else for each size. Newton's step solves for w first, by the Schur complement.
    """

    def __init__(self, term: RegressionTerm, problem: Problem, parts: Each[Part]) -> None:
        tree = problem.tree
        sets = (TOP_FORKS + tree.sizes).astype(np.int32)
        top = np.lexsort((tree.forks[:, 2], tree.by_fork(tree.counts) == 0))[:TOP_FORKS]
        sets[top] = np.arange(len(top))
        super().__init__(term, problem, parts, sets, np.arange(TOP_FORKS + N_SIZES, dtype=np.int32))
        leeway = _leeway(problem, term.width)
        self._prior, self._shared_prior = (DEVIATION * leeway) ** -2, (SPREAD * leeway) ** -2
        self._shared, self._deviations = np.zeros(term.width), np.zeros(self._means.shape)

    def sweep(self, learns: bool, damping: float) -> Progress:
        of_data, prior = self._data_slopes(), self._prior
        slopes = of_data - prior * self._deviations
        shared_slope = of_data.sum(axis=0) - self._shared_prior * self._shared
        passed_on = _times(self._precisions, _times(self._own, slopes)).sum(axis=0)
        shared = self._of_shared @ (shared_slope - passed_on)
        deviations = _times(self._own, slopes - self._precisions @ shared)
        directions = (shared + deviations).astype(np.float32)
        curvature = self._shares.ask(RegressionShare.curvatures, directions).sum()
        curvature += self._shared_prior @ shared**2 + (prior * deviations**2).sum()
        along = shared_slope @ shared + (slopes * deviations).sum()
        step = self._share_of_step(damping) * along / (curvature + 1e-30)
        self._shares.tell(RegressionShare.step, np.full(len(directions), step, np.float32))
        self._shared += step * shared
        self._deviations += step * deviations
        self._means[:] = self._shared + self._deviations
        return Progress(0, along * step)

    def freeze(self) -> Coefficients:
        return Coefficients(self._sets, self._means, self._variances.astype(np.float32))

    def _renew(self, diagonals: np.ndarray, correlations: np.ndarray) -> None:
        prior, shared_prior = np.diag(self._prior), np.diag(self._shared_prior)
        self._precisions = rescale(correlations.astype(float), np.sqrt(diagonals))
        self._own = np.linalg.inv(self._precisions + prior)  # u's covariance, given w
        kept = self._own @ prior  # the share of a change in w that u does not take back
        self._of_shared = np.linalg.inv((self._precisions @ kept).sum(0) + shared_prior)
        covariances = self._own + kept @ self._of_shared @ kept.mT  # of w + u
        n_learnt = (self._precisions * covariances).sum(axis=(1, 2))
        self.overfit_penalty = float(n_learnt.sum())
        # Prediction takes them as independent, so they are lowered to add up as the whole does.
        variances = diagonals_of(covariances)
        overlap = (n_learnt + 1e-9) / ((variances * diagonals).sum(axis=1) + 1e-9)
        self._variances = variances * overlap[:, None]


def _leeway(problem: Problem, width: int) -> np.ndarray:
    """What multiplies each column's prior. The symbol tree halves the training cases at each fork.
    So a count of many of them says which side is still to come, which is no use on new data."""
    shares = np.minimum(_HALF_LIVES, problem.cases.longest) / problem.tree.counts.sum()
    leeway = np.minimum(_SAFE_SHARE / shares, 1) ** 2
    return np.pad(leeway.clip(1e-3), (0, width - len(leeway)), constant_values=1)


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("gij,gj->gi", matrices, vectors)
