"""The ids, weights and covariates that go with the sequences of a table."""

import re
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.symbols import brief
from .._support.messages import Message, Name, Option, refusal
from .._support.warnings import warn
from . import states
from .events import refuse_empty
from .layouts import Found
from .numbers import read_numbers
from .options import Options
from .recording import Recording
from .tables import Column, Table, repeated_name, stack

# Or what is meant as one, though it may be refused.
_NUMBER = re.compile(r"(?i)[-+−$€£]? ?((\d[\d.,'\s]*|[.,]\d+)(e[-+]?\d+)?|inf) ?[%$€£]?")
_CHANGES = (
    "covariate {!r} changes within a sequence, as at {}. That is right if it is known before each "
    "event. If it describes the event itself, it gives the answer away: read the log as events, "
    "and name it in {}."
)
_MOST_NUMBERED_LEVELS = 10  # as in 0, 1, 2 and 3+


class Dataset(NamedTuple):
    """What :func:`read_dataset` returns."""

    sequences: list[list[Any]]
    ids: list[Any]
    """From the id columns, as tuples if there are several; or FASTA's names; or else 0, 1, ..."""
    weights: np.ndarray | None
    """For ``sample_weight``."""
    covariates: pd.DataFrame | None
    """With a row for each sequence, or for each symbol if any changes within a sequence."""


def assemble(parts: list[Found], options: Options, name: str) -> Recording:
    recording = Recording.joined([part.recording for part in parts])
    if options.is_timed:
        _check_times_alike(parts)
    if tables := [part.earlier for part in parts if part.earlier and part.earlier.columns]:
        columns = _stacked(tables, replace(options, weights=None), name)[1]
        earlier = pd.concat(columns, axis=1).reindex(_rows_of_symbols(parts))
        recording = recording._replace(earlier=earlier)
    if tables := [part.group for part in parts if part.group and part.group.columns]:
        groups = _groups(parts, stack(tables), recording.as_written.lengths)
        recording = recording._replace(groups=groups)
    tables = [part.extras for part in parts if part.extras and part.extras.columns]
    if not tables:
        return recording
    if all(part.rows is None for part in parts):
        weights, covariates = by_row(tables, options, name)
    else:
        weights, covariates = _by_event(parts, tables, recording.as_written.lengths, options, name)
    return recording._replace(weights=weights, covariates=covariates)


def _check_times_alike(parts: list[Found]) -> None:
    firsts = [part.recording.times[:1] for part in parts]
    if len({tuple((each.kind, each.offsets is None) for each in first) for first in firsts}) > 1:
        raise ValueError(
            "the files have different kinds of time, or only some have times or zones. Write them "
            "all alike."
        )


def _groups(parts: list[Found], table: Table, lengths: np.ndarray) -> np.ndarray:
    """Like ids, they are taken as they are written."""
    cells, first_rows = table.columns[0].cells(), np.arange(len(table))
    if any(part.rows is not None for part in parts):
        rows, sequence, first_rows = _first_rows(parts, lengths, len(table))
        if (row := _first_change(pd.Series(cells), rows, first_rows[sequence])) is not None:
            template = "the group at {} differs from its sequence's first. {} takes one a sequence."
            raise refusal(template, table.place(row), Name("group"))
    firsts = table.take(first_rows)
    refuse_empty(firsts, firsts.columns[0], (None,))
    return cells[first_rows]


def _first_rows(parts: list[Found], lengths: np.ndarray, n_rows: int) -> tuple[np.ndarray, ...]:
    """Each symbol's row and sequence, and each sequence's first row."""
    rows, sequence = _rows_of_symbols(parts), np.arange(len(lengths)).repeat(lengths)
    first_rows = np.full(len(lengths), n_rows)
    np.minimum.at(first_rows, sequence[rows >= 0], rows[rows >= 0])
    return rows, sequence, first_rows


def _by_event(
    parts: list[Found], tables: list[Table], lengths: np.ndarray, options: Options, name: str
) -> tuple[Any, Any]:
    table, columns = _stacked(tables, options, name)
    rows, sequence, first_rows = _first_rows(parts, lengths, len(table))
    changes = [_first_change(cells, rows, first_rows[sequence]) for cells in columns]
    if options.weights is not None and changes[0] is not None:
        template = "the weight at {} differs from its sequence's first. {} takes one a sequence."
        raise refusal(template, table.place(changes[0]), Name("weights"))
    weights, covariates = _checked(table, columns, first_rows, options)
    if covariates is not None and any(change is not None for change in changes):
        covariates = covariates.iloc[sequence].reset_index(drop=True)
        for cells, change in zip(columns, changes, strict=True):
            if change is not None:
                covariates[cells.name] = cells.reindex(rows).to_numpy()
                warn(Message(_CHANGES, cells.name, table.place(change), Name("earlier")))
    return weights, covariates


def by_row(tables: list[Table], options: Options, name: str) -> tuple[Any, Any]:
    """The weights and covariates, where a row is a sequence or a classifier's case."""
    table, columns = _stacked(tables, options, name)
    return _checked(table, columns, np.arange(len(table)), options)


def _stacked(tables: list[Table], options: Options, name: str) -> tuple[Table, list[pd.Series]]:
    names = [column.name for column in tables[0].columns]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(repeated_name(name, "covariates"))
    if any([column.name for column in table.columns] != names for table in tables):
        raise refusal("the files differ in their {}. List them.", Name("covariates"))
    table = tables[0] if len(tables) == 1 else stack(tables)
    return table, [_cells(table, n, options, name) for n in range(len(table.columns))]


def _rows_of_symbols(parts: list[Found]) -> np.ndarray:
    """In the stacked table."""
    found, start = [], 0
    for recording, rows, table, *_ in parts:
        assert table
        rows = np.arange(len(table)).repeat(recording.as_written.lengths) if rows is None else rows
        found.append(np.where(rows < 0, -1, rows + start))
        start += len(table)
    return np.concatenate(found)


def _first_change(cells: pd.Series, rows: np.ndarray, first_rows: np.ndarray) -> int | None:
    """A row that differs from its sequence's first. A value typed only there holds for them all."""
    codes, later = pd.factorize(cells)[0], (rows >= 0) & (rows != first_rows)
    differs = later & (codes[rows] != codes[first_rows])
    return int(rows[differs.argmax()]) if differs.any() and codes[rows[later]].max() >= 0 else None


def _checked(
    table: Table, columns: list[pd.Series], rows: np.ndarray, options: Options
) -> tuple[np.ndarray | None, pd.DataFrame | None]:
    weights = None
    if options.weights is not None:
        weights = columns[0].to_numpy(float)[rows]
        if (wrong := ~(weights >= 0)).any():
            raise ValueError(
                f"the weight at {table.place(rows[wrong.argmax()])} is missing or negative. Make "
                "it 0 or more; 0 leaves it out."
            )
        columns = columns[1:]
    frame = pd.concat(columns, axis=1).iloc[rows].reset_index(drop=True) if columns else None
    return weights, frame


def _cells(table: Table, number: int, options: Options, name: str) -> pd.Series:
    """By row: numbers, or else levels."""
    column, is_weight = table.columns[number], number == 0 and options.weights is not None
    if not (table.is_text or is_weight):
        absent = states.listed(options.missing)
        cells = pd.Series(column.cells(), name=column.name)
        cells = cells.mask(cells.isin(absent)).infer_objects()
        return cells.astype("category") if column.is_categorical else cells
    absent = set(map(str, states.listed(options.missing)))
    if numbered := sorted(cell for cell in absent & set(column.values) if _is_number(cell)):
        template = "{} makes {} missing in column {!r} too. If it is a value there, recode it."
        warn(Message(template, Name("missing"), brief(numbered), column.name))
    present = [c for c in column.present() if c not in absent and c not in states.MISSING_CELLS]
    words = [cell for cell in present if not _is_number(cell)]
    n_numbers = len(present) - len(words)
    odd = states.PROBABLY_MISSING.intersection(words) or n_numbers > _MOST_NUMBERED_LEVELS
    if words and (is_weight or (n_numbers and odd)):
        place = table.place(int(np.argmax(column.cells() == words[0])))
        template = "{!r} at {} is not a number, as column {!r} needs. Correct it, or pass {}."
        cure = Option("missing", [words[0], "NA"])
        raise refusal(template, words[0], place, column.name, cure)
    if words and n_numbers and options.missing is None:
        template = "column {!r} has {} among its numbers, so all are read as levels. "
        template += "Pass {} to say which are missing."
        warn(Message(template, column.name, brief(words), Option("missing")))
    if words:
        levels = states.checked_states(table, column, options.missing, options.case, name)
        return pd.Series(levels, name=column.name)
    if table.is_text:
        _doubt_points(column, present, is_weight)
    return pd.Series(_numbers(column, present), name=column.name)


def _doubt_points(column: Column, cells: list[str], is_weight: bool) -> None:
    """1.200 may be 1200, the more so beside a 35."""
    pointed = [cell for cell in cells if "." in cell]
    if not pointed or not all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})*|0", c) for c in cells):
        return
    text = (
        f"the point in {pointed[0]!r} in column {column.name!r} may mark thousands. If so, remove "
        "such marks, and if not, add a 0 to the decimals."
    )
    if is_weight and len(pointed) < len(cells):
        raise ValueError(text)
    if is_weight or len(pointed) < len(cells):
        warn(text)


def _is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, Real)


def _numbers(column: Column, present: list[Any]) -> np.ndarray:
    try:
        numbers = read_numbers(np.array(present, object), "Write it like 1234.5.")
    except ValueError as error:
        raise ValueError(f"in column {column.name!r}, {error}") from None
    number_of = dict(zip(present, numbers.tolist(), strict=True))
    return np.array([number_of.get(cell, np.nan) for cell in column.values], float)[column.codes]
