"""Sequences, laid out as the core reads histories. See csrc/nested/keys.h."""

from typing import Any, NamedTuple

import numpy as np

from .._core.choices import POSITION_KEYS, list_positions
from .._core.forest import MAX_FACTORED, NO_PAST
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, START
from .._support.limits import TooLargeError

_POSITION_CODES = 256
_BITS = np.array([8] * (POSITION_KEYS - 1) + [18, 18])  # of a position's keys and response
_SHIFTS = np.cumsum(_BITS) - _BITS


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

    def of_positions(self, longest: int) -> "Keys":
        """Only the last symbol has factors."""
        return self._of_rows(list_positions(self.codes, self.places, longest))

    def distinct_positions(self) -> np.ndarray:
        """Of a position tree's cases, each packed into a number."""
        rows = self.codes.reshape(-1, POSITION_KEYS + 1)
        return np.unique(np.einsum("ij,j->i", rows, 1 << _SHIFTS))

    def with_positions(self, packed: np.ndarray) -> "Keys":
        """With such cases after its own."""
        rows = (packed[:, None] >> _SHIFTS & (1 << _BITS) - 1).astype(np.int32)
        return self._of_rows(np.append(self.codes, rows)) if len(packed) else self

    def _of_rows(self, rows: np.ndarray) -> "Keys":
        if rows.size >= 2**31:
            raise TooLargeError("too many cases for the position's effect. Leave it out.")
        places = np.arange(POSITION_KEYS, rows.size, POSITION_KEYS + 1, dtype=np.int32)
        return Keys(rows.ravel(), places, max(self.n_codes, _POSITION_CODES), POSITION_KEYS, 1)


class Cases(NamedTuple):
    """New ones. See csrc/nested/reader.h."""

    codes: np.ndarray
    longest: int  # sequence
    places: np.ndarray
    covariates: np.ndarray | None = None
    supposed: np.ndarray | None = None
    steps: np.ndarray | None = None

    @classmethod
    def of(cls, passage: Passage) -> "Cases":
        sequence = np.arange(1, len(passage.lengths) + 1, dtype=np.int32).repeat(passage.lengths)
        places = np.arange(len(sequence), dtype=np.int32) + sequence
        return cls(padded(passage), passage.lengths.max(initial=0), places[passage.n_context :])

    def take(self, rows: slice | np.ndarray) -> "Cases":
        by_case = {name: getattr(self, name) for name in self._fields[2:]}
        return self._replace(**{name: a[rows] for name, a in by_case.items() if a is not None})


def whole_blocks(n: Any) -> Any:
    """The core takes eight numbers at a time."""
    return -(-n // 8) * 8


def padded(passage: Passage) -> np.ndarray:
    starts = np.cumsum(passage.lengths) - passage.lengths
    return np.insert(passage.codes, starts, START.value if passage.from_start else NO_PAST)
