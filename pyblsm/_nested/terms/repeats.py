"""What this same sequence has had before. See csrc/nested/terms/repeats.h."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyblsm._storage.arrays import Reader, Writer

from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import N_SIZES, SymbolTree
from .regression import RENEWALS, Coefficients, RegressionShare, RegressionTerm, from_lower, times
from .term import LONG_REACH, Fitter, Progress, Size

TOP_FORKS, DEVIATION = 31, 0.1  # the coefficients vary so much with these, or else by size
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
        return Size(a_choice=36, passing=a_thread * n_threads)

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> Fitter:
        return SharedRegression(self, problem.tree, parts)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {"counts_unused": self.counts_unused}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        return cls(bool(saved["counts_unused"]))


class SharedRegression(Fitter):
    """A fork's coefficients are w + u: a standard normal w that all share, and a deviation u for
    each top fork, or else for each size. Newton's step solves for w first, by the Schur complement.
    """

    def __init__(self, term: RegressionTerm, tree: SymbolTree, parts: Each[Part]) -> None:
        self._sets = (TOP_FORKS + tree.sizes).astype(np.int32)
        top = np.argsort(tree.forks[:, 2], kind="stable")[:TOP_FORKS]
        self._sets[top] = np.arange(len(top))
        self._shared, self._n_turns = np.zeros(term.width), 0
        self._deviations = np.zeros((TOP_FORKS + N_SIZES, term.width))
        self._shares = parts.add_shares(term.name, RegressionShare, term, self._sets)

    def sweep(self, learns: bool, damping: float) -> Progress:
        shares, prior, n_sets = self._shares, DEVIATION**-2, len(self._deviations)
        shares.tell(RegressionShare.refit, damping)
        if self._n_turns in RENEWALS:
            self._renew(prior)
        self._n_turns += 1
        of_data = shares.ask(RegressionShare.slopes, n_sets)
        slopes, shared_slope = of_data - prior * self._deviations, of_data.sum(0) - self._shared
        passed_on = times(self._precisions, times(self._own, slopes)).sum(axis=0)
        shared = self._of_shared @ (shared_slope - passed_on)
        deviations = times(self._own, slopes - self._precisions @ shared)
        directions = (shared + deviations).astype(np.float32)
        curvature = shares.ask(RegressionShare.curvatures, directions).sum()
        curvature += shared @ shared + prior * (deviations**2).sum()
        step = (shared_slope @ shared + (slopes * deviations).sum()) / (curvature + 1e-30)
        shares.tell(RegressionShare.step, np.full(n_sets, step, np.float32))
        self._shared += step * shared
        self._deviations += step * deviations
        return Progress()

    def freeze(self) -> Coefficients:
        return Coefficients(self._sets, (self._shared + self._deviations).astype(np.float32), None)

    def _renew(self, prior: float) -> None:
        identity, whole = np.eye(len(self._shared)), np.ones(len(self._deviations), np.float32)
        found = self._shares.ask(RegressionShare.precisions, whole)[0]
        self._precisions = from_lower(found).astype(float) * (1 + 1e-4 * identity)
        self._own = np.linalg.inv(self._precisions + prior * identity)  # u's covariance, given w
        self._of_shared = np.linalg.inv(prior * (self._precisions @ self._own).sum(0) + identity)
        # No case is left out of the coefficients, so each that is learnt lifts the score by a nat.
        n_learnt = (self._precisions * self._own).sum() + np.trace(identity - self._of_shared)
        self.overfit_penalty = float(n_learnt)
