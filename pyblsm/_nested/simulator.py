"""The nested model's futures, drawn on threads. See csrc/nested/simulate.h."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import nested as core
from .._core.futures import EventReader
from .._questions.futures import EndlessError, Futures, Horizon, Outset, Simulator
from .._support.threads import Cancellation, run_tasks
from .cases import Cases

if TYPE_CHECKING:
    from .fit import NestedFit

BLOCK = 256  # futures from one start that are spread evenly together, and that one thread draws
_MOST_UNDONE = 256  # steps. After a longer future, its context is read anew
_TASK_STEPS = 2000  # below which a thread is not worth starting


def event_reader(
    fit: "NestedFit", cases: Cases, with_waits: bool, n_undone: int, n_ahead: int = 0
) -> EventReader:
    waits, room = fit.waits if with_waits else None, (n_undone, n_ahead)
    return EventReader(
        core.Reader(fit.core_for(cases), cases, *room),
        core.Reader(waits.core, cases, *room) if waits else None,
        waits and waits.bins,
        max(fit.training.classes.end, -1),
    )


class NestedSimulator(Simulator):
    def __init__(self, fit: "NestedFit", n_threads: int) -> None:
        self._fit, self._n_threads = fit, n_threads
        self.has_times = fit.waits is not None
        self.symbols_need_times = any(term.effect() == "time" for term in fit.terms)

    def futures(
        self, outset: Outset, horizon: Horizon, rng: np.random.Generator, with_times: bool
    ) -> Futures:
        found = self._draw(outset, horizon, rng, with_times, adds_up=False)
        lengths, classes, times = (np.concatenate([each[n] for each in found]) for n in range(3))
        lengths = lengths.reshape(len(outset.starts), horizon.n_draws)
        return Futures(lengths, classes, times if with_times else None)

    def add_predictions(
        self, outset: Outset, horizon: Horizon, rng: np.random.Generator
    ) -> np.ndarray:
        return np.sum(
            [each[3] for each in self._draw(outset, horizon, rng, False, adds_up=True)], 0
        )

    def _draw(
        self,
        outset: Outset,
        horizon: Horizon,
        rng: np.random.Generator,
        with_times: bool,
        adds_up: bool,
    ) -> list[tuple[Any, ...]]:
        """A tuple for each task. Each block has its own seed, so the threads change no result."""
        fit, with_waits = self._fit, with_times or self.symbols_need_times
        fit.prepare(None)
        if fit.waits and with_waits:
            fit.waits.prepare(None)
        n_blocks = 1 if horizon.n_draws % BLOCK else horizon.n_draws // BLOCK
        horizon = horizon._replace(n_draws=horizon.n_draws // n_blocks)
        start_of = np.arange(len(outset.starts)).repeat(n_blocks)
        seeds, silences = rng.integers(2**63, size=len(start_of)), outset.silences[start_of]
        if fit.waits:
            silences = fit.waits.bins.snap(silences)
        n_steps = len(start_of) * horizon.n_draws * min(horizon.steps, 10)
        n_tasks = len(start_of) if adds_up else min(len(start_of), n_steps // _TASK_STEPS + 1, 64)
        edges = np.linspace(0, len(start_of), n_tasks + 1).astype(int)
        starts = fit.cases_of(outset.cases).take(outset.starts)
        limits = None if adds_up else fit.frozen.longest_cycles  # a forecast is the model's own
        found, readers = dict[int, tuple[Any, ...]](), list[EventReader]()

        def draw(task: tuple[int, int], poll: Cancellation) -> None:
            own, n_undone = slice(*task), min(horizon.steps, _MOST_UNDONE)
            cases = self._by_step(starts, outset, start_of[own], horizon.steps)
            try:
                reader = readers.pop()
            except IndexError:
                reader = event_reader(fit, cases, with_waits, n_undone, horizon.steps)
            sums = np.zeros((horizon.steps, len(fit.training.classes))) if adds_up else None
            known = silences[own], outset.shows_endings
            drawn = reader.simulate(cases, horizon, *known, seeds[own], limits, sums, poll)
            for block in np.flatnonzero(drawn[0][:, 0] < 0):
                raise EndlessError(int(start_of[own][block]))
            found[task[0]] = *drawn, sums
            readers.append(reader)

        run_tasks(draw, list(pairwise(edges.tolist())), self._n_threads)
        return [found[first] for first in sorted(found)]

    def _by_step(self, starts: Cases, outset: Outset, some: np.ndarray, steps: int) -> Cases:
        """Each start as a case for each step that has rows of its own."""
        has_steps = any(term.reads_step and not term.source for term in self._fit.terms)
        n_given = outset.values[0].shape[1] if outset.values else 1
        ahead = np.arange(steps if has_steps else min(n_given, steps))
        values = [each[some][:, ahead.clip(max=n_given - 1)].ravel() for each in outset.values]
        cases = starts._replace(values=()).take(some.repeat(len(ahead)))._replace(values=values)
        if not has_steps:
            return cases
        first = cases.step_numbers()
        later = np.where(first > 0, first + np.tile(ahead, len(some)), 0)
        return cases._replace(steps=later.astype(np.int32))
