from collections.abc import Callable
from typing import Any

from numpy import ndarray

from .nested import Reader

_Poll = Callable[[], None] | None
PERIODS: int

def trace_moments(
    waits: ndarray, clocks: ndarray | None, lengths: ndarray, from_start: bool, unit: float
) -> ndarray:
    """See csrc/nested/moment.h."""

class EventReader:
    """See csrc/nested/waits.h and simulate.h. Only `scores` can do without the symbols' reader."""

    def __init__(
        self, symbols: Reader | None, waits: Reader | None, bins: Any, end: int
    ) -> None: ...
    def scores(self, cases: Any, *by_case: Any) -> None:
        """The waits, lessons, log densities and p-values, and then the poll."""
    def quantiles(self, cases: Any, levels: ndarray, quantiles: ndarray, poll: _Poll) -> None: ...
    def simulate(
        self,
        cases: Any,
        horizon: Any,
        silences: ndarray,
        shows_endings: bool,
        seeds: ndarray,
        limits: ndarray | None,
        sums: ndarray | None,
        poll: _Poll,
    ) -> tuple[ndarray, ndarray, ndarray]:
        """The futures' lengths, and their events' classes and times."""
