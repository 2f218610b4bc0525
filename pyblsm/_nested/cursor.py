"""A stream's place in a nested model. Its reader keeps the past, so no step reads that again."""

import numpy as np

from .._core import nested as core
from .._data.passage import Passage
from .._data.symbols import MISSING
from .._questions.predictor import Cursor, Values
from .fit import NestedFit

_LEAST_ROOM = 256  # symbols. Each new cursor has room for as many again as it has read


class NestedCursor(Cursor):
    def __init__(self, fit: NestedFit, before: Passage) -> None:
        cases = fit.cases_of(before)
        self._cases = cases._replace(longest=2 * len(cases.codes) + _LEAST_ROOM)
        self._tree, self._bins, model = fit.tree, fit.bins, fit.core_for(cases)
        self._takes_gaps = model is not fit.core or not any(term.reach for term in fit.terms)
        self._needs_steps = any(term.reads_step and not term.source for term in fit.terms)
        fit.prepare(None)
        self._core = core.Cursor(model, self._cases)
        self._core.stand(self._cases)

    def take_values(self, values: Values) -> None:
        self._core.take_rows(self._cases._replace(values=values))

    def row(self) -> np.ndarray:
        return self._core.row()

    def top(self, n: int, allowed: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        return self._core.top_here(self._tree.count_offered(allowed), n)

    def can_push(self, code: int) -> bool:
        is_new_gap = code == MISSING.value and not self._takes_gaps
        return self._core.room > 1 and not (is_new_gap or self._needs_steps)

    def push(self, code: int, wait: float, clock: float) -> float:
        if (bins := self._bins) is None:
            return self._core.push(code, wait, clock, 0)
        return self._core.push(code, float(bins.snap(np.array(wait))), clock, bins.unit)
