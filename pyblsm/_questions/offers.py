"""Which classes may be suggested."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, Alphabet, as_list, brief
from .._support.limits import MAX_CLASSES
from .._support.messages import Message, Name, refusal
from .._support.parameters import check_integer
from .._support.warnings import warn


class Offer(NamedTuple):
    allowed: np.ndarray | None = None  # by class, unless all are
    excludes_seen: bool = False  # the symbols that a case's own sequence has had

    @classmethod
    def of(cls, classes: Alphabet, exclude: Any = None, candidates: Any = None) -> "Offer":
        """Never OTHER, which is nothing that a user can offer."""
        excludes_seen = isinstance(exclude, str) and exclude == "seen"
        if (exclude is None or excludes_seen) and candidates is None and not classes.has_other:
            return cls(None, excludes_seen)
        allowed = np.full(len(classes), candidates is None)
        if candidates is not None:
            allowed[_numbers(classes, candidates, "candidates")] = True
        if not (exclude is None or excludes_seen):
            allowed[_numbers(classes, exclude, "exclude")] = False
        if classes.has_other:
            allowed[classes.other] = False
        return cls(allowed, excludes_seen)

    def at_most(self, n: Any, n_classes: int) -> int:
        n_allowed = n_classes if self.allowed is None else int(np.count_nonzero(self.allowed))
        return min(check_integer("n", n, 1, MAX_CLASSES), n_allowed)


EVERYTHING = Offer()


def _numbers(classes: Alphabet, given: Any, name: str) -> np.ndarray:
    """A catalogue may well have symbols that the model lacks, but it is odd if it has no others."""
    symbols = as_list(given) if pd.api.types.is_list_like(given) else [None]
    if symbols == [None] or not all(isinstance(each, Hashable) for each in symbols):
        or_seen = " or 'seen'" * (name == "exclude")
        raise refusal("{} must be a list of symbols{}; got {!r}.", Name(name), or_seen, given)
    codes = np.array([classes.code(each) for each in symbols if each in classes], int)
    if symbols and not len(codes):
        template = "the model knows no symbol of {} ({}). Check their type and spelling against {}."
        warn(Message(template, Name(name), brief(symbols, 3), brief(classes.symbols, 3)))
    return codes[codes >= FIRST_CODE] - FIRST_CODE


def top_of_rows(
    rows: np.ndarray, n: int, allowed: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """As `Predictor.top`."""
    rows = rows if allowed is None else np.where(allowed, rows, -1)
    best = rows.argmax(axis=1)[:, None] if n == 1 else np.argsort(-rows, 1, kind="stable")[:, :n]
    chances = np.take_along_axis(rows, best, axis=1)
    return np.where(chances < 0, -1, best), chances.clip(0)


class Seen:
    """Where each sequence first had each class."""

    def __init__(self, cases: Passage, n_classes: int) -> None:
        self._sequence = np.arange(len(cases.lengths)).repeat(cases.lengths)
        self._n_context, self._n_classes = cases.n_context, n_classes
        (known,) = np.nonzero((cases.codes >= FIRST_CODE) & (cases.codes < FIRST_CODE + n_classes))
        cells = self._sequence[known] * n_classes + cases.codes[known] - FIRST_CODE
        cells, firsts = np.unique(cells, return_index=True)
        self._cells, self._firsts = np.append(cells, 2**62), np.append(known[firsts], 0)

    def before(self, cases: np.ndarray) -> np.ndarray:
        """Those cases x classes."""
        positions = self._n_context + cases[:, None]
        cells = self._sequence[positions] * self._n_classes + np.arange(self._n_classes)
        places = np.searchsorted(self._cells, cells)
        return (self._cells[places] == cells) & (self._firsts[places] < positions)
