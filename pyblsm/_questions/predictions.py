"""Predictions as arrays, which are refused if they cannot fit."""

from typing import Any

import numpy as np

from .._support.limits import MAX_CLASSES, check_fits_machine
from .._support.parameters import check_integer, check_level
from .predictor import BLOCK_NUMBERS, Predictor

_CURE = "Pass fewer at a time. Scores and the likeliest few symbols need no such table."


def probabilities(predictor: Predictor, cases: Any) -> np.ndarray:
    shape = len(cases), len(predictor.classes)
    _check_room(8, *shape, "probabilities", _CURE)
    table, size = np.empty(shape), BLOCK_NUMBERS // shape[1] + 1
    for some, rows, found in predictor.blocks(cases):
        for start in range(0, len(some), size):  # many cases may share a row
            table[some[start : start + size]] = found[rows[start : start + size]]
    return table


def intervals(predictor: Predictor, cases: Any, level: Any) -> np.ndarray:
    level = check_level(level)
    _check_room(32, len(cases), len(predictor.classes), "intervals", _CURE)
    return predictor.intervals(cases, level)


def likeliest(predictor: Predictor, cases: Any, n: Any) -> tuple[np.ndarray, np.ndarray]:
    """Cases x at most `n`: the symbols but OTHER, and their probabilities."""
    symbols = predictor.classes.to_array()
    n = min(check_integer("n", n, 1, MAX_CLASSES), len(symbols) - predictor.classes.has_other)
    _check_room(16 + symbols.itemsize, len(cases), n, "symbols", "Pass fewer, or a smaller n.")
    numbers, chances = predictor.offered(cases, n)
    return symbols[numbers], chances


def _check_room(entry_bytes: int, n_rows: int, n_columns: int, what: str, cure: str) -> None:
    table = f"a table of {n_columns:,} {what} for each of {n_rows:,} cases"
    check_fits_machine(entry_bytes * n_rows * n_columns, table, cure)
