"""A regression term's rows in one part, and its sums over them. See csrc/nested/kernels.h."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pyblsm._core import choices as core
from pyblsm._support.threads import Cancellation, run_tasks

from ..cases import GOLDEN
from ..part import Part

if TYPE_CHECKING:
    from .regression import RegressionTerm


class RegressionShare:
    """Its answers are by set."""

    def __init__(self, part: Part, term: "RegressionTerm", sets: np.ndarray, n_sets: int) -> None:
        choices, cases = part.choices, part.problem.cases
        self._choices, self._cases, self._sets, self._width = choices, cases, sets, term.width
        rows = _compute_rows(term, part) if term.source else term.rows(cases.take(choices.order))
        self._passes = core.ToRegression(choices, rows, term.varies_by_fork, sets)
        by_segment = sets[choices.segments[:, 2]]
        self._by_set = adding_by_label(by_segment, n_sets)

    def slopes(self) -> np.ndarray:
        return self._by_set @ self._choices.by_segment(self._passes.slopes, width=self._width)

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        """And the totals of the choices' curvatures."""
        sums = self._by_set @ self._choices.by_segment(
            self._passes.diagonals, width=self._width + 1
        )
        return sums[:, :-1], sums[:, -1]

    def products(self, pools: np.ndarray, sampled: np.ndarray) -> np.ndarray:
        """By pool, over that share of its cases."""
        tickets = self._cases.offsets.take(self._choices.order).view(np.uint32)
        tickets *= np.uint32(GOLDEN * 2**32)  # which overflows to leave the fraction
        tickets = np.multiply(tickets, 0.999999 / 2**32, dtype=np.float32)
        sums = np.zeros((len(sampled), self._width, self._width), np.float32)
        runs = self._choices.keep_apart(pools[self._sets])
        self._choices.run(self._passes.products, pools, tickets, sampled, sums, runs=runs)
        return sums

    def curvatures(self, directions: np.ndarray) -> np.ndarray:
        return self._by_set @ self._choices.by_segment(self._passes.move, directions)

    def step(self, steps: np.ndarray) -> None:
        self._choices.run(self._passes.step, steps)

    def add(self, coefficients: np.ndarray) -> None:
        self.curvatures(coefficients)
        self.step(np.ones(len(coefficients), np.float32))

    def add_leverage(self, by_set: np.ndarray) -> None:
        leverage = self._choices.leverage
        np.maximum(leverage + np.append(by_set, 0)[self._sets], 0, out=leverage)

    def unlink(self) -> None:
        del self._choices, self._passes


def adding_by_label(labels: np.ndarray, n_labels: int) -> sparse.csr_array:
    """The matrix that adds up the rows of each label. A negative label is none."""
    (rows,) = np.nonzero(labels >= 0)
    entries = np.ones(len(rows), np.float32), (labels[rows], rows)
    return sparse.csr_array(entries, (n_labels, len(labels)))


def _compute_rows(term: "RegressionTerm", part: Part) -> np.ndarray:
    cases, tree, choices = part.problem.cases, part.problem.tree, part.choices
    starts, numbers = choices.starts, choices.numbers
    if not term.varies_by_fork:
        starts = np.empty_like(starts)
        starts[choices.order] = np.arange(len(starts), dtype=np.int32)
    rows = np.zeros((len(numbers if term.varies_by_fork else starts), term.width), np.int8)

    def compute(edges: tuple[int, int], poll: Cancellation) -> None:
        own = slice(*edges)
        some = cases.take(own)._replace(longest=min(cases.longest, cases.offsets[edges[1] - 1]))
        core.compute_rows(term, tree, some, rows, starts[own], numbers, poll)

    edges = np.linspace(0, len(cases.offsets), choices.n_threads + 1).astype(int)
    run_tasks(compute, list(pairwise(edges)), choices.n_threads)
    if part.problem.forgetting.share:
        forgetful, own = part.problem.forgetting.apply(cases)
        core.compute_rows(term, tree, forgetful, rows, starts[own], numbers)
    return rows
