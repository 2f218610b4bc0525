"""Sequences, laid out as the core reads histories. See csrc/nested/keys.h."""

from typing import NamedTuple

import numpy as np

from .._core.forest import MAX_FACTORED, NO_PAST
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, START


class Keys(NamedTuple):
    """The training cases of a tree term. The code at a case's place is its response."""

    codes: np.ndarray
    places: np.ndarray
    n_codes: int
    order: int
    factor_depth: int

    @classmethod
    def of_histories(cls, passage: Passage, n_classes: int, order: int) -> "Keys":
        codes = padded(passage)
        places = np.arange(len(codes), dtype=np.int32)[codes >= FIRST_CODE]
        return cls(codes, places, FIRST_CODE + n_classes, order, min(order, MAX_FACTORED))


class Cases(NamedTuple):
    """New ones."""

    codes: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, passage: Passage) -> "Cases":
        sequence = np.arange(1, len(passage.lengths) + 1, dtype=np.int32).repeat(passage.lengths)
        places = np.arange(len(sequence), dtype=np.int32) + sequence
        return cls(padded(passage), places[passage.n_context :])

    def take(self, rows: slice | np.ndarray) -> "Cases":
        return self._replace(places=self.places[rows])


def padded(passage: Passage) -> np.ndarray:
    starts = np.cumsum(passage.lengths) - passage.lengths
    return np.insert(passage.codes, starts, START.value if passage.from_start else NO_PAST)
