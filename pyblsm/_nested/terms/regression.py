"""A regression term: at each fork, the logit is x·w for a case's columns x, with a normal w.

Given the choices' messages (h, s) and the prior precisions p, the posterior of w has

    the precision A = diag(p) + Σ h x xᵀ,    and the slope g = Σ (s - h x·w) x - p w.

A turn moves w along d = A⁻¹ g, by the best step g·d / dᵀA d. An old A still gives a good direction.
"""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from pyblsm._core import choices as core
from pyblsm._core.forest import NO_PAST
from pyblsm._core.nested import Regression
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.threads import Cancellation, run_tasks

from ..cases import Cases, whole_blocks
from ..choices import GOLDEN
from ..learning import FACTOR_SPREAD, LogScales, add_by_label
from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import N_SIZES, SymbolTree
from .term import Fitter, Progress, Size, Term

FEWEST_CASES = 30  # of a fork with a regression of its own
SAMPLED_CASES = 4000  # from which a fork's precision is estimated
RENEWALS = frozenset(np.cumsum([0, *range(2, 30)]).tolist())  # the turns that renew the precisions
_MATRICES = 3  # of each fork, while its precision is renewed
_STRETCH, _FORGETFUL_SHARE, _ENOUGH_CASES = 128, 1 / 8, 30_000  # with more, a smaller share will do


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
        n_numbers = _MATRICES * int(_has_regression(problem.tree).sum()) * self.width**2
        return Size(a_choice=26, a_case=self.width, fixed=4 * n_numbers)

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> Fitter:
        return ForkRegressions(self, problem, parts, n_threads)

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


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("gij,gj->gi", matrices, vectors)


def from_lower(matrices: np.ndarray) -> np.ndarray:
    return np.where(np.tri(matrices.shape[1], dtype=bool), matrices, matrices.mT)


def _has_regression(tree: SymbolTree) -> np.ndarray:
    return (tree.by_fork(tree.counts) > FEWEST_CASES) | (np.arange(len(tree.middle)) == 0)


class ForkRegressions(Fitter):
    """A set of coefficients for each fork. Its cavities leave each case out."""

    def __init__(
        self, term: RegressionTerm, problem: Problem, parts: Each[Part], n_threads: int
    ) -> None:
        tree, has_own = problem.tree, _has_regression(problem.tree)
        self._block, scale = term.prior()
        self._n_threads, self._n_turns = n_threads, 0
        self._sets = np.where(has_own, np.cumsum(has_own) - 1, -1).astype(np.int32)
        n_cases = problem.count_by_fork()[has_own]
        self._sampled = (SAMPLED_CASES / n_cases.clip(SAMPLED_CASES)).astype(np.float32)
        self._sizes = tree.sizes[has_own]
        self._scales = LogScales(np.full(self._block.max() + 1, np.log(scale)), 1.5, 0.5)
        self._size = LogScales(np.zeros(N_SIZES), FACTOR_SPREAD, 0.3)
        self._means = np.zeros((len(self._sizes), term.width), np.float32)
        self._shares = parts.add_shares(term.name, RegressionShare, term, self._sets)

    def sweep(self, learns: bool, damping: float) -> Progress:
        shares, prior = self._shares, self._prior_precisions()
        shares.tell(RegressionShare.refit, damping)
        if self._n_turns in RENEWALS:
            self._renew(prior)
        self._n_turns += 1
        slopes = shares.ask(RegressionShare.slopes, len(prior)) - prior * self._means
        directions = times(self._covariances, slopes)
        curvatures = shares.ask(RegressionShare.curvatures, directions)
        curvatures += (prior * directions**2).sum(axis=1)
        steps = ((slopes * directions).sum(axis=1) / (curvatures + 1e-30)).astype(np.float32)
        shares.tell(RegressionShare.step, steps)
        self._means += steps[:, None] * directions
        return Progress(self._learn(prior) if learns else 0)

    def freeze(self) -> Coefficients:
        """Variances given the other coefficients, lowered until they add up as the whole does."""
        given_others = 1 / (self._diagonals + self._prior_precisions())
        overlap = self._n_learnt / (self._diagonals * given_others).sum(axis=1).clip(1e-20)
        lowering = np.where(self._diagonals > 0, np.minimum(overlap, 2)[:, None], 1)
        return Coefficients(self._sets, self._means, (lowering * given_others).astype(np.float32))

    def _prior_precisions(self) -> np.ndarray:
        logs = self._size.value[self._sizes, None] + self._scales.value[self._block]
        return np.exp(-2 * logs, dtype=np.float32)

    def _renew(self, prior: np.ndarray) -> None:
        self._covariances = np.zeros(0)  # the last ones go first, to make room
        self._covariances, totals = self._shares.ask(RegressionShare.precisions, self._sampled)
        diagonals = np.einsum("gii->gi", self._covariances)  # a view
        scaling = (totals[:, 0] / totals[:, 1].clip(1e-30)).astype(np.float32)
        self._diagonals = diagonals * scaling[:, None]
        # The extra part keeps single precision safe when the columns nearly depend on each other.
        prior = prior + 1e-4 * self._diagonals

        def invert(some: slice, _: Any) -> None:
            self._covariances[some] = (
                from_lower(self._covariances[some]) * scaling[some, None, None]
            )
            diagonals[some] += prior[some]
            core.invert(self._covariances[some])

        run_tasks(invert, [slice(n, n + 100) for n in range(0, len(prior), 100)], self._n_threads)
        self._known = (1 / diagonals - prior).clip(0)  # the data's precision of each coefficient
        self._n_learnt = (1 - prior * diagonals).clip(0).sum(axis=1)
        typical = np.where(self._sampled < 1, self._n_learnt / totals[:, 0].clip(1e-30), -1)
        self._shares.tell(RegressionShare.set_leverages, self._covariances, typical)

    def _learn(self, prior: np.ndarray) -> float:
        """By a log scale, the log evidence has the slope p w² less the share of w that the data
        has settled (MacKay, 1992)."""
        learnt, sizes = self._known / (self._known + prior), prior * self._means**2
        slope, curvature = sizes - learnt, 2 * np.maximum(learnt, sizes) * learnt
        evidence = np.stack([slope, curvature], axis=2, dtype=float)
        by_block = add_by_label(self._block, evidence.sum(axis=0), len(self._scales.value))
        common = self._scales.slope(by_block).sum() / (by_block[:, 1].sum() + 1)
        by_size = add_by_label(self._sizes, evidence.sum(axis=1), N_SIZES)
        return self._scales.step(by_block) + self._size.step(by_size, common)


class RegressionShare:
    """A part's rows, and its sums over them. See csrc/nested/kernels.h."""

    def __init__(self, part: Part, term: RegressionTerm, set_of_fork: np.ndarray) -> None:
        self._name, self._choices = term.name, part.choices
        choices, cases = part.choices, part.problem.cases
        self._sets = set_of_fork[choices.fork]  # by segment
        self._are_shared = np.bincount(set_of_fork[set_of_fork >= 0]).max() > 1
        self._tickets = (cases.offsets * GOLDEN % 1 * 0.999999).astype(np.float32)
        rows = _compute_rows(term, part) if term.source else term.rows(cases)
        row = None if term.varies_by_fork else choices.case
        moved = choices.scratch(len(choices.weight))
        choices.messages[term.name] = core.ToRegression(
            choices.start, choices.weight, rows, row, self._sets, moved
        )

    @property
    def _messages(self) -> core.ToRegression:
        return self._choices.messages[self._name]

    def refit(self, damping: float) -> None:
        self._choices.refit(self._name, damping)

    def precisions(self, sampled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By set: Σ h x xᵀ over that share of its cases; and Σ h over them all, and over those."""
        sets, own, width = self._sets, sampled, self._messages.width
        if self._are_shared:  # by forks on several threads, so each segment needs a sum of its own
            sets, own = np.arange(len(sets), dtype=np.int32), sampled[sets]
        sums = np.zeros((len(own), width, width), np.float32), np.zeros((len(own), 2))
        sample = self._choices.case, self._tickets, own
        self._choices.run(self._messages.precision, sets, *sample, *sums, whole_forks=True)
        if self._are_shared:
            sums = self._by_set(sums[0], len(sampled)), self._by_set(sums[1], len(sampled))
        return sums

    def set_leverages(self, covariances: np.ndarray, typical: np.ndarray) -> None:
        self._choices.run(self._messages.leverage, covariances, typical.astype(np.float32))

    def slopes(self, n_sets: int) -> np.ndarray:
        slopes = np.zeros((len(self._sets), self._messages.width), np.float32)
        self._choices.run(self._messages.slopes, slopes)
        return self._by_set(slopes, n_sets)

    def curvatures(self, directions: np.ndarray) -> np.ndarray:
        found = self._choices.by_segment(self._messages.move, directions)
        return self._by_set(found, len(directions))

    def step(self, steps: np.ndarray) -> None:
        self._choices.run(self._messages.step, steps)

    def _by_set(self, by_segment: np.ndarray, n_sets: int) -> np.ndarray:
        (segments,) = np.nonzero(self._sets >= 0)
        entries = np.ones(len(segments), by_segment.dtype), (self._sets[segments], segments)
        adding = sparse.csr_array(entries, (n_sets, len(self._sets)))
        width = int(np.prod(by_segment.shape[1:]))
        return (adding @ by_segment.reshape(-1, width)).reshape(n_sets, *by_segment.shape[1:])


def _compute_rows(term: RegressionTerm, part: Part) -> np.ndarray:
    cases, tree, choices = part.problem.cases, part.problem.tree, part.choices
    by_choice, counts = term.varies_by_fork, tree.count_choices(part.problem.responses)
    rows = np.zeros((len(choices.weight if by_choice else cases.offsets), term.width), np.int8)

    def compute(edges: tuple[int, int], poll: Cancellation) -> None:
        own, numbers = slice(*edges), choices.numbers[counts[: edges[0]].sum() :]
        core.compute_rows(
            term, tree, cases.take(own), numbers, rows if by_choice else rows[own], poll
        )

    edges = np.linspace(0, len(cases.offsets), choices.n_threads + 1).astype(int)
    run_tasks(compute, list(pairwise(edges)), choices.n_threads)
    forgetful, own = _forgetful_stretches(cases)
    afresh = rows if by_choice else rows[own]
    core.compute_rows(term, tree, forgetful, choices.numbers[own.repeat(counts)], afresh)
    if not by_choice:
        rows[own] = afresh
    return rows


def _forgetful_stretches(cases: Cases) -> tuple[Cases, np.ndarray]:
    """The cases of some stretches deep in a sequence, but with no past; and which those are.

    From long sequences alone, the model would learn to lean on a long past. It would then predict a
    short prompt worse than the history does by itself.
    """
    starts = np.arange(0, len(cases.codes), _STRETCH)
    steps = Cases(cases.codes, cases.longest, starts).step_numbers()
    share = _FORGETFUL_SHARE * min(_ENOUGH_CASES / len(cases.codes), 1) ** 0.5
    is_chosen = (starts // _STRETCH * GOLDEN % 1 < share) & (steps > 2 * _STRETCH)
    codes = cases.codes.copy()
    codes[starts[is_chosen]] = NO_PAST
    own = is_chosen[cases.offsets // _STRETCH] & (cases.offsets % _STRETCH > 0)
    return cases.take(own)._replace(codes=codes), own
