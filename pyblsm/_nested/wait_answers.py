"""What the model of waits answers. See csrc/nested/waits.h."""

import numpy as np

from .._core import nested as core
from .._core.futures import EventReader
from .._data.passage import Passage
from .._data.symbols import END
from .._support.threads import Cancellation
from .cases import Cases
from .fit import NestedFit
from .sharing import share_out
from .simulator import event_reader


class WaitPredictor:
    """Its answers are by case, and NaN for those with no wait: END, and a sequence's first."""

    def __init__(
        self, fit: NestedFit, cases: Passage, n_threads: int, lessons: np.ndarray | None = None
    ) -> None:
        assert fit.waits and cases.timing
        self._fit, self._waits, self._n_threads = fit, fit.waits, n_threads
        classes, self.waits = fit.training.classes, cases.timing.waits[cases.n_context :].copy()
        if classes.has_end:
            self.waits[cases.codes[cases.n_context :] == classes.code(END)] = np.nan
        self._has_wait = ~np.isnan(self.waits)
        self._lessons = None if lessons is None else lessons[self._has_wait]
        self.waits = fit.waits.bins.snap(self.waits)
        self._cases = fit.cases_of(cases).take(self._has_wait)
        fit.waits.prepare(None)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Whatever the symbol will be."""
        fit, cases = self._fit, self._cases
        found = np.empty((len(cases.offsets), len(levels)))
        fit.prepare(cases)

        def fill(reader: EventReader, some: Cases, out: np.ndarray, poll: Cancellation) -> None:
            reader.quantiles(some, levels, out, poll)

        share_out(
            fill, lambda: event_reader(fit, cases, True, 1), cases, [found], 500, self._n_threads
        )
        return self._by_case(found)

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Given the symbol: the log density, and the chance of a wait at least so long."""
        cases, waits = self._cases._replace(offsets=self._cases.offsets + 1), self._waits
        logs, p_values = np.empty((2, len(cases.offsets)))

        def reader() -> EventReader:
            return EventReader(None, core.Reader(waits.core, cases), waits.bins, -1)

        arrays = [self.waits[self._has_wait], self._lessons, logs, p_values]
        share_out(EventReader.scores, reader, cases, arrays, 20, self._n_threads)
        return self._by_case(logs), self._by_case(p_values)

    def _by_case(self, found: np.ndarray) -> np.ndarray:
        spread = np.full((len(self.waits), *found.shape[1:]), np.nan)
        spread[self._has_wait] = found
        return spread
