"""A part's choices, at which the terms meet. See csrc/nested/choices.h and kernels.h."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._core import choices as core
from .._data.symbols import FIRST_CODE
from .._support.threads import run_tasks
from .cases import whole_blocks
from .problem import Problem

_CACHED_CASES = 2**13  # whose rows fit in a processor's cache
_SHORTEST_SEGMENT = 1024  # choices, unless it is a fork's last
_THREADED_CHOICES = 50_000  # with fewer, starting the threads takes longer than a pass
_LARGE = 10**6


class Choices:
    def __init__(self, problem: Problem, order: np.ndarray, n_threads: int) -> None:
        """`order` lists the cases by their *places*."""
        tree, responses, by_fork = problem.tree, problem.responses[order], problem.count_by_fork()
        sizes, lengths = whole_blocks(by_fork), tree.count_choices(responses)
        first, n = np.cumsum(sizes) - sizes, sizes.sum()
        self.order = order
        self.starts = np.empty_like(order)  # by case: where its choices are in `numbers`
        self.starts[order] = np.cumsum(lengths, dtype=np.int32) - lengths
        self.owner, self.numbers = np.zeros(n, np.int32), np.zeros(n, np.int32)
        ranks = tree.rank_of[responses - FIRST_CODE]
        core.number_choices(tree, ranks, first.astype(np.int32), self.numbers, self.owner)
        self.scratch = self.numbers.view(np.float32)  # after `close`
        self.cavities = np.zeros((n, 2), np.float32)
        self.leverage = np.zeros(len(by_fork), np.float32)
        self.weight = problem.weights
        if self.weight is not None:
            self.weight = self.weight[order].clip(1e-12).astype(np.float32)

        # Segments of the same cases come together, so that a pass finds their rows in the cache.
        segments = _cut_forks(first, by_fork, _CACHED_CASES / max(len(order), _CACHED_CASES))
        middle_places = self.owner[segments[:, :2].sum(axis=1) // 2] & (2**31 - 1)
        self.segments = segments[np.argsort(middle_places, kind="stable")]
        self.n_threads = min(n_threads, n // _THREADED_CHOICES + 1)
        self._runs = self._cut(self.segments, np.arange(len(segments)))

    def close(self) -> None:
        """All the terms have been added. What that took goes, before the sweeps take theirs."""
        del self.starts, self.numbers
        if len(self.owner) > _LARGE:
            core.release_memory()

    def run(
        self, method: Callable[..., None], *arguments: Any, runs: list[np.ndarray] | None = None
    ) -> None:
        """Call a pass of the core on all the segments, a run of them at a time."""
        runs = runs or [self.segments[run] for run in self._runs]
        run_tasks(lambda segments, _: method(*arguments, segments), runs, self.n_threads)

    def by_segment(
        self, method: Callable[..., None], *arguments: Any, width: int = 0
    ) -> np.ndarray:
        """Of a pass that finds a number for each, or a row of this `width`."""
        n = len(self.segments)
        found = np.zeros((n, width), np.float32) if width else np.zeros(n)

        def work(run: slice, _: Any) -> None:
            method(*arguments, self.segments[run], found[run])

        run_tasks(work, self._runs, self.n_threads)
        return found

    def keep_apart(self, by_fork: np.ndarray) -> list[np.ndarray]:
        """Runs of segments, of which only one has the forks of each label."""
        labels = by_fork[self.segments[:, 2]]
        order = np.lexsort((self.segments[:, 0], labels))
        segments = self.segments[order]
        return [segments[run] for run in self._cut(segments, labels[order])]

    def _cut(self, segments: np.ndarray, labels: np.ndarray) -> list[slice]:
        """Into a few runs for each thread, and only where the rising labels change."""
        ends = np.cumsum(segments[:, 1] - segments[:, 0])
        cuts = np.searchsorted(ends, np.linspace(0, ends[-1], 8 * self.n_threads - 7, False))
        cuts = np.unique(np.searchsorted(labels, labels[cuts])).tolist()
        return [slice(*each) for each in pairwise([*cuts, len(segments)])]


def _cut_forks(first: np.ndarray, sizes: np.ndarray, share: float) -> np.ndarray:
    """Into segments of about this share of a fork's choices."""
    lengths = whole_blocks((share * sizes).astype(int)).clip(_SHORTEST_SEGMENT)
    counts = -(-sizes // lengths)
    fork = np.arange(len(sizes)).repeat(counts)
    within = np.arange(len(fork)) - (np.cumsum(counts) - counts)[fork]
    starts = first[fork] + within * lengths[fork]
    ends = np.minimum(starts + lengths[fork], (first + sizes)[fork])
    return np.column_stack([starts, ends, fork]).astype(np.int32)
