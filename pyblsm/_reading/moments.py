"""From columns of times that sort to one time for each event, whose differences are its waits."""

import re

import numpy as np
import pandas as pd

from .._data.timestamps import Timestamps, read_timestamps
from .._support.messages import Name, Option, refusal
from .times import Times, as_calendar

_DAY = 86_400_000_000
_LAST_WITH_NANOSECONDS = 2**63 // 1000 - 1
_PART_OF_A_TIME = re.compile(
    r"(?i)(year|month|week|day|hour|hr|min(ute)?|(milli|micro)?sec(ond)?|hhmm|time|clock)s*|ms"
)
# By their number of digits. A number loses the zero that it begins with.
_PACKED_DATES = {
    6: ["%Y%m", "%y%m%d", "%d%m%y", "%m%d%y"],
    8: ["%Y%m%d", "%d%m%Y", "%m%d%Y"],
    12: ["%Y%m%d%H%M"],
    14: ["%Y%m%d%H%M%S"],
}


def as_one_time(times: list[Times], names: list[str]) -> list[Times]:
    """The events' own times, and then the columns that only break ties."""
    first, *others = as_calendar(times[0]), *times[1:]
    if first.kind == "number":
        _refuse_packed_dates(first.numbers, names[0])
    if others and _are_days(first) and others[0].kind in ("clock", "elapsed"):
        clock = others.pop(0)
        offsets = first.offsets if clock.offsets is None else clock.offsets
        numbers = first.local() + clock.local() - (0 if offsets is None else offsets)
        first = Times("date", numbers, clock.finer, offsets)
    are_years = first.kind == "number" and ((first.numbers >= 1800) & (first.numbers < 2200)).all()
    for other, name in zip(others, names[len(names) - len(others) :], strict=True):
        is_finer = _are_days(first) and other.kind == "date" and not _are_days(other)
        is_other_kind = other.kind not in ("number", first.kind)
        if are_years or is_finer or is_other_kind or _PART_OF_A_TIME.fullmatch(name):
            template = (
                "column {!r} may be a part of the time, or may only break ties in {!r}. If the "
                "columns are one time, describe them all, as in {}. If not, leave it out of {}."
            )
            example = Option("time_format", "%Y-%m-%d %H")
            raise refusal(template, name, names[0], example, Name("time"))
    return [first, *others]


def _are_days(times: Times) -> bool:
    return times.kind == "date" and not (times.local() % _DAY).any()


def _refuse_packed_dates(numbers: np.ndarray, name: str) -> None:
    """From 190930 to 191001 is a day, and not 71 of anything. A few may be mistyped."""
    distinct = pd.unique(numbers.ravel())[:1000]
    if (distinct % 1).any():
        return
    texts = [f"{number:.0f}" for number in distinct]
    width = max(map(len, texts))
    for format in _PACKED_DATES.get(width + width % 2, ()):
        cells = [text.zfill(width + width % 2) for text in texts if len(text) >= width - 1]
        years = pd.to_datetime(cells, format=format, errors="coerce").year
        if np.count_nonzero((years >= 1800) & (years < 2200)) > max(0.8 * len(texts), 2):
            template = (
                "the numbers in column {!r}, such as {}, look like dates. Pass their format, "
                "perhaps {}, or {} if they are seconds."
            )
            either = Option("time_format", format), Option("time_format", "elapsed")
            raise refusal(template, name, texts[0], *either)


def as_timestamps(times: Times) -> Timestamps:
    """Times of day count from midnight, and so are durations."""
    if times.kind == "number":
        return read_timestamps(times.numbers, str)
    is_dated = times.kind in ("date", "month")
    values = times.numbers.astype("M8[us]" if is_dated else "m8[us]")
    has_room = abs(times.numbers).max() < _LAST_WITH_NANOSECONDS
    if times.finer is not None and times.finer.any() and has_room:
        values = values + times.finer.astype("m8[ns]")
    if times.offsets is None or not is_dated:
        return Timestamps(values)
    return Timestamps(values, times.offsets.astype("m8[us]"))
