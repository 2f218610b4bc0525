"""The terms that are linear in some features: the repeats, the recent past and the covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import choices as core
from .._storage.arrays import Reader, Writer
from .._support.threads import run_tasks
from .learning import FACTOR_SPREAD, LogScales, by_group
from .part import Part
from .symbol_tree import N_SIZES, SymbolTree
from .symmetric import Symmetric

FEWEST_CASES = 30  # of a fork with a regression of its own
SAMPLED_CASES = 4000  # from which a fork's covariance is estimated
TOP_FORKS, DEVIATION = 31, 0.1  # the repeats' coefficients vary so much with these, or else by size
RENEWALS = frozenset(np.cumsum([0, *range(2, 30)]).tolist())  # the steps that renew the covariances


@dataclass(frozen=True)
class Coefficients:
    """See csrc/nested/reader.h."""

    group: np.ndarray
    means: np.ndarray
    variances: np.ndarray | None

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: a if a is None else writer.array(a) for name, a in vars(self).items()}

    @classmethod
    def read(
        cls, saved: dict[str, Any], n_forks: int, width: int, reader: Reader
    ) -> "Coefficients":
        means = reader.array(saved["means"], np.float32, (None, width), -1e6, 1e6)
        group = reader.array(saved["group"], np.int32, (n_forks,), -1, len(means) - 1)
        if saved["variances"] is None:
            return cls(group, means, None)
        return cls(group, means, reader.array(saved["variances"], np.float32, means.shape, 0, 1e6))


def _symmetric(lower: np.ndarray) -> np.ndarray:
    return np.where(np.tri(lower.shape[1], dtype=bool), lower, lower.transpose(0, 2, 1))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("gij,gj->gi", matrices, vectors)


class ForkRegressions:
    """A Bayesian regression at each fork. The columns of one `block` share a learnt scale."""

    flattery = 0.0  # its cavities leave each case out

    def __init__(
        self,
        name: str,
        block: np.ndarray,
        scale: float,
        tree: SymbolTree,
        n_cases: np.ndarray,
        n_threads: int,
    ) -> None:
        self._name, self._block, self._n_threads, self._n_steps = name, block, n_threads, 0
        has_own = tree.by_fork(tree.counts) > FEWEST_CASES
        has_own[0] = True
        self.group = np.where(has_own, np.cumsum(has_own) - 1, -1).astype(np.int32)
        self._shares = (SAMPLED_CASES / n_cases[has_own].clip(SAMPLED_CASES)).astype(np.float32)
        self._sizes = tree.sizes[has_own]
        self._scales = LogScales(np.full(block.max() + 1, np.log(scale)), 1.5, 0.5)
        self._size = LogScales(np.zeros(N_SIZES), FACTOR_SPREAD, 0.3)
        self._means = np.zeros((len(self._sizes), len(block)), np.float32)

    def sweep(self, part: Part, learns: bool, damping: float) -> tuple[float, float]:
        part.choices.refit(self._name, damping)
        prior = self._prior_precisions()
        if self._n_steps in RENEWALS:
            self._renew(part, prior)
        self._n_steps += 1
        # An old covariance still gives a good direction, and the best step along it is exact.
        slopes = part.choices.slopes(self._name, len(prior)) - prior * self._means
        directions = _times(self._covariances, slopes)
        curvatures = part.choices.curvatures(self._name, directions) + (prior * directions**2).sum(
            axis=1
        )
        steps = ((slopes * directions).sum(axis=1) / (curvatures + 1e-30)).astype(np.float32)
        part.choices.step(self._name, steps)
        self._means += steps[:, None] * directions
        return self._learn(prior) if learns else 0, 0

    def result(self, part: Part) -> Coefficients:
        """Variances given the other coefficients, lowered until they add up as the whole does."""
        prior = self._prior_precisions()
        given_others = 1 / (self._diagonals + prior)
        overlap = self._n_learnt / (self._diagonals * given_others).sum(axis=1).clip(1e-20)
        lowering = np.where(self._diagonals > 0, np.minimum(overlap, 2)[:, None], 1)
        return Coefficients(self.group, self._means, (lowering * given_others).astype(np.float32))

    def _prior_precisions(self) -> np.ndarray:
        logs = self._size.value[self._sizes, None] + self._scales.value[self._block]
        return np.exp(-2 * logs, dtype=np.float32)

    def _renew(self, part: Part, prior: np.ndarray) -> None:
        self._covariances = np.zeros(0)  # the last ones go first, to make room
        precisions, totals = part.choices.precisions(self._name, self._shares)
        self._covariances = precisions.unpacked()
        diagonals = np.einsum("gii->gi", self._covariances)  # a view
        scaling = (totals[:, 0] / totals[:, 1].clip(1e-30)).astype(np.float32)
        self._diagonals = diagonals * scaling[:, None]
        # The extra part keeps single precision safe when the columns nearly depend on each other.
        prior = prior + 1e-4 * self._diagonals

        def invert(some: slice, _: Any) -> None:
            self._covariances[some] = (
                _symmetric(self._covariances[some]) * scaling[some, None, None]
            )
            diagonals[some] += prior[some]
            core.invert(self._covariances[some])

        run_tasks(invert, [slice(n, n + 100) for n in range(0, len(prior), 100)], self._n_threads)
        self._known = (1 / diagonals - prior).clip(0)  # the data's precision of each coefficient
        self._n_learnt = (1 - prior * diagonals).clip(0).sum(axis=1)
        typical = np.where(self._shares < 1, self._n_learnt / totals[:, 0].clip(1e-30), -1)
        covariances = Symmetric(self._covariances)
        part.choices.set_leverages(self._name, covariances, typical.astype(np.float32))

    def _learn(self, prior: np.ndarray) -> float:
        learnt, sizes = self._known / (self._known + prior), prior * self._means**2
        evidence = np.stack(
            [sizes - learnt, 2 * np.maximum(learnt, sizes) * learnt], axis=2, dtype=float
        )
        by_block = by_group(self._block, evidence.sum(axis=0), len(self._scales.value))
        common = self._scales.slope(by_block).sum() / (by_block[:, 1].sum() + 1)
        by_size = by_group(self._sizes, evidence.sum(axis=1), N_SIZES)
        return self._scales.step(by_block) + self._size.step(by_size, common)


class Repeats:
    """Coefficients that all forks share, plus a deviation for each top fork, or else each size."""

    def __init__(self, tree: SymbolTree) -> None:
        self.group = (TOP_FORKS + tree.sizes).astype(np.int32)
        top = np.argsort(tree.forks[:, 2], kind="stable")[:TOP_FORKS]
        self.group[top] = np.arange(len(top))
        self._shared, self._n_steps = np.zeros(core.N_REPEATS), 0
        self._deviations = np.zeros((TOP_FORKS + N_SIZES, core.N_REPEATS))
        self.flattery = 0.0  # the nats by which fitting its coefficients lifts its score

    def sweep(self, part: Part, learns: bool, damping: float) -> tuple[float, float]:
        part.choices.refit("repeats", damping)
        prior, identity, n_groups = DEVIATION**-2, np.eye(core.N_REPEATS), len(self._deviations)
        if self._n_steps in RENEWALS:
            found = part.choices.precisions("repeats", np.ones(n_groups, np.float32))[0]
            self._precisions = _symmetric(found.unpacked()).astype(float) * (1 + 1e-4 * identity)
            self._own = np.linalg.inv(self._precisions + prior * identity)
            self._of_shared = np.linalg.inv(
                prior * (self._precisions @ self._own).sum(0) + identity
            )
            learnt = (self._precisions * self._own).sum() + np.trace(identity - self._of_shared)
            self.flattery = float(learnt)
        self._n_steps += 1
        of_data = part.choices.slopes("repeats", n_groups)
        slopes, shared_slope = of_data - prior * self._deviations, of_data.sum(0) - self._shared
        passed_on = _times(self._precisions, _times(self._own, slopes)).sum(axis=0)
        shared = self._of_shared @ (shared_slope - passed_on)
        deviations = _times(self._own, slopes - self._precisions @ shared)
        curvature = part.choices.curvatures(
            "repeats", (shared + deviations).astype(np.float32)
        ).sum()
        curvature += shared @ shared + prior * (deviations**2).sum()
        step = (shared_slope @ shared + (slopes * deviations).sum()) / (curvature + 1e-30)
        part.choices.step("repeats", np.full(n_groups, step, np.float32))
        self._shared += step * shared
        self._deviations += step * deviations
        return 0, 0

    def result(self, part: Part) -> Coefficients:
        return Coefficients(self.group, (self._shared + self._deviations).astype(np.float32), None)
