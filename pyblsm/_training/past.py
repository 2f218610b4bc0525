"""What a sequence's own effects need to know of all that came before a symbol."""

from dataclasses import dataclass

import numpy as np

from .._data.symbols import FIRST_CODE

HALF_LIVES = (4, 16, 64, 256)
_DECAYS = 0.5 ** (1 / np.array(HALF_LIVES))


@dataclass(frozen=True)
class Past:
    positions: np.ndarray  # from 0, or negative where the sequence's opening is unknown
    # Rows x half-lives x classes, if they are needed. An endless past's shares sum to 1.
    shares: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, lengths: np.ndarray, n_classes: int, from_start: bool) -> "Past":
        """Of each symbol of some sequences laid end to end. With 0 classes it has no shares."""
        starts = np.repeat(np.cumsum(lengths) - lengths, lengths)
        positions = np.arange(len(codes)) - starts
        shares = np.empty((len(codes), len(HALF_LIVES), n_classes), np.float32)
        for number, decay in enumerate(_DECAYS if n_classes else ()):
            from scipy.signal import lfilter  # slow to import

            left = decay**positions  # of what the earlier sequences had added up to
            for k in range(n_classes):
                running = lfilter([0, 1 - decay], [1, -decay], 1.0 * (codes == FIRST_CODE + k))
                shares[:, number, k] = running - left * running[starts]
        return cls(positions if from_start else np.full(len(codes), -1), shares)

    def __getitem__(self, rows: slice | np.ndarray) -> "Past":
        return Past(self.positions[rows], self.shares[rows])

    def after(self, codes: np.ndarray) -> "Past":
        """With one more symbol in each row."""
        newest = codes[:, None, None] == FIRST_CODE + np.arange(self.shares.shape[2])
        shares = _DECAYS[:, None] * self.shares + (1 - _DECAYS[:, None]) * newest
        return Past(self.positions + (self.positions >= 0), shares.astype(np.float32))
