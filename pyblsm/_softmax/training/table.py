"""A classifier's table X and responses y."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyblsm._data.columns import read_columns, read_responses
from pyblsm._data.covariates import CovariateFrame
from pyblsm._data.extras import Extras
from pyblsm._data.symbols import (
    FIRST_CODE,
    Alphabet,
    Indexed,
    brief,
    object_array,
    settle_classes,
    warn_if_mostly_distinct,
)
from pyblsm._data.weights import within_range
from pyblsm._reading.guesses import is_named_like_an_id
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.messages import Message, Name, Option, refusal
from pyblsm._support.parameters import check_integer
from pyblsm._support.warnings import warn

from .base import Training

Table = pd.DataFrame | np.ndarray
_FEW_VALUES = 20


@dataclass(frozen=True)
class TableTraining(Training):
    codes: np.ndarray  # cases x the columns that are used, which are the last
    alphabets: list[Alphabet]  # of those columns
    n_columns: int
    column_names: list[str] | None

    @classmethod
    @abstractmethod
    def n_used(cls, order: int, n_columns: int) -> int:
        """How many of the last columns a model of this order uses. Refuses too high an order."""

    @classmethod
    def of(
        cls,
        table: Table,
        names: list[str] | None,
        y: Any,
        order: int,
        declared: Any,
        extras: Extras,
        **own: Any,
    ) -> Self:
        """`own` holds the fields that a subclass adds."""
        n_columns = table.shape[1]
        first = n_columns - cls.n_used(order, n_columns)
        indexed = read_responses(y, len(table))
        weights, copies = extras.weights(table, len(table), "row")
        frame = read_frame(extras.covariates, table)
        if weights is not None:
            kept = weights > 0
            table, indexed, weights = table[kept], indexed.take(kept), weights[kept]
            frame, copies = frame and frame[kept], None if copies is None else copies[kept]
        if declared is None and indexed.declared is None:
            _refuse_measurements(indexed)
        warn_if_mostly_distinct(indexed, "y")
        if declared is not None:
            declared = Alphabet.declared(declared, "classes").symbols
            _refuse_renumbered(indexed, declared)
        classes, responses = settle_classes(indexed, declared, "classes")
        _warn_unless_sorted(classes)
        columns = read_columns(table, first)
        for number, column in enumerate(columns, first):
            name = names[number] if names else number
            has_many_values = len(column.symbols) > min(len(column) - 1, _FEW_VALUES)
            if is_named_like_an_id(name) and has_many_values:
                warn(
                    f"column {name!r} looks like an id, which says nothing about new cases. "
                    "Leave it out."
                )
            else:
                warn_if_mostly_distinct(column, f"column {name!r}")
        alphabets, known = [Alphabet.of(column) for column in columns], responses >= 0
        codes = _encode(alphabets, columns, len(table))[known]
        own["weights"] = None if weights is None else within_range(weights[known])
        own["copies"] = None if copies is None else copies[known]
        own["covariates"] = frame[known].learn(own["weights"]) if frame else ()
        return cls(order, classes, responses[known], codes, alphabets, n_columns, names, **own)

    @classmethod
    def restore(
        cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader, **own: Any
    ) -> Self:
        alphabets = [reader.alphabet(symbols) for symbols in saved["alphabets"]]
        responses = reader.array(saved["responses"], np.int32, (None,), 0, len(classes) - 1)
        codes = reader.array(saved["codes"], np.int32, (len(responses), len(alphabets)), 0)
        n_columns = check_integer("n_columns", saved["n_columns"], len(alphabets), 2**31)
        names = None if saved["column_names"] is None else list(map(str, saved["column_names"]))
        ends = np.array([FIRST_CODE + len(alphabet) for alphabet in alphabets])
        if cls.n_used(order, n_columns) != len(alphabets) or (codes >= ends).any():
            raise ValueError("the columns do not match their alphabets or the order")
        if names is not None and len(names) != n_columns:
            raise ValueError("the columns do not match their names")
        return cls(order, classes, responses, codes, alphabets, n_columns, names, **own)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {
            "codes": writer.array(self.codes),
            "responses": writer.array(self.responses),
            "alphabets": [writer.symbols(alphabet.symbols) for alphabet in self.alphabets],
            "n_columns": self.n_columns,
            "column_names": self.column_names,
        }

    def attributes(self) -> dict[str, Any]:
        attributes = super().attributes() | {"n_features_in_": self.n_columns}
        if self.column_names is not None:
            attributes["feature_names_in_"] = object_array(self.column_names)
        return attributes

    def column_name(self, number: int) -> Hashable:
        return self.column_names[number] if self.column_names else number

    @abstractmethod
    def cases(self, table: Table, values: list[np.ndarray]) -> Any:
        """New rows as a predictor takes them, with these values of the covariates."""

    def encode(self, table: Table, alphabets: list[Alphabet]) -> np.ndarray:
        return _encode(alphabets, read_columns(table, self.n_columns - len(alphabets)), len(table))


def read_frame(covariates: Any, table: Table) -> CovariateFrame | None:
    return CovariateFrame.of(covariates, table, np.ones(len(table), np.int64), "row")


def _encode(alphabets: list[Alphabet], columns: list[Indexed], n_rows: int) -> np.ndarray:
    codes = np.empty((n_rows, len(columns)), np.int32)
    for number, (alphabet, column) in enumerate(zip(alphabets, columns, strict=True)):
        codes[:, number] = alphabet.encode(column)
    return codes


def _refuse_measurements(responses: Indexed) -> None:
    for symbol in responses.symbols:
        if isinstance(symbol, float | complex) and not (symbol.imag == 0 == symbol.real % 1):
            raise refusal(
                "Unknown label type: y looks continuous, with values such as {!r}. Put it "
                "into bins, or pass {} if these really are the classes.",
                symbol,
                Option("classes", [...]),
            )


def _refuse_renumbered(responses: Indexed, classes: list[Hashable]) -> None:
    found = responses.symbols
    numbered = all(type(symbol) is int and 0 <= symbol < len(classes) for symbol in found)
    if numbered and not set(found) <= set(classes):
        raise refusal(
            "y holds class numbers ({}), but {} names the classes ({}). cross_val_predict "
            "numbers y itself when it predicts probabilities: leave {} out there, or pass "
            "classes=range({}).",
            brief(found),
            Name("classes"),
            brief(classes),
            Name("classes"),
            len(classes),
        )


def _warn_unless_sorted(classes: Alphabet) -> None:
    symbols: list[Any] = classes.symbols
    try:
        in_order = sorted(symbols)
    except TypeError:  # which scikit-learn's scorers refuse too
        return
    if in_order != symbols:
        warn(
            Message(
                "the classes ({}) are not sorted. predict_proba keeps that order, but "
                "scikit-learn's scorers, such as roc_auc and neg_log_loss, take its columns to be "
                "sorted, and would mislead GridSearchCV. To use them, pass {} sorted: {}.",
                brief(symbols),
                Option("classes", [...]),
                brief(in_order),
            )
        )
