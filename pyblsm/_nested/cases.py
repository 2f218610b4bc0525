"""Cases, laid out as the core reads them. See csrc/nested/keys.h and reader.h."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core.forest import MAX_FACTORED, NO_PAST
from .._data.corpus import Corpus
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, START

if TYPE_CHECKING:
    from .bins import Bins

GOLDEN = 0.6180339887498949  # its multiples spread any run of numbers evenly between 0 and 1


class Cases(NamedTuple):
    codes: np.ndarray  # the sequences, each after its opening: START, or NO_PAST if it is unknown
    longest: int  # sequence
    offsets: np.ndarray  # by case: where its symbol is among the codes
    values: Sequence[np.ndarray] = ()  # each covariate's, by case
    supposed: np.ndarray | None = None  # by case: symbols that come between its offset and itself
    steps: np.ndarray | None = None  # by case: a step that stands for its own
    moments: np.ndarray | None = None  # by case, if there are times. See csrc/nested/moment.h
    responses: np.ndarray | None = None  # by offset, unless they are the codes themselves

    @classmethod
    def of(cls, passage: Passage, bins: "Bins | None" = None) -> "Cases":
        """With the waits' `bins`, they have moments."""
        lengths, opening = passage.lengths, START.value if passage.from_start else NO_PAST
        codes = np.insert(passage.codes, np.cumsum(lengths) - lengths, opening)
        offsets = np.arange(1, len(lengths) + 1, dtype=np.int32).repeat(lengths)
        offsets += np.arange(len(offsets), dtype=np.int32)
        longest, moments = int(lengths.max(initial=0)), bins and bins.moments(passage)
        return cls(codes, longest, offsets[passage.n_context :], passage.values, moments=moments)

    @classmethod
    def of_training(cls, corpus: Corpus, bins: "Bins | None" = None) -> "Cases":
        """A missing symbol is no case."""
        cases = cls.of(corpus.whole, bins).take(corpus.codes >= FIRST_CODE)
        return cases._replace(values=[each.values for each in corpus.covariates])

    @property
    def response_codes(self) -> np.ndarray:
        """By case."""
        return (self.codes if self.responses is None else self.responses)[self.offsets]

    def take(self, rows: slice | np.ndarray) -> "Cases":
        optional = {name: getattr(self, name) for name in ("supposed", "steps", "moments")}
        taken = {name: each[rows] for name, each in optional.items() if each is not None}
        values = [each[rows] for each in self.values]
        return self._replace(offsets=self.offsets[rows], values=values, **taken)

    def stretches(self, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cuts up the training sequences. Returns each stretch's offset, its number in its
        sequence, and a ticket from 0 to 1, by which to sample. Copies get the same tickets."""
        openings = np.flatnonzero(self.codes == START.value)
        counts = (np.diff(openings, append=len(self.codes)) - 1) // length + 1
        numbers = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        phases = np.add.reduceat(self.codes, openings, dtype=np.int64).repeat(counts) % 2**20
        return openings.repeat(counts) + length * numbers, numbers, (phases + numbers) * GOLDEN % 1

    def step_numbers(self) -> np.ndarray:
        """By case: its step in its sequence, from 1, or 0 if the sequence's start is unknown."""
        if self.steps is not None:
            return self.steps
        openings = np.flatnonzero((self.codes == START.value) | (self.codes == NO_PAST))
        opening = openings[np.searchsorted(openings, self.offsets) - 1]
        steps = self.offsets - opening + (0 if self.supposed is None else self.supposed.shape[1])
        return np.where(self.codes[opening] == START.value, steps, 0).astype(np.int32)


class Keys(NamedTuple):
    """A tree term's cases. The code at an offset is a response, and its keys come before it."""

    codes: np.ndarray
    offsets: np.ndarray
    n_codes: int
    order: int
    factor_depth: int  # how many of the newest keys have factors
    responses: np.ndarray | None = None  # by offset, if they are not the codes themselves

    @classmethod
    def of_histories(cls, cases: Cases, n_classes: int, order: int) -> "Keys":
        depth = min(order, MAX_FACTORED)
        return cls(
            cases.codes, cases.offsets, FIRST_CODE + n_classes, order, depth, cases.responses
        )

    def with_rows(self, rows: np.ndarray) -> "Keys":
        """With a case for each row, which has its keys and then any response."""
        offsets = np.arange(self.order, rows.size + 1, rows.shape[1], dtype=np.int32)
        return self._replace(codes=rows.ravel(), offsets=offsets[: len(rows)])


def whole_blocks(n: Any) -> Any:
    """The core takes eight numbers at a time."""
    return -(-n // 8) * 8
