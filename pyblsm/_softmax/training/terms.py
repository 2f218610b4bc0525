"""A model's covariates, from the user's columns and the sequences' own effects to features.

Each is a *term*: a run of features whose coefficients share a scale.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise

import numpy as np

from pyblsm._data.covariates import Covariate, is_new_level
from pyblsm._data.knots import pieces, root_mean_square
from pyblsm._data.symbols import START, Alphabet
from pyblsm._support.limits import MAX_FEATURES, check_fits_machine
from pyblsm._support.messages import Name, refusal

from ..groups.tree import Histories
from ..model.features import Features, FeatureSpace
from .past import HALF_LIVES, Past

FARTHEST = 100  # standard deviations, beyond which a number counts as no larger
# Positions are levels. They are merged while a level has few cases, and in widening steps later.
SINGLE_POSITIONS, POSITION_GROWTH, MIN_POSITION_CASES = 200, 0.2, 10
MOST_ENTRIES = 2**31 - 1


@dataclass(frozen=True)
class Inputs:
    """All that the features of some cases are made from."""

    histories: Histories
    past: Past | None
    values: Sequence[np.ndarray]  # of the user's covariates

    def __len__(self) -> int:
        return len(self.histories)

    def __getitem__(self, rows: slice) -> "Inputs":
        values = [each[rows] for each in self.values]
        return Inputs(self.histories[rows], self.past and self.past[rows], values)


@dataclass(frozen=True)
class Term:
    name: Hashable
    labels: Sequence[Hashable]  # of its features
    # Gives each case's level, which is negative if it has none; or else cases x features.
    read: Callable[[Inputs], np.ndarray]
    units: Sequence[float] | None = None  # what each feature's 1 stands for, unless they are levels
    is_users: bool = False

    @property
    def n_levels(self) -> int:
        """As a user counts them, to whom a number's pieces are one column."""
        return 1 if self.is_users and self.units else len(self.labels)


def of_covariate(number: int, covariate: Covariate, weights: np.ndarray) -> Term:
    if covariate.levels is not None:
        labels = covariate.levels.symbols
        return Term(covariate.name, labels, lambda cases: cases.values[number], is_users=True)
    own = pieces(covariate.values, weights, covariate.knots)
    if own[0].unit == np.inf:
        return Term(covariate.name, [], lambda cases: cases.values[number])

    def read(cases: Inputs) -> np.ndarray:
        return np.column_stack([each.standardise(cases.values[number], FARTHEST) for each in own])

    ranges = [None] if len(own) == 1 else _ranges(covariate.knots)
    return Term(covariate.name, ranges, read, [each.unit for each in own], is_users=True)


def _ranges(knots: Sequence[float]) -> list[Hashable]:
    """With as few digits as tell their ends apart."""
    digits = next(n for n in count(3) if len({f"{knot:.{n}g}" for knot in knots}) == len(knots))
    ends = [repr(float(f"{knot:.{digits}g}")).removesuffix(".0") for knot in knots]
    return [f"{low} to {high}" for low, high in pairwise(ends)]


def of_position(past: Past, weights: np.ndarray) -> Term:
    before = np.append(0, np.cumsum(np.bincount(past.positions, weights)))
    edges = [0]
    while (start := edges[-1]) < len(before) - 1:
        width = int(POSITION_GROWTH * start) if start >= SINGLE_POSITIONS else 1
        enough = int(np.searchsorted(before, before[start] + MIN_POSITION_CASES))
        edges.append(max(start + width, enough))
    labels = [a + 1 if b == a + 1 else f"{a + 1}–{b}" for a, b in pairwise(edges)]

    def read(cases: Inputs) -> np.ndarray:
        assert cases.past
        return np.searchsorted(edges[:-1], cases.past.positions, "right") - 1

    return Term("position", labels, read)


def of_recent_shares(
    number: int, past: Past, weights: np.ndarray, classes: Alphabet, overall: np.ndarray
) -> Term:
    def excess(past: Past) -> np.ndarray:
        """Over the classes' overall shares. It is small while the past is short."""
        shares = past.shares[:, number]
        return shares - shares.sum(axis=1, keepdims=True) * overall.astype(np.float32)

    unit = max(root_mean_square(np.sqrt((excess(past) ** 2).mean(axis=1)), weights), 1e-3)

    def read(cases: Inputs) -> np.ndarray:
        assert cases.past
        return excess(cases.past) / unit

    return Term(f"recent {HALF_LIVES[number]}", classes.symbols, read, [unit] * len(classes))


def of_lag(lag: int, classes: Alphabet) -> Term:
    def read(cases: Inputs) -> np.ndarray:
        levels = cases.histories.at_lag(lag) - START.value
        return np.where(levels <= len(classes), levels, -1)

    return Term(f"lag {lag}", [START, *classes.symbols], read)


@dataclass(frozen=True)
class Encoding:
    terms: list[Term]  # the paired ones first
    n_paired_terms: int
    last_codes: np.ndarray  # that the training histories end with, sorted: one for each branch

    @classmethod
    def of(cls, paired: list[Term], others: list[Term], histories: Histories) -> "Encoding":
        paired, others = (
            [term for term in terms if len(term.labels) > (term.units is None)]
            for terms in (paired, others)
        )
        terms = paired + others
        if (n_levels := sum(term.n_levels for term in terms)) > MAX_FEATURES:
            n_own = sum(term.n_levels for term in terms if term.is_users)
            template = (
                "the {0} make {1:,} levels and the {2} have {3:,}, and the limit is {4:,} in all. "
                "Use fewer {0}, or merge rare symbols or levels."
            )
            counted = Name("effects"), n_levels - n_own, Name("covariates"), n_own
            raise refusal(template, *counted, MAX_FEATURES)
        if not histories.order:
            return cls(terms, 0, np.empty(0, np.int32))
        return cls(terms, len(paired), np.unique(histories.at_lag(1)))

    @cached_property
    def space(self) -> FeatureSpace:
        sizes = tuple(len(term.labels) for term in self.terms)
        are_levels = tuple(term.units is None for term in self.terms)
        return FeatureSpace(sizes, are_levels, self.n_paired_terms, len(self.last_codes) + 1)

    @property
    def widths(self) -> list[int]:
        """The numbers that each term takes for a case."""
        return [1 if term.units is None else len(term.labels) for term in self.terms]

    def features(self, cases: Inputs) -> Features:
        widths = self.widths
        shape, cure = (len(cases.histories.end), 1 + sum(widths)), "Use fewer of either."
        what = f"{shape[0]:,} cases with {shape[1] - 1:,} covariates"
        if shape[0] * shape[1] > MOST_ENTRIES:
            raise ValueError(f"{what} are too many. {cure}")
        check_fits_machine(20 * shape[0] * shape[1], what, cure)
        columns, values = np.zeros(shape, np.int32), np.ones(shape, np.float32)
        entry = feature = 1
        is_new = np.zeros((shape[0], len(widths)), bool)
        for number, (term, width) in enumerate(zip(self.terms, widths, strict=True)):
            read = term.read(cases)
            if term.units is None:
                columns[:, entry], values[:, entry] = feature + np.maximum(read, 0), read >= 0
                is_new[:, number] = is_new_level(read) & term.is_users
            else:
                columns[:, entry : entry + width] = feature + np.arange(width)
                values[:, entry : entry + width] = read
            entry, feature = entry + width, feature + len(term.labels)
        columns += self.space.n_features * self._branches(cases.histories)[:, None]
        return Features(self.space, columns, values, is_new if is_new.any() else None)

    def _branches(self, histories: Histories) -> np.ndarray:
        known = self.last_codes
        if not len(known):
            return np.zeros(len(histories.end), np.int32)
        codes = histories.at_lag(1)
        places = np.searchsorted(known, codes).clip(max=len(known) - 1)
        return np.where(known[places] == codes, places, len(known)).astype(np.int32)
