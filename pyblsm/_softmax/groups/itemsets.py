"""The grouping of patterns that fix any few of some unordered columns.

A pattern is a tuple of (column, code) pairs, in the order of the columns.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pyblsm._core import itemsets as core
from pyblsm._core.chain import find_partitions
from pyblsm._support.limits import Budget, readable
from pyblsm._support.messages import Name, refusal

from .grouping import Design, Grouping, Leaves, Matches, Pattern, count_classes
from .spans import Spans

MEMBER_BYTES = 16  # for each row of each group, while the table grows and is copied
TALLY_BYTES = 64  # for each order of each group, while the spans are made
MAX_PATTERNS = 1e150  # times a squared scale, this still fits in a double
MIN_WHOLE_CASES = 10  # a group with fewer moves freely enough without trading with its parts
# Where many groups share fewer cases, the prior holds them, and trades cost more than they gain.
FEW_GROUPS = 200
LARGE_DATA = 2000


@dataclass(frozen=True)
class Rows:
    """The distinct training rows: see csrc/groups/itemsets.h."""

    codes: np.ndarray
    sizes: np.ndarray
    order: int
    min_cases: int
    compress: bool


class SetTable(NamedTuple):
    """See csrc/groups/set_table.h."""

    items: np.ndarray
    end: np.ndarray
    tallies: np.ndarray
    slots: np.ndarray


class Itemsets(Grouping):
    """A `Grouping` in which a group may hold many patterns of each order."""

    def __init__(
        self,
        codes: np.ndarray,
        order: int,
        min_cases: int,
        compress: bool,
        budget: Budget,
        weights: np.ndarray | None = None,
    ) -> None:
        self.weights = weights
        distinct, self.leaf_of_case = self.distinct(codes)
        sizes = np.bincount(self.leaf_of_case, weights).astype(float)
        self.order, self.compress = order, compress
        self.rows = Rows(np.ascontiguousarray(distinct.T), sizes, order, min_cases, compress)
        room = budget.work_bytes // 2
        max_groups = min(budget.max_groups, room // (TALLY_BYTES * (order + 1)))
        try:
            keys, members = core.build(self.rows, max_groups, min(room // MEMBER_BYTES, 2**30))
            self.keys = SetTable(*keys)
            if self.keys.tallies.sum() > MAX_PATTERNS:
                raise OverflowError
        except OverflowError:
            raise refusal(
                "{} columns at order {} give too many groups of patterns: there is room for "
                "{:,}, and {} to list their cases. Use a lower order or a higher {}, or "
                "raise {}.",
                codes.shape[1],
                order,
                max_groups,
                readable(room),
                Name("min_cases"),
                Name("max_memory"),
            ) from None
        self.members, self.end = members[0], members[1].astype(np.int32)
        self.first = np.append(0, self.end[:-1]).astype(np.int32)
        self.leaves = Leaves(self.first, self.end, self.members)
        present = self.keys.tallies > 0
        self.min_order, self.max_order = present.argmax(1), order - present[:, ::-1].argmax(1)
        self.n_patterns = int(self.keys.tallies.sum())
        n_subsets = sum(math.comb(codes.shape[1], size) for size in range(order + 1))
        self.most_parts = min(len(self.end), n_subsets)

    def design(self, responses: np.ndarray, n_classes: int) -> Design:
        counts = count_classes(self.leaf_of_case, responses, n_classes, self.weights)
        spans, span = Spans.of_counts(self.keys.tallies)
        design = Design(counts, self.first, self.end, span, spans, members=self.members)
        cases = design.cases_by_group()
        if len(span) > max(cases[0], FEW_GROUPS) and cases[0] < LARGE_DATA:
            return design
        n_wholes = max(np.count_nonzero(cases >= MIN_WHOLE_CASES), 1)
        wholes = np.argsort(-cases, kind="stable")[:n_wholes].astype(np.int32)
        # A full table needs fewer. With many columns, this keeps trading about as cheap as a pass.
        max_entries = len(self.members) + 2 * (self.order + 1) * len(span)
        search = (design, self.rows, wholes, self.min_order < self.order, max_entries)
        near = find_partitions(*search, near=True) if self.rows.min_cases > 1 else None
        exact = find_partitions(*search, near=False)
        return replace(design, partitions=exact, near_partitions=near)

    def parents(self) -> np.ndarray:
        find = cache(self.find)
        parents = np.zeros((len(self.end), max(self.min_order.max(), 1)), np.int32)
        for group in np.flatnonzero(self.min_order > 1).tolist():
            pattern = next(self.patterns(group))
            found = list(map(find, itertools.combinations(pattern, len(pattern) - 1)))
            parents[group] = np.resize(np.array(found), parents.shape[1])
        return parents

    def orders(self, group: int) -> np.ndarray:
        return self.keys.tallies[group].copy()

    def patterns(self, group: int) -> Iterator[Pattern]:
        if not self.compress:
            key = self.keys.items[self.keys.end[group - 1] if group else 0 : self.keys.end[group]]
            yield tuple(zip(key[0::2].tolist(), key[1::2].tolist(), strict=True))
            return
        # They are the choices among the columns that its rows share that shut out all other rows.
        codes, members = self.rows.codes, self.members[self.first[group] : self.end[group]]
        shared = np.flatnonzero((codes[:, members] == codes[:, members[:1]]).all(axis=1))
        values = codes[shared, members[0]]
        pairs = list(zip(shared.tolist(), values.tolist(), strict=True))
        others = np.delete(codes[shared] == values[:, None], members, axis=1)
        admitted = [int.from_bytes(np.packbits(row).tobytes()) for row in others]
        everyone = int.from_bytes(np.packbits(np.ones(others.shape[1], bool)).tobytes())
        for order in np.flatnonzero(self.keys.tallies[group]).tolist():
            for choice in _excluding_choices(admitted, everyone, order):
                yield tuple(pairs[number] for number in choice)

    def find(self, pattern: Pattern) -> int | None:
        # The pattern is the only one of its order that a case with no other known value has.
        case = np.full((1, len(self.rows.codes)), -1, np.int32)
        for column, code in pattern:
            case[0, column] = code
        _, groups, counts = core.match(self.rows, self.keys, case)
        found = groups[(groups >= 0) & (counts[:, len(pattern)] > 0)]
        return int(found[0]) if len(found) else None

    def distinct(self, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, row_of_case = np.unique(cases, axis=0, return_inverse=True)
        return rows, row_of_case.reshape(-1)

    def match(self, keys: np.ndarray, poll: Callable[[], None] | None = None) -> Matches:
        case, group, matched = core.match(self.rows, self.keys, keys, poll)
        rest = np.maximum(self.keys.tallies[group] - matched, 0)
        unseen = np.zeros((len(keys), self.order + 1))
        unseen[case[group < 0]] = matched[group < 0]
        part = (group >= 0) & rest.any(axis=1)
        whole = (group >= 0) & ~part
        spans, span = Spans.of_counts(np.vstack([matched[part], rest[part], unseen]))
        n_parts, starts = part.sum(), np.arange(len(keys) + 1)
        return Matches(
            first_whole=np.searchsorted(case[whole], starts),
            whole=group[whole],
            first_part=np.searchsorted(case[part], starts),
            part=group[part],
            matched=span[:n_parts],
            rest=span[n_parts : 2 * n_parts],
            unseen=span[2 * n_parts :],
            spans=spans,
        )


def _excluding_choices(admitted: list[int], everyone: int, size: int) -> Iterator[tuple[int, ...]]:
    """The ways to choose `size` of some bit sets so that nothing is in them all."""
    by_the_rest = [*itertools.accumulate(reversed(admitted), operator.and_, initial=everyone)][::-1]

    def extend(chosen: tuple[int, ...], start: int, left: int) -> Iterator[tuple[int, ...]]:
        if len(chosen) == size:
            if not left:
                yield chosen
            return
        for number in range(start, len(admitted) - (size - len(chosen)) + 1):
            if left & by_the_rest[number]:
                return
            yield from extend((*chosen, number), number + 1, left & admitted[number])

    return extend((), 0, everyone)
