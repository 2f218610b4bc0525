"""The parts of the training data that are independent evidence, as a sequence's symbols are not."""

from typing import NamedTuple

import numpy as np

FEW_SEQUENCES = 10  # with fewer, stretches stand in for them
N_STRETCHES = 40


class Units(NamedTuple):
    """All are by case. A unit is a sequence, a stretch of one, or a classifier's row."""

    number: np.ndarray
    sequence: np.ndarray
    weight: np.ndarray
    copies: np.ndarray  # how many units it stands for. The rest of its weight adds no evidence

    @classmethod
    def of_rows(cls, n: int, weights: np.ndarray | None, copies: np.ndarray | None) -> "Units":
        """`copies` is None unless there are survey weights."""
        rows, ones = np.arange(n, dtype=np.int32), np.broadcast_to(1.0, n)
        if weights is None:
            return cls(rows, rows, ones, ones)
        return cls(rows, rows, weights, np.maximum(weights if copies is None else copies, 1))

    @classmethod
    def of_sequences(
        cls, sequence: np.ndarray, weights: np.ndarray | None, copies: np.ndarray | None
    ) -> "Units":
        units = cls.of_rows(len(sequence), weights, copies)._replace(
            number=sequence, sequence=sequence
        )
        opens = np.diff(sequence, prepend=-1) > 0
        if units.copies[opens].sum() >= FEW_SEQUENCES:
            return units
        opens[:: len(opens) // N_STRETCHES + 1] = True
        return units._replace(number=np.cumsum(opens) - 1)

    def count_sequences(self, cases: np.ndarray) -> float:
        return self.copies[cases[np.unique(self.sequence[cases], return_index=True)[1]]].sum()

    def spread(self, cases: np.ndarray, terms: np.ndarray) -> float:
        """The sandwich variance of the sum of these cases' `terms`, which are centred."""
        units = np.unique(self.number[cases], return_inverse=True)[1]
        return float((np.bincount(units, terms / np.sqrt(self.copies[cases])) ** 2).sum())

    def effective(self, cases: np.ndarray) -> tuple[float, float]:
        """As how many equal cases, and as how many equal units, these cases count."""
        shares = self.weight[cases] / self.weight[cases].sum()
        return 1 / (shares**2 / self.copies[cases]).sum(), 1 / self.spread(cases, shares)
