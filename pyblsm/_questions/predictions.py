"""Predictions as arrays, which are refused if they cannot fit."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.symbols import object_array
from .._support.limits import check_fits_machine
from .._support.parameters import check_level
from .offers import Offer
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


def likeliest(
    predictor: Predictor,
    cases: Any,
    n: Any,
    exclude: Any = None,
    candidates: Any = None,
    only: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Cases x at most `n`: the symbols on offer, and their probabilities. None and 0 fill up."""
    symbols, offer = predictor.classes.to_array(), Offer.of(predictor.classes, exclude, candidates)
    n, n_rows = offer.at_most(n, len(symbols)), len(cases if only is None else only)
    _check_room(16 + symbols.itemsize, n_rows, n, "symbols", "Pass fewer, or a smaller n.")
    numbers, chances = predictor.top(cases, n, offer, only)
    if (numbers < 0).any():
        symbols = object_array([*predictor.classes.symbols, None])
    return symbols[numbers], chances


def as_series(symbols: np.ndarray, chances: np.ndarray) -> pd.Series:
    """One row of `likeliest`."""
    if not chances.all():
        symbols, chances = symbols[chances > 0], chances[chances > 0]
    index = pd.Index(symbols, name="symbol", tupleize_cols=False)
    return pd.Series(chances, index, name="probability", copy=False)


def _check_room(entry_bytes: int, n_rows: int, n_columns: int, what: str, cure: str) -> None:
    table = f"a table of {n_columns:,} {what} for each of {n_rows:,} cases"
    check_fits_machine(entry_bytes * n_rows * n_columns, table, cure)
