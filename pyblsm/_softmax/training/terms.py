"""The kinds of covariate, each as a *term*: a run of features whose coefficients share a scale."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyblsm._data.covariates import Covariate, root_mean_square, standard_unit
from pyblsm._data.symbols import START, Alphabet

from ..groups.tree import Histories
from .past import HALF_LIVES, Past

FARTHEST = 100  # standard deviations, beyond which a number counts as no larger
# Positions are levels. They are merged while a level has few cases, and in widening steps later.
SINGLE_POSITIONS, POSITION_GROWTH, MIN_POSITION_CASES = 200, 0.2, 10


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
    unit: float | None = None  # what a feature's 1 stands for, unless they are levels
    is_users: bool = False


def of_covariate(number: int, covariate: Covariate, weights: np.ndarray) -> Term:
    if covariate.levels is not None:
        return Term(
            covariate.name,
            covariate.levels.symbols,
            lambda cases: cases.values[number],
            is_users=True,
        )
    mean, unit = standard_unit(covariate.values, weights)
    if unit == np.inf:
        return Term(covariate.name, [], lambda cases: cases.values[number])

    def read(cases: Inputs) -> np.ndarray:
        deviations = np.clip(cases.values[number] - mean, -FARTHEST * unit, FARTHEST * unit)
        return np.nan_to_num(deviations / unit)[:, None]

    return Term(covariate.name, [None], read, unit)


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

    return Term(f"recent {HALF_LIVES[number]}", classes.symbols, read, unit)


def of_lag(lag: int, classes: Alphabet) -> Term:
    def read(cases: Inputs) -> np.ndarray:
        levels = cases.histories.at_lag(lag) - START.value
        return np.where(levels <= len(classes), levels, -1)

    return Term(f"lag {lag}", [START, *classes.symbols], read)
