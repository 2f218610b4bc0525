"""A column of times, as numbers that sort. The whole column decides how its cells are read."""

import contextlib
import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, count
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.messages import Option, refusal
from .days import TIME_FORMAT, in_their_century, is_whole_day, not_a_time, read_days, same_order
from .numbers import read_numbers

_NUMBER = re.compile(r"(?i)(?!\d\d?\.\d\d?\.\d+$|\d{4}\.\d\d?\.\d\d?$)[-+]?[\d.,]*\d(e[-+]?\d+)?")
_LOCAL_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?")
_ELAPSED = re.compile(r"(?:(?:(\d+):(?=[0-5]?\d:))?(\d+):(?=[0-5]?\d\b))?(\d+)(?:[.,](\d+))?")
_MOMENT = r"""(?ix) (?P<day>.*?) (?:^|(?<=\d)T|[\s_,:-]+) (?P<clock>{})
    (?: (?:(?<=[:.-]\d\d[:.-]\d\d)|(?<=\d{{6}})) [.,](?P<fraction>\d+) )?
    \s* (?:(?P<half>[ap])\.?\s?m\b\.?)?
    \s* (?P<zone>[a-z]{{0,5}} \s* (?:[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)?)"""
_PLAIN_CLOCK = re.compile(
    _MOMENT.format(
        r"\d\d?:[0-5]\d(?::[0-6]\d)? | \d\d?h(?:[0-5]\d(?:m[0-6]\d)?[ms]?)? | \d\d?(?=\s*[ap]\.?m)"
    )
)
# It could be a part of a date, unless a whole one comes before it.
_BARE_CLOCK = re.compile(
    _MOMENT.format(
        r"""(?<=[T\s_]) [0-2]\d
        (?:[0-5]\d(?:[0-6]\d)? | -[0-5]\d-[0-6]\d | \.[0-5]\d\.[0-6]\d | (?=Z?$))"""
    )
)
_UNIVERSAL = ("Z", "UTC", "GMT")
_SECOND = 10**6
_NO_DAY = np.datetime64("1900-01-01", "us").astype(np.int64)  # which a format without one gives


class Times(NamedTuple):
    kind: str  # "number", or in microseconds: "date", "month", "clock" or "elapsed"
    numbers: np.ndarray  # in UTC, if they have zones
    finer: np.ndarray | None = None  # tells apart those that `numbers` cannot
    offsets: np.ndarray | None = None  # of local time from UTC, if they say what it is

    def take(self, places: Any) -> "Times":
        finer, offsets = (None if each is None else each[places] for each in self[2:])
        return Times(self.kind, self.numbers[places], finer, offsets)

    @classmethod
    def joined(cls, parts: Sequence["Times"]) -> "Times":
        """Of one kind. A part that lacks what another has gets zeros for it."""

        def join(arrays: list[np.ndarray | None]) -> np.ndarray | None:
            if all(each is None for each in arrays):
                return None
            pairs = zip(arrays, (len(part.numbers) for part in parts), strict=True)
            return np.concatenate([np.zeros(n, np.int64) if a is None else a for a, n in pairs])

        numbers = np.concatenate([part.numbers for part in parts])
        finer, offsets = join([p.finer for p in parts]), join([p.offsets for p in parts])
        return cls(parts[0].kind, numbers, finer, offsets)

    def local(self) -> np.ndarray:
        """By the log's own clock."""
        return self.numbers if self.offsets is None else self.numbers + self.offsets

    def sort_keys(self) -> list[np.ndarray]:
        """The first decides first."""
        return [self.numbers, *([self.finer] if self.finer is not None else [])]


def read_times(cells: np.ndarray, format: str | None, exact: bool) -> Times:
    """An empty cell is an error. Unless they must be `exact`, only their order matters."""
    if format is None and isinstance(cells[0], Real):
        return _numbers(cells)
    if exact and format is None and all(isinstance(cell, dt.timedelta) for cell in cells):
        since_1970 = np.datetime64(0, "us") + pd.to_timedelta(cells).to_numpy()
        return _of_moments(since_1970)._replace(kind="elapsed")
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        cells = np.array([as_text(cell) for cell in cells], object)
    if format == "elapsed":
        return _elapsed(cells)
    if format is not None:
        return _in_format(cells, format, exact)
    if all(map(_ELAPSED.fullmatch, cells)) and any(":" in cell for cell in cells):
        return _clocks_or_elapsed(cells, exact)
    if _NUMBER.fullmatch(cells[0]):
        return _numbers(cells)
    if _LOCAL_ISO.fullmatch(cells[0]) and cells.max() < ":":  # pandas reads "now" as a time
        with contextlib.suppress(ValueError, AttributeError):  # as for a mixture of zones
            moments = pd.to_datetime(cells, format="ISO8601", cache=False)
            if moments.tz is None and not moments.hasnans:
                return _of_moments(moments.to_numpy())
    return _days_and_clocks(cells, None, exact)


def as_text(cell: Any) -> str:
    if isinstance(cell, dt.timedelta):
        return repr(cell.total_seconds())
    is_span = isinstance(cell, pd.Period) and cell.freqstr != "M"
    return str(cell.start_time if is_span else cell).removesuffix(".0" * isinstance(cell, float))


def as_calendar(times: Times) -> Times:
    """Numbers as months or days, if they are all like 201909 or all like 20190930."""
    numbers = times.numbers
    for kind, format, unit in (("month", "%Y%m", 100), ("date", "%Y%m%d", 10_000)):
        years = numbers // unit
        if times.kind == "number" and ((years >= 1800) & (years < 2200) & (numbers % 1 == 0)).all():
            codes, distinct = pd.factorize(numbers.astype(np.int64).ravel())
            moments = pd.to_datetime(distinct.astype(str), format=format, errors="coerce")
            if not moments.hasnans:
                found = _of_moments(moments.to_numpy())._replace(kind=kind)
                return found.take(codes.reshape(numbers.shape))
    return times


def _numbers(cells: np.ndarray) -> Times:
    try:
        numbers = read_numbers(cells, "Correct it.")
    except ValueError as error:
        raise refusal("{} If they are dates, pass {}.", error, TIME_FORMAT) from None
    if numbers.dtype.kind == "f" and isinstance(cells[0], str) and max(map(len, cells)) > 16:
        exact = np.array([Decimal(str(cell).replace(",", ".")) for cell in cells], object)
        return Times("number", exact.astype(float), np.unique(exact, return_inverse=True)[1])
    return Times("number", numbers)


def _of_moments(moments: np.ndarray) -> Times:
    coarse = moments.astype("datetime64[us]")
    finer = (moments - coarse).view(np.int64)
    return Times("date", coarse.view(np.int64), finer if finer.any() else None)


def _in_format(cells: np.ndarray, format: str, exact: bool) -> Times:
    given = Option("time_format", format)
    cells = np.array([" ".join(cell.split()) for cell in cells], object)
    try:
        parsed = pd.to_datetime(cells, format=format, errors="coerce", utc=True, cache=False)
    except (ValueError, re.error) as error:
        raise refusal("{} is no format ({}). Correct it.", given, error) from None
    has_clock = re.search("%[HIMSXc]", format)
    if (wrong := parsed.isna() | (cells == "now") | (cells == "today")).any():
        if not has_clock and any(_parts(cell)[1] for cell in cells[wrong]):
            return _days_and_clocks(cells, format, exact)
        template = "{!r} does not fit {}. Correct one of them."
        raise refusal(template, cells[wrong.argmax()], given)
    if "%Z" in format:  # a zone's name leaves its times local, unless there are several
        with contextlib.suppress(ValueError):
            parsed = pd.DatetimeIndex(pd.to_datetime(cells, format=format))
    moments = parsed.tz_localize(None).to_numpy()
    times = _of_moments(in_their_century(moments, cells) if "%y" in format else moments)
    if "%z" in format:
        times = times._replace(offsets=_offsets_in_format(cells, format))
    if re.search("%[djaAuwxc]", format):
        return times
    if has_clock:
        return times._replace(kind="clock", numbers=times.numbers - _NO_DAY)
    return times._replace(kind="month")


def _offsets_in_format(cells: np.ndarray, format: str) -> np.ndarray:
    """Parsing a cell alone is slow, so one stands for all whose zones are written alike."""
    zone = re.compile(r"[+-][\d:]+$" if format.endswith("%z") else r"[+-][\d:]+")
    codes = pd.factorize(np.array(["".join(zone.findall(cell)) for cell in cells], object))[0]
    examples = cells[np.unique(codes, return_index=True)[1]]
    offsets = [pd.to_datetime(cell, format=format).utcoffset() for cell in examples]
    return np.array(offsets, "timedelta64[us]").view(np.int64)[codes]


def _elapsed(cells: np.ndarray) -> Times:
    fields = []
    for cell in cells:
        if not (match := _ELAPSED.fullmatch(cell)):
            template = "{!r} is not like 1:02:03.5, 2:03 or 3, as {} needs. Correct it."
            raise refusal(template, cell, Option("time_format", "elapsed"))
        *whole, fraction = match.groups("0")
        fields.append([*map(float, whole), _nanoseconds(fraction)])
    columns = np.minimum(fields, 10**9).astype(np.int64)
    micro, finer = np.divmod(columns[:, 3], 1000)
    return Times("elapsed", columns[:, :3] @ [3600, 60, 1] * _SECOND + micro, finer)


def _clocks_or_elapsed(cells: np.ndarray, exact: bool) -> Times:
    """12:30 is hours and minutes, unless the column could be a recording's that passes the hour."""
    elapsed = _elapsed(cells)
    colons = np.array([cell.count(":") for cell in cells])
    is_short = colons == 1
    if not colons.all() or any(re.search("[.,]", cell) for cell in cells[is_short]):
        return elapsed
    clocks = elapsed._replace(kind="clock", numbers=elapsed.numbers * np.where(is_short, 60, 1))
    hours = clocks.numbers // (3600 * _SECOND)
    could_pass = 1 <= hours[~is_short].min(initial=99) <= 5 or hours[is_short].max(initial=0) > 24
    if could_pass and is_short.any() and (exact or not same_order(clocks.numbers, elapsed.numbers)):
        template = (
            "{!r} could be minutes and seconds, or hours and minutes. Pass {} for the first, or "
            "give every time its seconds."
        )
        raise refusal(template, cells[is_short][0], Option("time_format", "elapsed"))
    return clocks


def _parts(cell: str) -> tuple[str, ...]:
    """The day, the clock, the fraction of a second, a or p for the half of the day, the zone."""
    if match := _PLAIN_CLOCK.fullmatch(cell):
        return match.groups("")
    match = _BARE_CLOCK.fullmatch(cell)
    return match.groups("") if match and is_whole_day(match["day"]) else (cell, "", "", "", "")


def _days_and_clocks(cells: np.ndarray, day_format: str | None, exact: bool) -> Times:
    """Each part recurs far more often than a whole moment does, and so is read apart."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    found = np.fromiter(
        map(numbers.__getitem__, chain.from_iterable(map(_parts, cells))), np.int32, 5 * len(cells)
    )
    texts = np.array(list(numbers), object)
    codes, distinct = zip(*map(pd.factorize, found.reshape(-1, 5).T), strict=True)
    days, clocks, fractions, halves, zones = (texts[each] for each in distinct)
    examples = cells[np.unique(codes[0], return_index=True)[1]]
    if day_format is not None:
        kind, starts, *_ = _in_format(days, day_format, exact)
    elif any(days):
        moments, are_months = read_days(days.tolist(), examples.tolist(), exact)
        kind, starts = "month" if are_months else "date", moments.view(np.int64)
    else:
        kind, starts = "clock", np.zeros(1, np.int64)
    seconds = np.array(list(map(_seconds, clocks)))[codes[1]]
    noons = np.array([{"a": 0, "p": 1}.get(half.lower(), -1) for half in halves])[codes[3]]
    seconds = np.where(noons < 0, seconds, seconds % 43200 + 43200 * noons)
    micro, finer = np.divmod(np.array(list(map(_nanoseconds, fractions)))[codes[2]], 1000)
    has_clock = (clocks != "")[codes[1]]
    _check_zones(zones, codes[4][has_clock], cells[has_clock])
    offsets = np.array(list(map(_offset, zones)))[codes[4]] * _SECOND
    if kind == "month" and has_clock.any():  # 14/03 09:05, say
        raise not_a_time(cells[has_clock][0])
    universal = starts[codes[0]] + seconds * _SECOND + micro - offsets
    has_offsets = any(map(_gives_offset, zones))
    return Times(kind, universal, finer if finer.any() else None, offsets if has_offsets else None)


def _seconds(clock: str) -> int:
    fields = [*map(int, re.findall(r"\d\d?", clock)), 0, 0, 0]
    return 3600 * fields[0] + 60 * fields[1] + fields[2]


def _nanoseconds(fraction: str) -> int:
    return int(fraction[:9].ljust(9, "0"))


def _offset(zone: str) -> int:
    if not (match := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)):
        return 0
    return int(f"{match[1]}60") * (60 * int(match[2]) + int(match[3] or 0))


def _gives_offset(zone: str) -> bool:
    return bool(re.search("[+-]", zone)) or zone.upper() in _UNIVERSAL


def _check_zones(zones: np.ndarray, codes: np.ndarray, cells: np.ndarray) -> None:
    """A zone's name does not give its offset, so it must be the same all through."""
    names = ["UTC" if _gives_offset(zone) else zone for zone in zones]
    by_cell = pd.factorize(np.array(names, object))[0][codes]
    if (differs := by_cell != by_cell[:1]).any():
        raise ValueError(
            f"the zones of {cells[0]!r} and {cells[differs.argmax()]!r} cannot be compared. Give "
            "every time an offset, such as +01:00."
        )
