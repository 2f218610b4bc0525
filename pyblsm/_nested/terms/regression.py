"""A regression term: at each fork, the logit is x·w for a case's columns x, with a normal w.

Let a choice's log probability have the slope a and the curvature -h by its logit, given the other
terms. With the prior precisions p, the log posterior of w has

    the slope g = Σ a x - p w,    and the precision A = diag(p) + Σ h x xᵀ.

A turn moves w along d = A⁻¹ g, by the best step g·d / dᵀA d. A rough A still gives a good d, so it
may be old, or come from a sample, or from like forks. The variances are Laplace's, from A.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from pyblsm._core import choices as core
from pyblsm._core.nested import Regression
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.threads import one_blas_thread

from ..cases import Cases, whole_blocks
from ..learning import FACTOR_SPREAD, LogScales, add_by_label
from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import N_SIZES, SymbolTree
from .rows import RegressionShare, adding_by_label
from .term import FIRST_DAMPING, Fitter, Progress, Size, Term

FEWEST_CASES = 30  # of a fork with a regression of its own
OWN_MATRICES = 31  # the largest forks, which pool their choices with no others
# A pool's correlations come from a tenth of its choices, but within these numbers for each column.
SAMPLED_SHARE, FEWEST_SAMPLED, MOST_SAMPLED = 0.1, 12, 50
RENEWALS = np.cumsum([0, *range(2, 30)]).tolist()  # the turns that renew the diagonals
SAMPLINGS = [0, *RENEWALS[1::3]]  # and the correlations, which cost more and change less
_QUICK_PRODUCTS = 5e9  # up to so many multiplications, every choice is taken
_MATRICES = 4  # of each pool, while its precision is renewed


@dataclass(frozen=True)
class Coefficients:
    """See csrc/nested/reader.h. Several forks may share a *set* of them."""

    sets: np.ndarray  # by fork, or -1 for none
    means: np.ndarray
    variances: np.ndarray | None

    def compile(self, n_threads: int) -> Regression:
        return Regression(self.sets, self.means, self.variances)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: a if a is None else writer.array(a) for name, a in vars(self).items()}


class RegressionTerm(Term):
    """Its columns should be about standard. Each is kept as a byte, so it counts as at most 8."""

    dtype = np.int8
    varies_by_fork: ClassVar[bool] = False  # whether each choice has a row of its own

    @property
    @abstractmethod
    def n_columns(self) -> int: ...

    @property
    def width(self) -> int:
        return whole_blocks(self.n_columns)

    def prior(self) -> tuple[np.ndarray, float]:
        """Each column's *block*, which shares a learnt scale; and those scales' centre."""
        return np.zeros(self.width, int), 0.2

    def rows(self, cases: Cases) -> np.ndarray:
        return as_bytes(self.given_rows(cases), self.width)

    def size(self, problem: Problem, n_threads: int) -> Size:
        n_numbers = _MATRICES * (int(_pools(problem.tree).max()) + 1) * self.width**2
        return Size(a_case=self.width, fixed=4 * n_numbers)

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> Fitter:
        return ForkRegressions(self, problem, parts)

    def grown(
        self, posterior: Coefficients, tree: SymbolTree, fitted: np.ndarray
    ) -> tuple[Self, Coefficients]:
        return self, replace(posterior, sets=np.where(fitted < 0, -1, posterior.sets[fitted]))

    def read_posterior(
        self, saved: dict[str, Any], data: TrainingData, reader: Reader
    ) -> Coefficients:
        means = reader.array(saved["means"], np.float32, (None, self.width), -1e6, 1e6)
        sets = reader.array(saved["sets"], np.int32, data.tree.middle.shape, -1, len(means) - 1)
        if (variances := saved["variances"]) is not None:
            variances = reader.array(variances, np.float32, means.shape, 0, 1e6)
        return Coefficients(sets, means, variances)


def as_bytes(columns: np.ndarray, width: int) -> np.ndarray:
    """With columns of 0 after them, up to `width`."""
    rows = np.zeros((len(columns), width), np.int8)
    rows[:, : columns.shape[1]] = np.rint(core.UNIT * np.nan_to_num(columns)).clip(-127, 127)
    return rows


def _has_regression(tree: SymbolTree) -> np.ndarray:
    n_cases = tree.by_fork(tree.counts)
    return (n_cases > FEWEST_CASES) | (n_cases == n_cases.max())


def _pools(tree: SymbolTree) -> np.ndarray:
    """By fork with a regression. Below the largest forks, a branch has one pool for each size."""
    largest = np.argsort(-tree.by_fork(tree.counts), kind="stable")[:OWN_MATRICES]
    branch = np.searchsorted(np.sort(tree.middle[largest]), tree.middle)
    labels = N_SIZES * branch + tree.sizes
    labels[largest] = ~largest
    return np.unique(labels[_has_regression(tree)], return_inverse=True)[1].astype(np.int32)


class RegressionFitter(Fitter):
    """`sets` is by fork, and `pools` by set."""

    def __init__(
        self,
        term: RegressionTerm,
        problem: Problem,
        parts: Each[Part],
        sets: np.ndarray,
        pools: np.ndarray,
    ) -> None:
        self._sets, self._pools, self._n_turns = sets, pools, 0
        self._means = np.zeros((len(pools), term.width), np.float32)
        self._by_pool = adding_by_label(pools, pools.max() + 1)
        n_cases = self._by_pool @ (adding_by_label(sets, len(pools)) @ problem.count_by_fork())
        limits = FEWEST_SAMPLED * max(term.width, 64), MOST_SAMPLED * max(term.width, 64)
        n_sampled = np.clip(SAMPLED_SHARE * n_cases, *limits)
        if n_cases.sum() * max(term.width, 64) ** 2 < _QUICK_PRODUCTS:
            n_sampled = n_cases.clip(1)
        self._sampled = (n_sampled / np.maximum(n_cases, n_sampled)).astype(np.float32)
        self._shares = parts.add_shares(term.name, RegressionShare, term, sets, len(pools))

    @abstractmethod
    def _renew(self, diagonals: np.ndarray, correlations: np.ndarray) -> None:
        """From Σ h x xᵀ, as its diagonals by set and its correlations by pool."""

    def add_to_choices(self, sign: int) -> None:
        self._shares.tell(RegressionShare.add, sign * self._means)

    def finish(self) -> None:
        self._shares.tell(RegressionShare.unlink)

    @staticmethod
    def _share_of_step(damping: float) -> float:
        """All of it, unless the sweeps have begun to swing."""
        return min(damping / FIRST_DAMPING, 1)

    def _data_slopes(self) -> np.ndarray:
        """Starts a turn."""
        slopes = self._shares.ask(RegressionShare.slopes)
        if self._n_turns in SAMPLINGS:
            self._correlations = np.zeros(0)  # the last ones go first, to make room
            sums = self._shares.ask(RegressionShare.products, self._pools, self._sampled)
            above = np.triu_indices(sums.shape[1], 1)
            sums[:, *above] = sums.mT[:, *above]
            self._correlations = rescale(sums, diagonals_of(sums).clip(1e-30) ** -0.5)
            diagonals_of(self._correlations)[:] = 1 + 1e-4  # so that single precision is safe
        if self._n_turns in RENEWALS:
            diagonals, self._totals = self._shares.ask(RegressionShare.diagonals)
            self._renew(diagonals, self._correlations.copy())
        self._n_turns += 1
        return slopes


def diagonals_of(matrices: np.ndarray) -> np.ndarray:
    """A view."""
    return np.einsum("gii->gi", matrices)


def rescale(matrices: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Their rows and their columns, in place."""
    matrices *= factors[:, :, None]
    matrices *= factors[:, None, :]
    return matrices


class ForkRegressions(RegressionFitter):
    """A set of coefficients for each fork. Its A is that of its pool's average fork, with the rows
    and columns scaled to its own diagonal."""

    def __init__(self, term: RegressionTerm, problem: Problem, parts: Each[Part]) -> None:
        has_own, pools = _has_regression(problem.tree), _pools(problem.tree)
        sets = np.where(has_own, np.cumsum(has_own) - 1, -1).astype(np.int32)
        super().__init__(term, problem, parts, sets, pools)
        self._members = np.split(np.argsort(pools), np.cumsum(np.bincount(pools))[:-1])
        self._leverage = np.zeros(len(pools))
        self._block, scale = term.prior()
        self._sizes = problem.tree.sizes[has_own]
        self._scales = LogScales(np.full(self._block.max() + 1, np.log(scale)), 1.5, 0.5)
        self._size = LogScales(np.zeros(N_SIZES), FACTOR_SPREAD, 0.3)

    def sweep(self, learns: bool, damping: float) -> Progress:
        prior = self._prior_precisions()
        slopes = self._data_slopes() - prior * self._means
        directions = self._stretch * slopes
        with one_blas_thread():
            for members, covariance in zip(self._members, self._covariances, strict=True):
                directions[members] = directions[members] @ covariance
        directions *= self._stretch
        curvatures = self._shares.ask(RegressionShare.curvatures, directions)
        curvatures += (prior * directions**2).sum(axis=1)
        along = (slopes * directions).sum(axis=1)
        steps = (along / (curvatures + 1e-30)).astype(np.float32)
        # Rounding alone would keep the heaviest forks from ever seeming settled.
        gain = float((along * steps / np.maximum(1e-6 * self._totals, 1)).sum())
        steps *= self._share_of_step(damping)
        self._shares.tell(RegressionShare.step, steps)
        self._means += steps[:, None] * directions
        return Progress(self._learn(prior) if learns else 0, gain)

    def add_to_choices(self, sign: int) -> None:
        super().add_to_choices(sign)
        self._shares.tell(RegressionShare.add_leverage, sign * self._leverage)

    def freeze(self) -> Coefficients:
        """Variances given the other coefficients, lowered until they add up as the whole does."""
        given_others = 1 / (self._diagonals + self._prior_precisions())
        overlap = self._n_learnt / (self._diagonals * given_others).sum(axis=1).clip(1e-20)
        lowering = np.where(self._diagonals > 0, np.minimum(overlap, 2)[:, None], 1)
        return Coefficients(self._sets, self._means, (lowering * given_others).astype(np.float32))

    def _prior_precisions(self) -> np.ndarray:
        logs = self._size.value[:, None] + self._scales.value[self._block]
        return np.exp(-2 * logs, dtype=np.float32)[self._sizes]

    def _renew(self, diagonals: np.ndarray, correlations: np.ndarray) -> None:
        prior, pools = self._prior_precisions(), self._pools
        n_members = np.bincount(pools).astype(np.float32)[:, None]
        typical, typical_prior = (self._by_pool @ each / n_members for each in (diagonals, prior))
        self._covariances = rescale(correlations, np.sqrt(typical))
        diagonals_of(self._covariances)[:] += typical_prior
        core.invert(self._covariances)
        self._diagonals = diagonals
        self._stretch = np.sqrt((typical[pools] + prior) / (diagonals + prior))
        # The data's precision of each coefficient, when the others are not known either.
        known = (1 / diagonals_of(self._covariances) - typical_prior).clip(0)
        self._known = (known / typical.clip(1e-30))[pools] * diagonals
        self._n_learnt = (self._known / (self._known + prior)).sum(axis=1)
        self.overfit_penalty = float(self._n_learnt.sum())
        # That number is Σ h var(x·w), which so gives a choice's typical leverage.
        before, self._leverage = self._leverage, self._n_learnt / self._totals.clip(1e-30)
        self._shares.tell(RegressionShare.add_leverage, self._leverage - before)

    def _learn(self, prior: np.ndarray) -> float:
        """By a log scale, the log evidence has the slope p w² less the share of w that the data
        has settled (MacKay, 1992)."""
        learnt, sizes = self._known / (self._known + prior), prior * self._means**2
        slope, curvature = sizes - learnt, 2 * np.maximum(learnt, sizes) * learnt
        by_column, by_set = (
            np.column_stack([slope.sum(axis, float), curvature.sum(axis, float)]) for axis in (0, 1)
        )
        by_block = add_by_label(self._block, by_column, len(self._scales.value))
        common = self._scales.slope(by_block).sum() / (by_block[:, 1].sum() + 1)
        by_size = add_by_label(self._sizes, by_set, N_SIZES)
        return self._scales.step(by_block) + self._size.step(by_size, common)
