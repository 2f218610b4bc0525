"""The grouping of histories' patterns: a path-compressed trie, read newest first."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyblsm._core import tree as core
from pyblsm._support.limits import Budget

from .grouping import Design, Grouping, Leaves, Matches, Pattern, count_classes
from .multipliers import Multipliers
from .spans import Spans


@dataclass(frozen=True)
class Histories:
    """Histories that point into one array of codes: see csrc/groups/tree.h."""

    codes: np.ndarray
    end: np.ndarray
    length: np.ndarray
    padding: int
    order: int

    @classmethod
    def of_rows(cls, rows: np.ndarray) -> "Histories":
        n_rows, order = rows.shape
        end = order * np.arange(1, n_rows + 1, dtype=np.int64)
        return cls(rows.ravel(), end, np.full(n_rows, order, np.int32), -1, order)

    @classmethod
    def of_sequences(
        cls, codes: np.ndarray, lengths: np.ndarray, padding: int, order: int
    ) -> "Histories":
        """The history of every symbol of some sequences laid end to end."""
        end = np.arange(lengths.sum(), dtype=np.int64)
        position = end - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return cls(codes, end, np.minimum(position, order).astype(np.int32), padding, order)

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, rows: slice | np.ndarray) -> "Histories":
        return replace(self, end=self.end[rows], length=self.length[rows])

    def symbols(self, rows: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The code that lies so many steps back in each row, the newest being 1."""
        symbols, known = np.full(len(rows), self.padding, np.int32), lags <= self.length[rows]
        symbols[known] = self.codes[self.end[rows[known]] - lags[known]]
        return symbols

    def at_lag(self, lag: int) -> np.ndarray:
        """Likewise, for one lag in all the rows."""
        return self.symbols(np.arange(len(self.end)), np.full(len(self.end), lag))

    def pattern(self, row: int, order: int) -> Pattern:
        known, end = min(order, int(self.length[row])), self.end[row]
        return (self.padding,) * (order - known) + tuple(self.codes[end - known : end].tolist())


class Children(NamedTuple):
    """See blsm_tree_index in csrc/groups/tree.h."""

    first: np.ndarray
    groups: np.ndarray
    symbols: np.ndarray


class ContextTree(Grouping):
    """A `Grouping` in which a group holds one pattern of each order in a run."""

    most_parts = 1
    multipliers: Multipliers | None = None

    def __init__(
        self,
        histories: Histories,
        compress: bool,
        budget: Budget | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self.weights = weights
        self.histories, self.order, self.compress = histories, histories.order, compress
        # The compressed tree is small, and tells how large the other would be.
        columns, self.leaf_of_case = core.build(histories, True, 2 * len(histories.end))
        self.n_patterns = int((columns[2] - columns[1] + 1).sum())
        if not compress:
            if budget is not None:
                budget.check(self.n_patterns, compress)
            columns, self.leaf_of_case = core.build(histories, False, self.n_patterns)
        self.parent, self.min_order, self.max_order, self.example = columns[:4]
        self.first_leaf, self.end_leaf = columns[4:]
        self.leaves = Leaves(self.first_leaf, self.end_leaf)

    def with_multipliers(self, multipliers: Multipliers) -> "ContextTree":
        tree = copy.copy(self)
        tree.multipliers = multipliers
        return tree

    def numbered_symbols(self, histories: Histories, rows: np.ndarray) -> np.ndarray:
        """Rows x lags: the multipliers' numbers for the symbols that have factors."""
        by_lag = self.multipliers.numbers if self.multipliers else ()
        symbols = np.empty((len(by_lag), len(rows)), np.int32)
        for lag, numbers in enumerate(by_lag, 1):
            symbols[lag - 1] = numbers[histories.symbols(rows, np.full(len(rows), lag))]
        return symbols.T

    def symbols_of_groups(self, groups: np.ndarray | slice) -> np.ndarray:
        return self.numbered_symbols(self.histories, self.example[groups])

    @cached_property
    def children(self) -> Children:
        groups = np.argsort(self.parent, kind="stable")[1:].astype(np.int32)
        first = np.append(0, np.cumsum(np.bincount(self.parent[1:], minlength=len(self.parent))))
        symbols = self.histories.symbols(self.example[1:], self.min_order[1:])
        return Children(first.astype(np.int32), groups, symbols[groups - 1])

    def child(self, group: int, symbol: int) -> int | None:
        first, end = self.children.first[group : group + 2]
        found = np.flatnonzero(self.children.symbols[first:end] == symbol)
        return int(self.children.groups[first + found[0]]) if len(found) else None

    def design(self, responses: np.ndarray, n_classes: int) -> Design:
        counts = count_classes(self.leaf_of_case, responses, n_classes, self.weights)
        spans, span = self._spans(self.min_order, self.max_order, self.symbols_of_groups(np.s_[:]))
        return Design(counts, self.first_leaf, self.end_leaf, span, spans, parent=self.parent)

    def parents(self) -> np.ndarray:
        return np.maximum(self.parent, 0)[:, None]

    def patterns(self, group: int) -> Iterator[Pattern]:
        for order in range(self.min_order[group], self.max_order[group] + 1):
            yield self.histories.pattern(self.example[group], order)

    def orders(self, group: int) -> np.ndarray:
        counts = np.zeros(self.order + 1)
        counts[self.min_order[group] : self.max_order[group] + 1] = 1
        return counts

    def multipliers_of(self, group: int) -> np.ndarray:
        """By order, for the orders of the group's patterns."""
        if self.multipliers is None:
            return super().multipliers_of(group)
        orders = np.arange(self.order + 1)
        return self.multipliers.of_symbols(self.symbols_of_groups(np.array([group])), orders)[0]

    def multipliers_along(self, pattern: Pattern | np.ndarray) -> np.ndarray:
        return self.multipliers.along(pattern) if self.multipliers else np.ones(len(pattern) + 1)

    def follow(self, cases: Histories) -> tuple[np.ndarray, np.ndarray]:
        """The last group that each history enters, and the highest order that it matches."""
        return core.follow(self, cases)

    def find(self, pattern: Pattern) -> int | None:
        group, order = self.follow(Histories.of_rows(np.array([pattern], np.int32)))
        return int(group[0]) if order[0] == len(pattern) else None

    def distinct(self, cases: Histories) -> tuple[np.ndarray, np.ndarray]:
        """Histories that leave the tree at one place share a key, unless factors lie beyond it."""
        group, order = self.follow(cases)
        place = group.astype(np.int64) * (self.order + 1) + order
        if self.multipliers:
            rank = np.unique(place, return_inverse=True)[1]
            place = rank * len(rank) + np.arange(len(rank)) * (order < self.multipliers.depth)
        _, rows, key_of_case = np.unique(place, return_index=True, return_inverse=True)
        symbols = self.numbered_symbols(cases, rows)
        return np.column_stack([group[rows], order[rows], symbols]), key_of_case

    def exits(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The last group that a key enters, the highest order that it matches, and its symbols."""
        return keys[:, 0], keys[:, 1], keys[:, 2:]

    def match(self, keys: np.ndarray, poll: Callable[[], None] | None = None) -> Matches:
        group, order, symbols = self.exits(keys)
        in_part = order < self.max_order[group]
        part, cut = group[in_part], order[in_part]
        spans, span = self._spans(
            np.concatenate([self.min_order[part], cut + 1, order + 1]),
            np.concatenate([cut, self.max_order[part], np.full(len(keys), self.order)]),
            np.vstack([symbols[in_part], self.symbols_of_groups(part), symbols]),
        )
        matched, rest, unseen = np.split(span, [len(part), 2 * len(part)])
        paths = self._paths(np.where(in_part, self.parent[group], group))
        return Matches(
            first_whole=np.append(0, np.cumsum((paths >= 0).sum(axis=1))),
            whole=paths[paths >= 0].astype(np.int32),
            first_part=np.append(0, np.cumsum(in_part)),
            part=part.astype(np.int32),
            matched=matched,
            rest=rest,
            unseen=unseen,
            spans=spans,
        )

    def _spans(
        self, low: np.ndarray, high: np.ndarray, symbols: np.ndarray
    ) -> tuple[Spans, np.ndarray]:
        if (multipliers := self.multipliers) is None:
            return Spans.of_runs(low, high)
        weights = multipliers.of_symbols(symbols, np.arange(multipliers.depth + 2))
        return Spans.of_weighted_runs(low, high, weights**multipliers.exponent)

    def _paths(self, groups: np.ndarray) -> np.ndarray:
        """A row for each group, from the root down to it, padded on the left with -1."""
        steps = [groups]
        while steps[-1].max() > 0:
            steps.append(np.where(steps[-1] >= 0, self.parent[steps[-1]], -1))
        return np.stack(steps[::-1], axis=1)
