"""The nested model's answers. Only whole rows and intervals visit every fork."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from .._core.forest import MAX_PATH, NO_PAST
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, START
from .._questions.predictor import BLOCK_NUMBERS, Block, Moves, Predictor, Reader, Scores, Values
from .._support.threads import Cancellation, run_tasks
from .fit import NestedFit
from .keys import Cases

_TASK_WORK = 20_000  # forks to visit, below which a thread is not worth starting
_LARGEST_TASK = 2**20  # cases
_RUN = 1024  # symbols that are generated at once


class NestedPredictor(Predictor):
    def __init__(self, fit: NestedFit, n_threads: int) -> None:
        self.fit, self._n_threads = fit, n_threads
        self.classes, self.reach = fit.training.classes, fit.order

    def scores(self, cases: Passage, responses: np.ndarray, need_hits: bool) -> Scores:
        return self.scores_of(Cases.of(cases), responses, need_hits)

    def scores_of(self, cases: Cases, responses: np.ndarray, need_hits: bool) -> Scores:
        logs, hits = np.zeros(len(responses)), np.zeros(len(responses), bool)
        responses = responses.astype(np.int32)
        self._share(self.fit.core.scores, cases, 10, responses, logs, hits if need_hits else None)
        return Scores(logs, hits)

    def top(self, cases: Passage, n: int) -> tuple[np.ndarray, np.ndarray]:
        numbers, chances = np.empty((len(cases), n), np.int32), np.empty((len(cases), n))
        self._share(self.fit.core.top, Cases.of(cases), 10 * n, numbers, chances)
        return numbers, chances

    def blocks(self, cases: Passage) -> Iterator[Block]:
        new, size = Cases.of(cases), BLOCK_NUMBERS // len(self.classes) + 1
        for start in range(0, len(cases), size):
            rows = self.rows(new.take(slice(start, start + size)))
            yield Block(start + np.arange(len(rows)), np.arange(len(rows)), rows)

    def rows(self, cases: Cases) -> np.ndarray:
        rows = np.empty((len(cases.places), len(self.classes)))
        self._share(self.fit.core.rows, cases, len(self.classes), rows)
        return rows

    def intervals(self, cases: Passage, level: float) -> np.ndarray:
        draws = _normal_draws(int(np.clip(np.ceil(np.log2(50 / (1 - level))), 9, 15)))
        bounds = np.empty((len(cases), len(self.classes), 2))

        def fill(some: Cases, out: np.ndarray, poll: Cancellation) -> None:
            self.fit.core.intervals(some, level, draws, out, poll)

        self._share(fill, Cases.of(cases), 100 * len(self.classes), bounds)
        return bounds

    def parts(self, cases: Cases, responses: np.ndarray) -> np.ndarray:
        """Cases x orders: the squares of what each adds to the logits on the response's path."""
        squares = np.zeros((len(responses), self.fit.order))
        self._share(self.fit.core.parts, cases, 10 * self.fit.order, responses, squares)
        return squares

    def reader(self, cases: Passage, starts: np.ndarray) -> Reader:
        codes, places = Cases.of(cases).take(starts)
        windows = codes[np.maximum(places[:, None] - np.arange(self.reach + 1, 0, -1), 0)]
        windows[:, 0] = START.value if cases.from_start else NO_PAST
        return _WindowReader(self, windows)

    def _share(
        self, work: Callable[..., None], cases: Cases, n_forks: int, *by_case: np.ndarray | None
    ) -> None:
        """Call `work` on parts of the cases and of the arrays, in several threads."""
        n = len(cases.places)
        n_tasks = max(min(self._n_threads, n * n_forks // _TASK_WORK, n), n // _LARGEST_TASK + 1)

        def do(task: int, poll: Cancellation) -> None:
            part = slice(n * task // n_tasks, n * (task + 1) // n_tasks)
            work(
                cases.take(part), *(each if each is None else each[part] for each in by_case), poll
            )

        run_tasks(do, range(n_tasks), self._n_threads)


@lru_cache(2)
def _normal_draws(log2_n: int) -> np.ndarray:
    """Depths x draws, from Sobol's sequence, which errs far less than random ones do."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(MAX_PATH, seed=0).random_base2(log2_n).T
    return np.ascontiguousarray(ndtri((np.floor(points * 2**log2_n) + 0.5) / 2**log2_n))


@dataclass(frozen=True)
class _WindowReader(Reader):
    predictor: NestedPredictor
    windows: np.ndarray  # paths x (order + 1): the latest codes, oldest first

    def probabilities(self, values: Values) -> np.ndarray:
        n, width = self.windows.shape
        places = np.arange(1, n + 1, dtype=np.int32) * width
        return self.predictor.rows(Cases(self.windows.ravel(), places))

    def after(self, moves: Moves) -> Reader:
        kept = self.windows[moves.source[moves.examples], 1:]
        return replace(self, windows=np.column_stack([kept, moves.code[moves.examples]]))

    def __getitem__(self, paths: np.ndarray) -> Reader:
        return replace(self, windows=self.windows[paths])

    def draws(self, n: int, values: Values, rng: np.random.Generator) -> Iterator[int]:
        (codes,), width = self.windows, self.windows.shape[1]
        for start in range(0, n, _RUN):
            places = width + np.arange(min(_RUN, n - start), dtype=np.int32)
            codes = np.append(codes[-width:], places * 0)
            self.predictor.fit.core.generate(Cases(codes, places), rng.bit_generator)
            yield from (codes[width:] - FIRST_CODE).tolist()
