"""What the sampler and the posterior need to know of a way of grouping patterns.

Everything here is in integer codes. A pattern is a tuple whose length is its order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._support.limits import free_classes

Pattern = tuple[Any, ...]


@dataclass(frozen=True)
class Spans:
    """Sets of patterns, counted by order: see csrc/model/spans.h. Span 0 is empty."""

    base: np.ndarray
    order: np.ndarray
    count: np.ndarray

    @classmethod
    def of_runs(cls, low: np.ndarray, high: np.ndarray) -> tuple["Spans", np.ndarray]:
        """The spans with one pattern of each order from `low` to `high`, and each run's number."""
        tops, top = np.unique(high, return_inverse=True)
        length = high - low + 1
        longest = np.zeros(len(tops), np.int64)
        np.maximum.at(longest, top, length)
        # The runs that end at the same order form a chain, from the shortest to the longest.
        before = np.cumsum(longest) - longest
        step = np.arange(longest.sum()) - np.repeat(before, longest)
        base = np.where(step == 0, 0, np.arange(len(step)))
        spans = cls._after_empty(base, np.repeat(tops, longest) - step, np.ones(len(step)))
        return spans, np.where(length > 0, before[top] + length, 0).astype(np.int32)

    @classmethod
    def of_counts(cls, counts: np.ndarray) -> tuple["Spans", np.ndarray]:
        """The spans with `counts[i, o]` patterns of order o, and each row's number."""
        span, n_spans, steps = np.zeros(len(counts), np.int64), 1, []
        for order, column in enumerate(counts.T):
            rows = np.flatnonzero(column)
            which_amount, amounts = pd.factorize(column[rows])
            which_step, keys = pd.factorize(which_amount * n_spans + span[rows])
            steps.append((keys % n_spans, np.full(len(keys), order), amounts[keys // n_spans]))
            span[rows] = n_spans + which_step
            n_spans += len(keys)
        columns = map(np.concatenate, zip(*steps, strict=True))
        return cls._after_empty(*columns), span.astype(np.int32)

    @classmethod
    def _after_empty(cls, base: np.ndarray, order: np.ndarray, count: np.ndarray) -> "Spans":
        base, order = (np.append(0, column).astype(np.int32) for column in (base, order))
        return cls(base, order, np.append(0.0, count))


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

    @property
    def cost(self) -> int:
        """The work of a gradient, in values. Summing six listed leaves takes as long as one."""
        n_members = 0 if self.members is None else len(self.members)
        return (len(self.span) + n_members // 6) * free_classes(self.counts.shape[1])

    def cases_by_group(self) -> np.ndarray:
        sizes = self.counts.sum(axis=1)
        running = np.append(0, np.cumsum(sizes if self.members is None else sizes[self.members]))
        return running[self.end] - running[self.first]


def count_classes(leaf_of_case: np.ndarray, responses: np.ndarray, n_classes: int) -> np.ndarray:
    counts = np.zeros((leaf_of_case.max() + 1, n_classes), np.int32)
    np.add.at(counts, (leaf_of_case, responses), 1)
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
    n_patterns: int
    min_order: np.ndarray
    max_order: np.ndarray
    most_parts: int  # a bound on the groups that one new case can match in part

    def design(self, responses: np.ndarray, n_classes: int) -> Design: ...

    def patterns(self, group: int) -> Iterator[Pattern]:
        """The group's patterns, shortest first."""

    def orders(self, group: int) -> np.ndarray:
        """How many patterns of each order the group has."""

    def find(self, pattern: Pattern) -> int | None:
        """The pattern's group, unless training lacks it."""

    def distinct(self, cases: Any) -> tuple[np.ndarray, np.ndarray]:
        """A key for each distinct prediction that `cases` need, and each case's key number."""

    def match(self, keys: np.ndarray, poll: Callable[[], None] | None = None) -> Matches: ...
