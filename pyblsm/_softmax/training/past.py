"""What a sequence's own effects need to know of all that came before a symbol."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyblsm._data.passage import Passage
from pyblsm._data.symbols import FIRST_CODE

HALF_LIVES = (4, 16, 64, 256)
_DECAYS = 0.5 ** (1 / np.array(HALF_LIVES))


@dataclass(frozen=True)
class Past:
    positions: np.ndarray  # from 0, or negative where the sequence's opening is unknown
    # Rows x half-lives x classes, if they are needed. An endless past's shares sum to 1.
    shares: np.ndarray

    @classmethod
    def blocks(cls, passage: Passage, n_classes: int, size: int) -> Iterator[tuple[int, "Past"]]:
        """The number of a case, and the past from there on. With 0 classes it has no shares.

        The context's cases have negative numbers.
        """
        codes, lengths = passage.codes, passage.lengths
        all_starts = np.repeat(np.cumsum(lengths) - lengths, lengths)
        carried, at_start = np.zeros((2, len(HALF_LIVES), 1, n_classes))
        for first in range(0, max(len(codes), 1), size):
            starts = all_starts[first : first + size] - first
            positions = np.arange(len(starts)) - starts
            shares = np.empty((len(starts), len(HALF_LIVES), n_classes), np.float32)
            came = 1.0 * (codes[first : first + size, None] == FIRST_CODE + np.arange(n_classes))
            for n, decay in enumerate(_DECAYS if shares.size else ()):
                from scipy.signal import lfilter  # slow to import

                running, carried[n] = lfilter([0, 1 - decay], [1, -decay], came, 0, carried[n])
                # What the earlier sequences had added up to fades, and is taken away.
                earlier = np.vstack([at_start[n], running])[np.maximum(starts + 1, 0)]
                shares[:, n] = running - (decay**positions)[:, None] * earlier
                at_start[n] = earlier[-1]
            known = positions if passage.from_start else np.full(len(starts), -1)
            yield first - passage.n_context, cls(known, shares)

    def __getitem__(self, rows: slice | np.ndarray) -> "Past":
        return Past(self.positions[rows], self.shares[rows])

    def after(self, codes: np.ndarray) -> "Past":
        """With one more symbol in each row."""
        newest = codes[:, None, None] == FIRST_CODE + np.arange(self.shares.shape[2])
        shares = _DECAYS[:, None] * self.shares + (1 - _DECAYS[:, None]) * newest
        return Past(self.positions + (self.positions >= 0), shares.astype(np.float32))
