"""The parts of the training data that are independent evidence, as a sequence's symbols are not."""

from typing import NamedTuple

import numpy as np
import pandas as pd

FEW_SEQUENCES = 10  # with fewer, stretches stand in for them
N_STRETCHES = 40


def group_keys(groups: np.ndarray | None) -> np.ndarray | None:
    """By sequence: a hash of its group's name, which any later batch shares. It is never 0."""
    if groups is None:
        return None
    numbers, names = pd.factorize(groups)
    texts = [ascii(str(name)) for name in names]
    return (pd.util.hash_array(np.array(texts, object)).view(np.int64) | 1)[numbers]


def number_groups(keys: np.ndarray | None) -> np.ndarray | None:
    """By sequence, from 0. The key 0 is for a sequence on its own. If all are in one group, the
    question can only be about that group, so there are none."""
    if keys is None:
        return None
    numbers, distinct = pd.factorize(np.where(keys, keys, 2 * np.arange(len(keys))))
    return numbers if len(distinct) > 1 else None


class Units(NamedTuple):
    """All are by case. A unit is a group, a sequence, a stretch of one, or a classifier's row."""

    number: np.ndarray
    sequence: np.ndarray
    weight: np.ndarray
    copies: np.ndarray  # how many sequences it stands for. The rest of its weight adds no evidence
    repeats: np.ndarray  # and how many units: as many, unless they are all in its group

    @classmethod
    def of_rows(cls, n: int, weights: np.ndarray | None, copies: np.ndarray | None) -> "Units":
        """`copies` is None unless there are survey weights."""
        rows, ones = np.arange(n, dtype=np.int32), np.broadcast_to(1.0, n)
        if weights is None:
            return cls(rows, rows, ones, ones, ones)
        copies = np.maximum(weights if copies is None else copies, 1)
        return cls(rows, rows, weights, copies, copies)

    @classmethod
    def of_sequences(
        cls,
        sequence: np.ndarray,
        weights: np.ndarray | None,
        copies: np.ndarray | None,
        groups: np.ndarray | None = None,
    ) -> "Units":
        """`groups` are by sequence, from `number_groups`."""
        units = cls.of_rows(len(sequence), weights, copies)._replace(
            number=sequence, sequence=sequence
        )
        if groups is not None:
            ones = np.broadcast_to(1.0, len(sequence))
            return units._replace(number=pd.factorize(groups[sequence])[0], repeats=ones)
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
        return float((np.bincount(units, terms / np.sqrt(self.repeats[cases])) ** 2).sum())

    def effective(self, cases: np.ndarray) -> tuple[float, float]:
        """As how many equal cases, and as how many equal units, these cases count."""
        shares = self.weight[cases] / self.weight[cases].sum()
        return 1 / (shares**2 / self.copies[cases]).sum(), 1 / self.spread(cases, shares)


def share_in_fold(repeats: np.ndarray, first: np.ndarray, fold: int, n_folds: int) -> np.ndarray:
    """The share of each unit's repeats that go to a fold, when they are dealt from its `first`."""
    n = np.maximum(np.floor(repeats), 1)
    return (n // n_folds + ((fold - first) % n_folds < n % n_folds)) / n
