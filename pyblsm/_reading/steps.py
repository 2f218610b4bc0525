"""Lays timed rows and spells out on even steps, with missing values where no row is."""

import datetime as dt
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import check_cases
from .._support.messages import Message, Name, Option, refusal
from .._support.warnings import warn
from .tables import Table
from .times import Times, as_calendar

_DAY = 86_400_000_000
_CALENDAR_STEPS = {"month": "datetime64[M]", "year": "datetime64[Y]"}


def on_steps(
    table: Table, rows: np.ndarray, sequence: np.ndarray, times: Times, step: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The row at each step, or -1, and the sequences' lengths.

    `rows` are in order, and `times` has a line of their beginnings, and for spells one of ends.
    """
    if not (isinstance(step, Real) and float(step) % 100 == 0):  # a year, if 201901 is a number
        times = as_calendar(times)
    if step is None and times.kind == "date" and _are_firsts_of_months(times):
        template = (
            "the spells all begin and end on the first of a month, but are read by the day. Pass "
            "{}, or {} if that is right."
        )
        warn(Message(template, Option("step", "month"), Option("step", 1)))
    first_row = np.searchsorted(sequence, sequence)
    for numbers, size in _in_units(times, 1 if step is None else step):
        steps = (numbers - numbers[0, first_row]).astype(float) / size
        check_cases(int(min(np.abs(steps).max(), 1e18)))
        if not (between := (np.abs(steps - np.round(steps)) > 1e-6).any(axis=0)).any():
            break
    else:
        template = (
            "the time at {} is not a whole number of steps after its sequence's first. Pass a {} "
            "that fits them all."
        )
        raise refusal(template, table.place(rows[between.argmax()]), Option("step"))
    begin, end = np.round(steps[[0, -1]]).astype(np.int64)
    _refuse_overlaps(table, rows, sequence, begin, end, spells=len(steps) > 1)
    lengths, durations = end[np.flatnonzero(np.diff(sequence, append=-1))] + 1, end - begin + 1
    check_cases(int(lengths.sum(dtype=float)))
    starts = (np.cumsum(lengths) - lengths)[sequence] + begin
    shifts = np.repeat(starts - (np.cumsum(durations) - durations), durations)
    row_of_step = np.full(lengths.sum(), -1)
    row_of_step[shifts + np.arange(len(shifts))] = rows.repeat(durations)
    return row_of_step, lengths


def warn_of_gaps(times: Times, sequence: np.ndarray, name: str) -> None:
    if times.kind not in ("number", "month") or (times.numbers % 1).any():
        return
    numbers, size = next(_in_units(as_calendar(times), 1))
    gaps = np.diff(numbers // size)[np.diff(sequence) == 0]
    if not gaps.size or gaps.min() <= 0:
        return
    step = int(gaps.min())
    if not (gaps % step).any() and 0.5 <= (gaps == step).mean() < 1:
        template = (
            "the times in column {!r} go up by {} but for {:,} gap(s), across which symbols are "
            "read as neighbours. Pass {} to make the gaps missing values."
        )
        n_gaps = int((gaps > step).sum())
        warn(Message(template, name, step, n_gaps, Option("step", step)))


def _are_firsts_of_months(times: Times) -> bool:
    moments = times.local().view("datetime64[us]")
    return bool((moments == moments.astype("datetime64[M]")).all() and np.ptp(moments))


def _in_units(times: Times, step: Any) -> Iterator[tuple[np.ndarray, float]]:
    """The times and the step in one unit, in each way that may be meant, the likelier first."""
    size, is_number = np.nan, isinstance(step, Real) and not isinstance(step, bool)
    calendar = "month" if is_number and times.kind == "month" else step
    in_calendar = times.kind in ("date", "month") and calendar in _CALENDAR_STEPS
    if is_number:
        units = {"number": 1, "month": 1, "elapsed": 10**6}
        size = float(step) * units.get(times.kind, _DAY)
    elif in_calendar or (step == "year" and ((times.numbers > 999) & (times.numbers < 3e3)).all()):
        size = 1
    elif times.kind != "number" and isinstance(step, str | dt.timedelta | np.timedelta64):
        duration = pd.to_timedelta([step], errors="coerce")[0]
        size = np.nan if pd.isna(duration) else duration / pd.Timedelta(microseconds=1)
    if not 0 < size < np.inf:
        kinds = "a number of days, a duration such as '15min', 'month' or 'year'"
        if times.kind == "number":
            kinds = Message("a number, unless {} makes the times dates", Option("time_format"))
        template = "{} must be above 0, and {}; got {!r}."
        raise refusal(template, Name("step"), kinds, step)
    if in_calendar:
        moments = times.local().view("datetime64[us]")
        yield moments.astype(_CALENDAR_STEPS[calendar]).view(np.int64), size
        return
    if size % _DAY == 0:  # a local day may have 23 hours, or 25
        yield times.local(), size
    yield times.numbers, size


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
            raise refusal(template, *places, Name("until"))
        template = "{} and {} fall on the same step. Remove one, or leave out {}."
        raise refusal(template, *places, Name("step"))
