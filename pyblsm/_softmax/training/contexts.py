"""A table with one history a row."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyblsm._data.labels import history_label, unmistakable
from pyblsm._data.symbols import Alphabet

from ..groups.grouping import Grouping, Pattern
from ..groups.tree import Histories
from .histories import HistoryTraining
from .table import Table, TableTraining
from .terms import Inputs


@dataclass(frozen=True)
class ContextTraining(HistoryTraining, TableTraining):
    @classmethod
    def n_used(cls, order: int, n_columns: int) -> int:
        if order > n_columns:
            raise ValueError(
                f"order is {order}, but X has only {n_columns} feature(s), or columns. "
                "Lower order, or leave it at None to use them all."
            )
        return order

    def alphabets_by_lag(self) -> list[Alphabet]:
        return self.alphabets[::-1]

    def case_histories(self) -> Histories:
        return Histories.of_rows(self.codes)

    def cases(self, table: Table, values: list[np.ndarray]) -> Inputs:
        histories = Histories.of_rows(self.encode(table, self.encoders[::-1]))
        return Inputs(histories, None, values)

    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern:
        return tuple(map(Alphabet.code, self.encoders[: len(pattern)][::-1], pattern))

    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(Alphabet.symbol, self.alphabets[self.order - len(pattern) :], pattern))

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        named = list(map(unmistakable, pattern[::-1], self.alphabets[::-1]))[::-1]
        return history_label(named, all(map(Alphabet.is_characters, self.alphabets)))
