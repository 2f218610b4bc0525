"""A part's choices, with their messages to each term. See csrc/nested/choices.h and kernels.h."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._core import choices as core
from .._core.forest import NO_PAST
from .._data.symbols import FIRST_CODE, START
from .._support.threads import Cancellation, run_tasks
from .design import Design
from .keys import Keys, whole_blocks
from .problem import Problem
from .symmetric import Symmetric

# Its multiples spread any run of numbers evenly, and alike in any part.
_GOLDEN = 0.6180339887498949
_STRETCH, _FORGETFUL_SHARE, _ENOUGH_CASES = 128, 1 / 8, 30_000  # with more, a smaller share will do
_SEGMENT = 2**14  # choices
_THREADED_CHOICES = 50_000  # with fewer, starting the threads takes longer than a pass


class Choices:
    def __init__(
        self,
        problem: Problem,
        design: Design,
        groups: dict[str, np.ndarray],
        sites: dict[str, np.ndarray],
        n_threads: int,
    ) -> None:
        self._n_threads = min(n_threads, len(sites["history"]) // _THREADED_CHOICES + 1)
        numbers = self._lay_out(problem, len(sites["history"]))
        rows = self._describe(problem, design, numbers)  # first, while there is most room
        layout, n = (self._start, self._weight), len(self._weight)
        self.terms: dict[str, Any] = {}
        self._residual = 0.0
        for name, by_case in sites.items():
            by_choice = np.zeros(n, np.int32)
            by_choice[numbers] = by_case[: len(numbers)]
            self.terms[name] = core.Link(*layout, by_choice)
        moved = np.zeros(n, np.float32)
        for name, group in groups.items():
            row = None if name == "repeats" else self._owner
            self.terms[name] = core.Regression(*layout, rows[name], row, group[self._fork], moved)

    def refit(self, name: str, damping: float) -> None:
        others = [term for other, term in self.terms.items() if other != name]
        self._residual += self._by_segment(self.terms[name].refit, others, damping).sum()

    def take_residual(self) -> float:
        """How much the refits have had to gain, since it was last taken."""
        residual, self._residual = self._residual, 0.0
        return residual

    def score(self, effects: list[str]) -> float:
        """The log probability of the cases, each left out, by the history and these effects."""
        return self._by_segment(self.terms["history"].score, [self.terms[e] for e in effects]).sum()

    # A tree term

    def add_up(self, name: str, totals: np.ndarray) -> None:
        totals[:] = 0
        self._each(self.terms[name].add_up, totals, whole_forks=True)

    def gather(self, name: str, at_sites: np.ndarray) -> None:
        self._each(self.terms[name].gather, at_sites)

    # A regression

    def precisions(self, name: str, shares: np.ndarray) -> tuple[Symmetric, np.ndarray]:
        term = self.terms[name]
        is_shared = name == "repeats"  # by forks, so each segment needs a sum of its own
        group = np.arange(len(term.group), dtype=np.int32) if is_shared else term.group
        own = shares[term.group] if is_shared else shares
        sums = np.zeros((len(own), term.width, term.width), np.float32), np.zeros((len(own), 2))
        self._each(term.precision, group, self._owner, self._luck, own, *sums, whole_forks=True)
        if is_shared:
            sums = _by_group(term, sums[0], len(shares)), _by_group(term, sums[1], len(shares))
        return Symmetric(sums[0]), sums[1]

    def set_leverages(self, name: str, covariances: Symmetric, typical: np.ndarray) -> None:
        self._each(self.terms[name].leverage, covariances.unpacked(), typical)

    def slopes(self, name: str, n_groups: int) -> np.ndarray:
        term = self.terms[name]
        self._each(term.slopes, slopes := np.zeros((len(term.group), term.width), np.float32))
        return _by_group(term, slopes, n_groups)

    def curvatures(self, name: str, directions: np.ndarray) -> np.ndarray:
        term = self.terms[name]
        return _by_group(term, self._by_segment(term.move, directions), len(directions))

    def step(self, name: str, steps: np.ndarray) -> None:
        self._each(self.terms[name].step, steps)

    def _lay_out(self, problem: Problem, n_choices: int) -> np.ndarray:
        """Returns the choices' numbers, case by case."""
        keys, tree = problem.keys, problem.tree
        responses = keys.codes[keys.places] - FIRST_CODE
        sizes = whole_blocks(tree.by_fork(np.bincount(responses, minlength=len(tree.counts))))
        first, n_segments, n = np.cumsum(sizes) - sizes, -(-sizes // _SEGMENT), sizes.sum()
        self._fork = np.arange(len(sizes)).repeat(n_segments)
        within = np.arange(len(self._fork)) - (np.cumsum(n_segments) - n_segments)[self._fork]
        self._start: np.ndarray = np.append(first[self._fork] + _SEGMENT * within, n).astype(
            np.int32
        )
        self._weight: np.ndarray = np.zeros(n, np.float32)
        self._owner: np.ndarray = np.zeros(n, np.int32)
        numbers, following = np.empty(n_choices, np.int32), first.astype(np.int32)
        core.number_choices(
            tree, responses, problem.weights, following, numbers, self._weight, self._owner
        )
        self._luck = (keys.places * _GOLDEN % 1 * 0.999999).astype(np.float32)
        cuts = np.searchsorted(self._start, np.linspace(0, n, 6 * self._n_threads - 4))
        at_forks = np.append(np.searchsorted(self._fork, self._fork), len(self._fork))[cuts]
        self._tasks = [list(pairwise(np.unique(each).tolist())) for each in (cuts, at_forks)]
        return numbers

    def _describe(self, problem: Problem, design: Design, numbers: np.ndarray) -> dict[str, Any]:
        keys, tree, counts = problem.keys, problem.tree, problem.tree.count_choices(problem.keys)
        recent = np.empty((len(keys.places), len(design.centre)), np.int8)
        repeats = np.zeros((len(self._weight) * design.repeats, core.N_REPEATS), np.int8)

        def describe(edges: tuple[int, int], poll: Cancellation) -> None:
            own, choices = slice(*edges), numbers[counts[: edges[0]].sum() :]
            cases = keys.codes, keys.places[own], problem.longest, choices
            core.describe(design, tree, *cases, recent[own], repeats, poll)

        if design.repeats or len(design.centre):
            edges = np.linspace(0, len(recent), self._n_threads + 1).astype(int)
            run_tasks(describe, list(pairwise(edges)), self._n_threads)
            codes, own = _forgetful_stretches(keys)
            cases = codes, keys.places[own], problem.longest, numbers[own.repeat(counts)]
            core.describe(design, tree, *cases, afresh := recent[own], repeats)
            recent[own] = afresh
        return {"repeats": repeats, "recent": recent, "covariates": problem.covariates}

    def _each(
        self, method: Callable[..., None], *arguments: Any, whole_forks: bool = False
    ) -> None:
        work = partial(method, *arguments)
        run_tasks(lambda task, _: work(*task), self._tasks[whole_forks], self._n_threads)

    def _by_segment(self, method: Callable[..., None], *arguments: Any) -> np.ndarray:
        self._each(method, *arguments, found := np.zeros(len(self._fork)))
        return found


def _forgetful_stretches(keys: Keys) -> tuple[np.ndarray, np.ndarray]:
    """Codes in which some stretches deep in a sequence have no past, and which cases those hold.

    From long sequences alone, the model would learn to lean on a long past. It would then predict a
    short prompt worse than the history does by itself.
    """
    starts = np.arange(0, len(keys.codes), _STRETCH)
    openings = np.flatnonzero(keys.codes == START.value)
    steps = starts - openings[np.searchsorted(openings, starts, "right") - 1]
    share = _FORGETFUL_SHARE * min(_ENOUGH_CASES / len(keys.codes), 1) ** 0.5
    is_chosen = (starts // _STRETCH * _GOLDEN % 1 < share) & (steps > 2 * _STRETCH)
    codes = keys.codes.copy()
    codes[starts[is_chosen]] = NO_PAST
    return codes, is_chosen[keys.places // _STRETCH] & (keys.places % _STRETCH > 0)


def _by_group(term: Any, by_segment: np.ndarray, n_groups: int) -> np.ndarray:
    (segments,) = np.nonzero(term.group >= 0)
    entries = np.ones(len(segments), by_segment.dtype), (term.group[segments], segments)
    adding = sparse.csr_array(entries, (n_groups, len(term.group)))
    width = int(np.prod(by_segment.shape[1:]))
    return (adding @ by_segment.reshape(-1, width)).reshape(n_groups, *by_segment.shape[1:])
