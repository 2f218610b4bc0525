"""A table with one history a row."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._data.labels import history_label
from .._data.symbols import Alphabet
from .._groups.grouping import Grouping, Pattern
from .._groups.tree import ContextTree, Histories
from .._support.limits import Budget
from .table import Table, TableTraining


class ContextTraining(TableTraining):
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

    def cases(self, table: Table) -> Histories:
        return Histories.of_rows(self.encode(table, self.encoders[::-1]))

    def group(self, compress: bool, budget: Budget) -> ContextTree:
        return ContextTree(Histories.of_rows(self.codes), compress, budget)

    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern:
        return tuple(map(Alphabet.code, self.encoders[: len(pattern)][::-1], pattern))

    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(Alphabet.symbol, self.alphabets[self.order - len(pattern) :], pattern))

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        return history_label(pattern, all(map(Alphabet.is_characters, self.alphabets)))
