"""The nested model's answers. Only whole rows and intervals visit every fork."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._core import nested as core
from .._core.forest import MAX_PATH
from .._data.passage import Passage
from .._questions.offers import EVERYTHING, Offer
from .._questions.predictor import (
    BLOCK_NUMBERS,
    Block,
    Cursor,
    Moves,
    Predictor,
    Reader,
    Scores,
    Standings,
    Values,
)
from .._support.threads import Cancellation
from .cases import Cases
from .cursor import NestedCursor
from .fit import NestedFit
from .live import ready_to_learn
from .sharing import share_out
from .simulator import NestedSimulator
from .wait_answers import WaitPredictor

OWN_PAST = 64  # symbols beyond the reach, that effects see as each path supposes them


class NestedPredictor(Predictor):
    def __init__(self, fit: NestedFit, n_threads: int, lessons: np.ndarray | None = None) -> None:
        """With `lessons`, the fit's recent table must be this predictor's alone."""
        self.fit, self._n_threads, self._lessons = fit, n_threads, lessons
        self.corpus, self.classes = fit.training, fit.training.classes
        self.reach = max(term.reach for term in fit.terms)
        self.rereads = any(term.is_effect for term in fit.terms)
        self.most_supposed = self.reach + (OWN_PAST if self.rereads else 1)
        self.simulator = NestedSimulator(fit, n_threads)

    def learning(self, lessons: np.ndarray) -> "NestedPredictor":
        return NestedPredictor(ready_to_learn(self.fit, len(lessons)), 1, lessons)

    def waits(self, cases: Passage) -> WaitPredictor | None:
        return (
            WaitPredictor(self.fit, cases, self._n_threads, self._lessons)
            if self.fit.waits
            else None
        )

    def scores(self, cases: Passage, responses: np.ndarray, need_hits: bool) -> Scores:
        return self.scores_of(self.fit.cases_of(cases), responses, need_hits)

    def scores_of(self, cases: Cases, responses: np.ndarray, need_hits: bool) -> Scores:
        logs, hits = np.zeros(len(responses)), np.zeros(len(responses), bool)
        if need_hits and self.classes.has_other:  # the core's hits let OTHER compete
            self._score(cases, responses, logs, None, None, best := np.zeros(len(logs), np.int32))
            return Scores(logs, best == responses)
        self._score(cases, responses, logs, hits if need_hits else None, None, None)
        return Scores(logs, hits)

    def standings(self, cases: Passage, responses: np.ndarray) -> Standings:
        (logs, p_values), best = np.zeros((2, len(cases))), np.zeros(len(cases), np.int32)
        self._score(self.fit.cases_of(cases), responses, logs, None, p_values, best)
        return Standings(logs, p_values, best)

    def _score(self, cases: Cases, responses: np.ndarray, *found: np.ndarray | None) -> None:
        def fill(reader: core.Reader, *arguments: Any) -> None:
            reader.scores(self.classes.other, *arguments)

        self._share(fill, cases, 10, responses.astype(np.int32), self._lessons, *found)

    def top(
        self, cases: Passage, n: int, offer: Offer = EVERYTHING, only: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        own = self.fit.cases_of(cases) if only is None else self.fit.cases_of(cases).take(only)
        shape, n_offered = (len(own.offsets), n), self.fit.tree.count_offered(offer.allowed)
        numbers, chances = np.empty(shape, np.int32), np.empty(shape)

        def fill(reader: core.Reader, *arguments: Any) -> None:
            reader.top(n_offered, offer.excludes_seen, *arguments)

        self._share(fill, own, 10 * n, numbers, chances)
        return numbers, chances

    def cursor(self, before: Passage) -> Cursor:
        return NestedCursor(self.fit, before)

    def blocks(self, cases: Passage) -> Iterator[Block]:
        new, size = self.fit.cases_of(cases), BLOCK_NUMBERS // len(self.classes) + 1
        readers: dict[int, core.Reader] = {}  # which keep their offsets from block to block
        for start in range(0, len(cases), size):
            rows = self.rows(new.take(slice(start, start + size)), readers)
            yield Block(start + np.arange(len(rows)), np.arange(len(rows)), rows)

    def rows(self, cases: Cases, readers: dict[int, core.Reader] | None = None) -> np.ndarray:
        rows = np.empty((len(cases.offsets), len(self.classes)))
        self._share(core.Reader.rows, cases, len(self.classes), rows, readers=readers)
        return rows

    def intervals(self, cases: Passage, level: float) -> np.ndarray:
        draws = _normal_draws(int(np.clip(np.ceil(np.log2(50 / (1 - level))), 9, 15)))
        bounds = np.empty((len(cases), len(self.classes), 2))

        def fill(reader: core.Reader, some: Cases, out: np.ndarray, poll: Cancellation) -> None:
            reader.intervals(some, level, draws, out, poll)

        self._share(fill, self.fit.cases_of(cases), 100 * len(self.classes), bounds)
        return bounds

    def parts(self, cases: Cases, responses: np.ndarray) -> np.ndarray:
        """Cases x (orders and other terms): the squares of what each adds on the way."""
        squares = np.zeros((len(responses), self.fit.order + len(self.fit.terms) - 1))
        self._share(core.Reader.parts, cases, 10 * squares.shape[1], responses, squares)
        return squares

    def reader(self, cases: Passage, starts: np.ndarray) -> Reader:
        every, supposed = (
            self.fit.cases_of(replace(cases, values=())),
            np.empty((len(starts), 0), np.int32),
        )
        own = every.take(starts)._replace(supposed=supposed)
        return _PathReader(self, own, starts, every.moments, {})

    def _share(
        self,
        work: Callable[..., None],
        cases: Cases,
        n_forks: int,
        *by_case: np.ndarray | None,
        readers: dict[int, core.Reader] | None = None,
    ) -> None:
        """Call `work` on parts of the cases and of the arrays, in several threads."""
        most_supposed = 0 if cases.supposed is None else self.most_supposed
        self.fit.prepare(cases)

        def new_reader() -> core.Reader:
            return core.Reader(self.fit.core_for(cases), cases, most_supposed)

        share_out(work, new_reader, cases, by_case, n_forks, self._n_threads, readers)


@lru_cache(2)
def _normal_draws(log2_n: int) -> np.ndarray:
    """Depths x draws, from Sobol's sequence, which errs far less than random ones do."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(MAX_PATH, seed=0).random_base2(log2_n).T
    return np.ascontiguousarray(ndtri((np.floor(points * 2**log2_n) + 0.5) / 2**log2_n))


@dataclass(frozen=True)
class _PathReader(Reader):
    predictor: NestedPredictor
    cases: Cases  # a path each
    numbers: np.ndarray  # of the cases that the paths stand before
    moments: np.ndarray | None  # of all the cases
    readers: dict[int, core.Reader]  # which only save reading the contexts again

    def probabilities(self, values: Values) -> np.ndarray:
        moments = None if self.moments is None else self.moments[self.numbers]
        return self.predictor.rows(
            self.cases._replace(values=values, moments=moments), self.readers
        )

    def after(self, moves: Moves) -> Reader:
        kept = self[moves.source[moves.examples]]
        cases = kept.cases
        assert cases.supposed is not None
        supposed = np.column_stack([cases.supposed, moves.code[moves.examples]])
        if supposed.shape[1] > self.predictor.most_supposed:
            # The oldest is read as the data has it, known or not, so no step costs more than this.
            cases, supposed = cases._replace(offsets=cases.offsets + 1), supposed[:, 1:].copy()
        return replace(self, cases=cases._replace(supposed=supposed), numbers=kept.numbers + 1)

    def __getitem__(self, paths: np.ndarray) -> "_PathReader":
        return replace(self, cases=self.cases.take(paths), numbers=self.numbers[paths])
