"""New sequences, as every model of sequences takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Timing(NamedTuple):
    """What a model takes from the times. The arrays are by code."""

    kind: str  # as in `Timestamps`
    waits: np.ndarray  # since the event before, or NaN for a sequence's first
    clocks: np.ndarray | None  # for dates: the seconds since Monday began
    rounding: float = 0  # how far off a wait may be

    def followed_by_unknown(self, n: int) -> "Timing":
        unknown = np.full(n, np.nan)
        clocks = None if self.clocks is None else np.append(self.clocks, unknown)
        return self._replace(waits=np.append(self.waits, unknown), clocks=clocks)


@dataclass(frozen=True)
class Passage:
    """Sequences laid end to end. Each symbol is a case, but for a context that opens a lone one."""

    codes: np.ndarray
    lengths: np.ndarray  # with the context
    n_context: int = 0
    from_start: bool = True  # or else what came before the codes is unknown
    values: Sequence[np.ndarray] = ()  # each covariate's, by case
    timing: Timing | None = None

    def __len__(self) -> int:
        return len(self.codes) - self.n_context
