"""Tables with one symbol a row, or one spell: event logs, panels and annotations."""

import datetime as dt
import unicodedata
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import check_cases
from .._support.messages import Message, Name, Option
from .._support.warnings import warn
from .tables import Column, Table
from .times import MICROSECONDS_A_DAY, Times, read_times

_CALENDAR_STEPS = {"month": "datetime64[M]", "year": "datetime64[Y]"}
_NOT_TIMES = (None, "NA", "NaN", "NaT", "NULL")


def read_events(
    table: Table, states: Column, ids: Sequence[str], time: str | None, until: str | None, step: Any
) -> tuple[list[list[Any]], np.ndarray]:
    """The sequences, in order of first appearance, and each symbol's row, or -1 for a gap."""
    sequence = sequence_numbers(table, ids)
    if time is None:
        rows = np.argsort(sequence, kind="stable")
        return _cut(states.values[states.codes[rows]], np.bincount(sequence)), rows
    columns = [
        table.column(name, option)
        for option, name in (("time", time), ("until", until))
        if name is not None
    ]
    times, by_row = _times(table, columns)
    rows = np.lexsort((by_row[0], sequence))  # ties keep the file's order
    sequence, symbols = sequence[rows], states.values[states.codes[rows]]
    if step is None and until is None:
        if not times.are_dates:
            _warn_of_gaps(by_row[0][rows], sequence, time)
        return _cut(symbols, np.bincount(sequence)), rows

    first_row = np.searchsorted(sequence, sequence)
    scaled, size = _in_units(
        [each[rows] for each in by_row], times.are_dates, 1 if step is None else step
    )
    begin, end = (
        _steps(table, rows, each - scaled[0][first_row], size) for each in (scaled[0], scaled[-1])
    )
    _refuse_overlaps(table, rows, sequence, begin, end, spells=until is not None)
    last_rows = np.flatnonzero(np.diff(sequence, append=-1))
    lengths, durations = end[last_rows] + 1, end - begin + 1
    check_cases(int(lengths.sum(dtype=float)))
    starts = (np.cumsum(lengths) - lengths)[sequence] + begin
    places = np.repeat(starts - (np.cumsum(durations) - durations), durations) + np.arange(
        durations.sum()
    )
    filled, row_of_symbol = np.full(lengths.sum(), None, object), np.full(lengths.sum(), -1)
    filled[places], row_of_symbol[places] = symbols.repeat(durations), rows.repeat(durations)
    return _cut(filled, lengths), row_of_symbol


def _cut(symbols: np.ndarray, lengths: np.ndarray) -> list[list[Any]]:
    listed, ends = symbols.tolist(), np.cumsum(lengths).tolist()
    return [listed[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def refuse_empty(table: Table, column: Column, blanks: tuple[Any, ...]) -> None:
    if not set(blanks).isdisjoint(column.values):
        blank = [i for i, value in enumerate(column.values) if value in blanks]
        place = table.place(int(np.argmax(np.isin(column.codes, blank))))
        raise ValueError(
            f"{place} has nothing in column {column.name!r}. Fill it in, or remove the row."
        )


def sequence_numbers(table: Table, ids: Sequence[str]) -> np.ndarray:
    numbers = np.zeros(len(table), np.int64)
    for name in ids:
        column = table.column(name, "id")
        refuse_empty(table, column, (None,))
        _warn_of_lookalikes(column)
        numbers = pd.factorize(numbers * len(column.values) + column.codes)[0]
    return numbers.astype(np.int32)


def _warn_of_lookalikes(ids: Column) -> None:
    """Ids are compared exactly, since some systems tell them apart by letter case."""
    first_spellings: dict[str, str] = {}
    for each in ids.values:
        if isinstance(each, str):
            key = unicodedata.normalize("NFKC", each).casefold().rstrip(".")
            if (other := first_spellings.setdefault(key, each)) != each:
                text = f"the ids {other!r} and {each!r} look alike, but are read as two sequences."
                warn(f"{text} Spell them alike if they are one.", UserWarning)
                return


def _times(table: Table, columns: list[Column]) -> tuple[Times, list[np.ndarray]]:
    """Beginnings and ends are read together, so that either may show the order of day and month."""
    for column in columns:
        refuse_empty(table, column, _NOT_TIMES)
    try:
        times = read_times(np.concatenate([column.values for column in columns]))
    except ValueError as error:
        names = " and ".join(repr(column.name) for column in columns)
        raise ValueError(f"in column {names}, {error}") from None
    parts = np.split(times.numbers, [len(columns[0].values)])
    return times, [part[column.codes] for part, column in zip(parts, columns, strict=False)]


def _warn_of_gaps(times: np.ndarray, sequence: np.ndarray, name: str) -> None:
    gaps = np.diff(times)[np.diff(sequence) == 0]
    if not gaps.size or gaps.min() <= 0 or (times % 1).any():
        return
    step = int(gaps.min())
    if not (gaps % step).any() and 0.5 <= (gaps == step).mean() < 1:
        warn(
            Message(
                "the times in column {!r} go up by {} but for {:,} gap(s), across which symbols "
                "are read as neighbours. Pass {} to make the gaps missing values.",
                name,
                step,
                int((gaps > step).sum()),
                Option("step", step),
            ),
            UserWarning,
        )


def _in_units(
    times: list[np.ndarray], are_dates: bool, step: Any
) -> tuple[list[np.ndarray], float]:
    """The times and the step in one unit. With dates, a plain number is in days."""
    size: float = np.nan
    if are_dates and step in _CALENDAR_STEPS:
        return [
            t.view("datetime64[us]").astype(_CALENDAR_STEPS[step]).view(np.int64) for t in times
        ], 1
    if isinstance(step, Real) and not isinstance(step, bool):
        size = float(step) * (MICROSECONDS_A_DAY if are_dates else 1)
    elif are_dates and isinstance(step, str | dt.timedelta | np.timedelta64):
        duration = pd.to_timedelta([step], errors="coerce")[0]
        size = np.nan if pd.isna(duration) else duration / pd.Timedelta(microseconds=1)
    if not 0 < size < np.inf:
        kinds = (
            "a number of days, a duration such as '15min', 'month' or 'year'"
            if are_dates
            else "a number"
        )
        raise ValueError(
            Message("{} must be above 0, and {}; got {!r}.", Name("step"), kinds, step)
        )
    return times, size


def _steps(table: Table, rows: np.ndarray, elapsed: np.ndarray, size: float) -> np.ndarray:
    steps = elapsed.astype(float) / size
    check_cases(int(min(np.abs(steps).max(), 1e18)))
    if (between := np.abs(steps - np.round(steps)) > 1e-6).any():
        raise ValueError(
            Message(
                "the time at {} is not a whole number of steps after its sequence's first. "
                "Pass a {} "
                "that fits them all.",
                table.place(rows[between.argmax()]),
                Option("step"),
            )
        )
    return np.round(steps).astype(np.int64)


def _refuse_overlaps(
    table: Table,
    rows: np.ndarray,
    sequence: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    spells: bool,
) -> None:
    if (end < begin).any():
        place = table.place(rows[np.argmax(end < begin)])
        raise ValueError(f"the spell at {place} ends before it begins. Correct it.")
    if (clashes := np.flatnonzero((begin[1:] <= end[:-1]) & (np.diff(sequence) == 0))).size:
        places = [table.place(row) for row in rows[clashes[0] : clashes[0] + 2]]
        if spells:
            template = (
                "the spells at {} and {} overlap. {} is a spell's last time, so end it a "
                "step before the next."
            )
            raise ValueError(Message(template, *places, Name("until")))
        template = "{} and {} fall on the same step. Remove one, or leave out {}."
        raise ValueError(Message(template, *places, Name("step")))
