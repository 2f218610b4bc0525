"""A part's choices, with their messages to each term. See csrc/nested/choices.h and kernels.h."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._core import choices as core
from .._data.symbols import FIRST_CODE
from .._support.threads import run_tasks
from .cases import whole_blocks
from .problem import Problem

# Its multiples spread any run of numbers evenly between 0 and 1, and alike in any part.
GOLDEN = 0.6180339887498949
_SEGMENT = 2**14  # choices
_THREADED_CHOICES = 50_000  # with fewer, starting the threads takes longer than a pass


class Choices:
    def __init__(self, problem: Problem, n_threads: int) -> None:
        tree, responses = problem.tree, problem.responses - FIRST_CODE
        by_fork = problem.count_by_fork()
        sizes = whole_blocks(by_fork)
        first, n_segments, n = np.cumsum(sizes) - sizes, -(-sizes // _SEGMENT), sizes.sum()
        self.fork = np.arange(len(sizes)).repeat(n_segments)  # by segment
        within = np.arange(len(self.fork)) - (np.cumsum(n_segments) - n_segments)[self.fork]
        self.start = np.append(first[self.fork] + _SEGMENT * within, n).astype(np.int32)
        self.weight, self.case = np.zeros(n, np.float32), np.zeros(n, np.int32)  # by choice
        self.numbers = np.empty(by_fork.sum(), np.int32)  # of the choices, case by case
        arrays = first.astype(np.int32), self.numbers, self.weight, self.case
        core.number_choices(tree, responses, problem.weights, *arrays)
        self.messages: dict[str, Any] = {}  # by term
        self._residual, self._scratch = 0.0, np.zeros(0, np.float32)

        self.n_threads = min(n_threads, n // _THREADED_CHOICES + 1)
        cuts = np.searchsorted(self.start, np.linspace(0, n, 6 * self.n_threads - 4))
        at_forks = np.append(np.searchsorted(self.fork, self.fork), len(self.fork))[cuts]
        self._tasks = [list(pairwise(np.unique(each).tolist())) for each in (cuts, at_forks)]

    def scratch(self, n: int) -> np.ndarray:
        """Floats that are a term's own during its turn."""
        if len(self._scratch) < n:
            self._scratch = np.zeros(n, np.float32)
        return self._scratch[:n]

    def release(self) -> None:
        vars(self).clear()

    def refit(self, term: str, damping: float) -> None:
        """Renew the messages to one term, from the cavities of them all."""
        others = [each for name, each in self.messages.items() if name != term]
        self._residual += self.by_segment(self.messages[term].refit, others, damping).sum()

    def take_residual(self) -> float:
        """How much the refits have had to gain, since it was last taken."""
        residual, self._residual = self._residual, 0.0
        return residual

    def score(self, terms: list[str]) -> float:
        first, *others = (self.messages[term] for term in terms)
        return self.by_segment(first.score, others).sum()

    def run(self, method: Callable[..., None], *arguments: Any, whole_forks: bool = False) -> None:
        """Call a method of the core on all the segments, a run of them at a time."""
        work = partial(method, *arguments)
        run_tasks(lambda task, _: work(*task), self._tasks[whole_forks], self.n_threads)

    def by_segment(self, method: Callable[..., None], *arguments: Any) -> np.ndarray:
        self.run(method, *arguments, found := np.zeros(len(self.fork)))
        return found
