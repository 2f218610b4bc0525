"""A table of unordered features."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyblsm._data.labels import INTERCEPT, symbol_label, unmistakable
from pyblsm._data.symbols import Alphabet, brief
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.limits import MAX_CASES, MAX_INTERACTION_ORDER, Budget
from pyblsm._support.messages import Name, Option, refusal
from pyblsm._support.parameters import check_integer
from pyblsm.priors import LogNormal

from ..groups.grouping import Grouping, Pattern
from ..groups.itemsets import Itemsets
from ..model import defaults
from .table import Table, TableTraining


@dataclass(frozen=True)
class InteractionTraining(TableTraining):
    min_cases: int

    @classmethod
    def n_used(cls, order: int, n_columns: int) -> int:
        check_integer("order", order, 0, MAX_INTERACTION_ORDER)
        return n_columns

    @classmethod
    def restore(
        cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader, **own: Any
    ) -> Self:
        min_cases = check_integer("min_cases", saved["min_cases"], 1, MAX_CASES)
        return super().restore(order, classes, saved, reader, min_cases=min_cases)

    def write(self, writer: Writer) -> dict[str, Any]:
        return super().write(writer) | {"min_cases": self.min_cases}

    def default_scales(self, family: str) -> LogNormal:
        return defaults.interaction_scales(family, self.n_columns, self.order)

    def group(self, compress: bool, budget: Budget) -> Itemsets:
        if self.covariates:
            template = (
                "{} are for SequenceModel and ContextClassifier. For InteractionClassifier, add "
                "them to the other columns, with any measurements in bins."
            )
            raise refusal(template, Name("covariates"))
        n_cases = len(self.codes) if self.weights is None else self.weights.sum()
        if self.min_cases > max(n_cases, 1):
            raise refusal(
                "{0} is {1}, but there are only {2:g} cases, so no pattern would have a "
                "coefficient. Lower {0}.",
                Name("min_cases"),
                self.min_cases,
                n_cases,
            )
        return Itemsets(self.codes, self.order, self.min_cases, compress, budget, self.weights)

    def cases_at(self, rows: np.ndarray) -> np.ndarray:
        return self.codes[rows]

    def cases(self, table: Table, values: list[np.ndarray]) -> np.ndarray:
        return self.encode(table, self.alphabets)

    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern:
        names = [self.column_name(number) for number in range(self.n_columns)]
        numbers: dict[Any, int] = {key: n for n, name in enumerate(names) for key in (n, name)}
        try:
            codes = {numbers[name]: self.alphabets[numbers[name]].code(v) for name, v in pattern}
        except (KeyError, TypeError, ValueError):
            codes = {}
        if len(codes) != len(pattern):
            raise ValueError(
                "a pattern is a tuple of (column, value) pairs, each with another of the columns "
                f"{brief(names)}; got {pattern!r}."
            )
        encoded = tuple(sorted(codes.items()))
        if self.min_cases > 1 and grouping.find(encoded) is None:
            raise refusal(
                "the pattern {!r} has no coefficient, since it is in fewer than {} training "
                "cases. Fit with a lower {}.",
                pattern,
                Option("min_cases", self.min_cases),
                Name("min_cases"),
            )
        return encoded

    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple((self.column_name(n), self.alphabets[n].symbol(code)) for n, code in pattern)

    def label(self, pattern: tuple[Any, ...]) -> str:
        alphabets = {
            key: a for n, a in enumerate(self.alphabets) for key in (n, self.column_name(n))
        }

        def term(column: Hashable, value: Hashable) -> str:
            name = symbol_label(column) if isinstance(column, str) else f"x{column}"
            return f"{name}={symbol_label(unmistakable(value, alphabets[column]))}"

        return " & ".join(term(*pair) for pair in pattern) or INTERCEPT
