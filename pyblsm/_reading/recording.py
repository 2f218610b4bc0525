"""What the readers hand on: sequences as codes, and all else that their files say of them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.log import Lines
from .._data.sequences import Sequences
from .times import Times


class Recording(NamedTuple):
    """Its ids, weights and covariates are those of a `Dataset`."""

    as_written: Sequences  # in which equal cells are not yet one symbol, as 1 and 1.0 are in a fit
    lines: Lines
    times: tuple[Times, ...] = ()  # by event, for each column of times. A gap has the one before it
    ids: list[Any] | None = None
    weights: np.ndarray | None = None
    covariates: pd.DataFrame | None = None
    earlier: pd.DataFrame | None = None  # by event, what describes that event itself
    groups: np.ndarray | None = None
    has_tables: bool = False  # among its sources

    @property
    def sequences(self) -> Sequences:
        return self.as_written.merged()

    @classmethod
    def joined(cls, parts: list["Recording"]) -> "Recording":
        """Without what other columns say. Only times of the same kinds can be joined."""
        sequences = Sequences.end_to_end([part.as_written for part in parts])
        lines, times = parts[0].lines, parts[0].times
        if len(parts) > 1:
            lines = Lines(*map(np.concatenate, zip(*(part.lines for part in parts), strict=True)))
            are_alike = len({tuple(each.kind for each in part.times) for part in parts}) == 1
            by_column = zip(*(part.times for part in parts), strict=True) if are_alike else ()
            times = tuple(map(Times.joined, by_column))
        ids = [each for part in parts for each in part.ids or ()]
        ids = ids if len(ids) == len(sequences.lengths) else list(range(len(sequences.lengths)))
        return cls(sequences, lines, times, ids, has_tables=any(part.has_tables for part in parts))
