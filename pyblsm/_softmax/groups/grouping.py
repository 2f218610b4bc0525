"""What the engines need to know of a way of grouping patterns.

Everything here is in integer codes. A pattern is a tuple whose length is its order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyblsm._support.limits import free_classes

from .spans import Spans

Pattern = tuple[Any, ...]


@dataclass(frozen=True)
class Design:
    """The training data as the samplers see it: see csrc/model/model.h."""

    counts: np.ndarray
    first: np.ndarray
    end: np.ndarray
    span: np.ndarray
    spans: Spans
    parent: np.ndarray | None = None
    members: np.ndarray | None = None
    partitions: tuple[np.ndarray, np.ndarray] | None = None  # their groups, and each one's end
    near_partitions: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def cost(self) -> int:
        """The work of a gradient, in values. Summing six listed leaves takes as long as one."""
        n_members = 0 if self.members is None else len(self.members)
        return (len(self.span) + n_members // 6) * free_classes(self.counts.shape[1])

    def cases_by_group(self) -> np.ndarray:
        return sum_by_group(self.counts.sum(axis=1), self.first, self.end, self.members)


def sum_by_group(
    by_leaf: np.ndarray, first: np.ndarray, end: np.ndarray, members: np.ndarray | None = None
) -> np.ndarray:
    before = np.append(0, np.cumsum(by_leaf if members is None else by_leaf[members]))
    return before[end] - before[first]


class Leaves(NamedTuple):
    """A group has the leaves from `first` to `end`, or those that `members` lists there."""

    first: np.ndarray
    end: np.ndarray
    members: np.ndarray | None = None


def count_classes(
    leaf_of_case: np.ndarray, responses: np.ndarray, n_classes: int, weights: np.ndarray | None
) -> np.ndarray:
    counts = np.zeros((leaf_of_case.max() + 1, n_classes))
    np.add.at(counts, (leaf_of_case, responses), 1 if weights is None else weights)
    return counts


@dataclass(frozen=True)
class Matches:
    """How new cases meet the groups: see csrc/mcmc/predict.h."""

    first_whole: np.ndarray
    whole: np.ndarray
    first_part: np.ndarray
    part: np.ndarray
    matched: np.ndarray
    rest: np.ndarray
    unseen: np.ndarray
    spans: Spans


class Grouping(Protocol):
    order: int
    compress: bool
    n_patterns: int
    weights: np.ndarray | None  # of the training cases
    leaf_of_case: np.ndarray
    leaves: Leaves
    min_order: np.ndarray
    max_order: np.ndarray
    most_parts: int  # a bound on the groups that one new case can match in part

    def design(self, responses: np.ndarray, n_classes: int) -> Design: ...

    def cases_by_group(self) -> np.ndarray:
        """How many training cases each group has, or their total weight."""
        return sum_by_group(np.bincount(self.leaf_of_case, self.weights), *self.leaves)

    def parents(self) -> np.ndarray:
        """A row for each group: those of its shortest pattern's patterns of one order less."""

    def patterns(self, group: int) -> Iterator[Pattern]:
        """The group's patterns, shortest first."""

    def orders(self, group: int) -> np.ndarray:
        """How many patterns of each order the group has."""

    def multipliers_of(self, group: int) -> np.ndarray:
        """By order: what symbol factors multiply the scales of the group's patterns by."""
        return np.ones(self.order + 1)

    def multipliers_along(self, pattern: Pattern) -> np.ndarray:
        """Likewise for each ending of a pattern, from the empty one."""
        return np.ones(len(pattern) + 1)

    def find(self, pattern: Pattern) -> int | None:
        """The pattern's group, unless training lacks it."""

    def distinct(self, cases: Any) -> tuple[np.ndarray, np.ndarray]:
        """A key for each distinct prediction that `cases` need, and each case's key number."""

    def match(self, keys: np.ndarray, poll: Callable[[], None] | None = None) -> Matches: ...
