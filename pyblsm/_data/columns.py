"""Reads a classifier's X and y, keeping the type of every cell."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array, column_or_1d

from .._support.limits import check_cases
from .symbols import Indexed, index_symbols, object_array


def as_table(X: Any, min_columns: int) -> pd.DataFrame | np.ndarray:
    """X as a DataFrame or a 2-D array, with at least one row."""
    if isinstance(X, list | tuple):
        X = _from_rows(X)
    elif np.ma.isMaskedArray(X):
        X = np.where(np.ma.getmaskarray(X), np.array(None), X.data.astype(object))
    elif hasattr(X, "columns"):
        X = as_frame(X)
    if not isinstance(X, pd.DataFrame):
        X = check_array(
            X, dtype=None, ensure_all_finite=False, ensure_min_features=min_columns, input_name="X"
        )
    elif len(X) == 0 or X.shape[1] < min_columns:
        raise ValueError(f"X is empty, with shape {X.shape}. Pass one case a row.")
    check_cases(len(X))
    return X


def as_frame(frame: Any) -> pd.DataFrame:
    """From another library's, such as polars'."""
    if isinstance(frame, pd.DataFrame):
        return frame
    return pd.DataFrame(
        {name: object_array(list(frame[name])) for name in frame.columns}, dtype=object
    )


def _from_rows(rows: list[Any] | tuple[Any, ...]) -> np.ndarray:
    if not rows:
        raise ValueError("X is empty. Pass one case a row.")
    for number, row in enumerate(rows):
        if isinstance(row, str | bytes) or not hasattr(row, "__len__"):
            raise ValueError(
                f"X must be 2-D, but row {number} is {row!r}. Make each row a list of symbols, "
                "or use SequenceModel to fit whole sequences."
            )
        if len(row) != len(rows[0]):
            raise ValueError(
                f"row {number} of X has {len(row)} columns, but row 0 has {len(rows[0])}. Pad the "
                "short rows on the left with pyblsm.START, or use SequenceModel."
            )
    return object_array([cell for row in rows for cell in row]).reshape(len(rows), len(rows[0]))


def read_columns(table: pd.DataFrame | np.ndarray, first: int) -> list[Indexed]:
    """The columns from number `first` on."""
    cells = table.iloc if isinstance(table, pd.DataFrame) else table
    return [index_symbols(cells[:, column]) for column in range(first, table.shape[1])]


def read_responses(y: Any, n_rows: int) -> Indexed:
    if y is None:
        raise ValueError("a classifier requires y to be passed, but the target y is None.")
    if isinstance(y, list | tuple) and any(isinstance(item, list | np.ndarray) for item in y):
        y = _from_rows(y)
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if not isinstance(y, str | list | tuple | range) and getattr(y, "ndim", None) != 1:
        y = column_or_1d(np.asarray(y), warn=True)
    if len(y) != n_rows:
        raise ValueError(
            f"X has {n_rows} rows but y has {len(y)} values: inconsistent numbers of samples. "
            "Pass one response for each row."
        )
    return index_symbols(y)
