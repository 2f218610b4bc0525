"""A column of times, as numbers that sort."""

import datetime as dt
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from .numbers import read_numbers

MICROSECONDS_A_DAY = 86_400_000_000

_ISO = re.compile(r"\d{4}-\d\d")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_CLOCK = re.compile(
    r"(?i)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)? *"
    r"(?:([a-z]{1,5})? *(?:([+-])(\d{1,2}):?(\d\d)?)?)"
)
_UNIVERSAL = ("Z", "UTC", "GMT")
_CURE = "Write the times as numbers, or like 2024-01-31 09:05."


class Times(NamedTuple):
    numbers: np.ndarray
    are_dates: bool  # and so in microseconds


def read_times(cells: np.ndarray) -> Times:
    """From distinct cells, none of which is empty."""
    if isinstance(cells[0], Real):
        return Times(read_numbers(cells, _CURE), False)
    if set(map(type, cells)) != {str}:
        cells = np.array([_as_text(cell) for cell in cells], object)
    if re.fullmatch(r"[-+]?[\d.,]*\d(e[-+]?\d+)?", cells[0], re.I) and not _DAY_AND_MONTH.fullmatch(
        cells[0]
    ):
        return Times(read_numbers(cells, _CURE), False)
    if _ISO.match(cells[0]):
        try:  # pandas is quickest, but refuses a mixture of zones
            moments = pd.to_datetime(cells, format="ISO8601")
            if moments.tz is None and not moments.hasnans:
                return Times(moments.as_unit("us").to_numpy().view(np.int64), True)
        except (ValueError, AttributeError):
            pass
    return Times(_moments(cells), True)


def _as_text(cell: Any) -> str:
    if isinstance(cell, dt.timedelta):
        return repr(cell.total_seconds())
    return str(cell.start_time if isinstance(cell, pd.Period) else cell)


def _moments(cells: np.ndarray) -> np.ndarray:
    """Days and clock times recur far more than whole moments do, so each is read apart."""
    cuts = [_start_of_clock(cell) for cell in cells]
    day_codes, days = pd.factorize(
        np.array([c[:cut] for c, cut in zip(cells, cuts, strict=True)], object)
    )
    clock_codes, clocks = pd.factorize(
        np.array([c[cut:] for c, cut in zip(cells, cuts, strict=True)], object)
    )
    return _days([day.rstrip("T ,_") for day in days])[day_codes] + _clocks(clocks)[clock_codes]


def _start_of_clock(cell: str) -> int:
    colon = cell.find(":")
    if colon < 1:
        return len(cell)
    return colon - 2 if colon > 1 and cell[colon - 2].isdigit() else colon - 1


def _days(texts: list[str]) -> np.ndarray:
    if not any(texts):  # times of day alone
        return np.zeros(len(texts), np.int64)
    day_first = _is_day_first(
        [
            match
            for text in texts
            if (match := _DAY_AND_MONTH.search(text)) and not re.match(r"\d{4}", text)
        ]
    )
    days = []
    for text in texts:
        first = day_first and not re.match(r"\d{4}", text)
        try:
            # Two defaults show whether the text has a year of its own.
            day, other = (
                parser.parse(text, default=dt.datetime(year, 1, 1), dayfirst=first, ignoretz=True)
                for year in (2000, 2004)
            )
        except (ValueError, OverflowError):
            raise ValueError(f"{text!r} is not a date. {_CURE}") from None
        if day != other:
            raise ValueError(f"{text!r} has no year. {_CURE}")
        days.append(day)
    return np.array(days, "datetime64[us]").view(np.int64)


def _is_day_first(dates: list[re.Match[str]]) -> bool:
    """The whole column decides."""
    day_first, month_first = (
        next((d[0] for d in dates if int(d[part]) > 12), None) for part in (1, 2)
    )
    if day_first and month_first:
        raise ValueError(f"{day_first!r} has the day first, but {month_first!r} the month. {_CURE}")
    unclear = next((date[0] for date in dates if int(date[1]) != int(date[2])), None)
    if unclear and not (day_first or month_first):
        raise ValueError(
            f"no date shows whether the day or the month comes first, as in {unclear!r}. {_CURE}"
        )
    return bool(day_first)


def _clocks(texts: np.ndarray) -> np.ndarray:
    """In microseconds after midnight, UTC if they have zones."""
    seconds, zones = np.zeros(len(texts)), {}
    for number, text in enumerate(texts):
        if not text:
            continue
        if not (match := _CLOCK.fullmatch(text)):
            raise ValueError(f"{text!r} is not a time of day. {_CURE}")
        hour, minute, second, half, name, sign, zone_hour, zone_minute = match.groups("")
        hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
        offset = int(f"{sign}1") * (60 * int(zone_hour or 0) + int(zone_minute or 0))
        seconds[number] = 60 * (60 * hours + int(minute) - offset) + float(
            second.replace(",", ".") or 0
        )
        known = sign or (name and name.upper() in _UNIVERSAL)
        zones["known" if known else name] = text
    if len(zones) > 1:
        one, other = list(zones.values())[:2]
        raise ValueError(
            f"the zones of {one!r} and {other!r} cannot be compared. Give every time an "
            "offset, such as +01:00."
        )
    return np.round(seconds * 1e6).astype(np.int64)
