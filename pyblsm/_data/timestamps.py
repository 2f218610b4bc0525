"""Times as users give them: numbers, durations, or dates and times."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.messages import Name, refusal
from .symbols import as_list, is_missing, object_array

SECOND, DAY, WEEK = np.timedelta64(1, "s"), np.timedelta64(1, "D"), np.timedelta64(7, "D")
_A_MONDAY = np.datetime64("1970-01-05")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+ ?(Z|[+-][\d:]+)?)?")

Place = Callable[[int], str]
"""Words a time's position for a message."""


class Timestamps(NamedTuple):
    """A missing one is NaN or NaT."""

    values: np.ndarray  # numbers, timedelta64, or datetime64, which is in UTC if there are offsets
    offsets: np.ndarray | None = None  # of local time from UTC, as timedelta64
    zone: dt.tzinfo | None = None  # if all have the same

    @property
    def kind(self) -> str:
        return {"M": "dates", "m": "durations"}.get(self.values.dtype.kind, "numbers")

    @property
    def described(self) -> str:
        """Times can be compared only if this is the same."""
        zones = " with no zone" if self.offsets is None else " with a zone"
        return self.kind + zones * (self.kind == "dates")

    def take(self, places: Any) -> "Timestamps":
        offsets = None if self.offsets is None else self.offsets[places]
        return Timestamps(self.values[places], offsets, self.zone)

    def then(self, later: "Timestamps") -> "Timestamps":
        offsets = None if self.offsets is None else np.append(self.offsets, later.offsets)  # type: ignore[arg-type]
        return Timestamps(np.append(self.values, later.values), offsets, self.zone)

    def local(self) -> np.ndarray:
        return self.values if self.offsets is None else self.values + self.offsets

    def since(self, earlier: "Timestamps") -> np.ndarray:
        """In the numbers' own unit, or else in seconds."""
        if self.kind == "numbers":
            return np.subtract(self.values, earlier.values).astype(float)
        # From midnight to midnight is whole days, even if the clocks have changed between.
        local, before = self.local(), earlier.local()
        elapsed = self.values - earlier.values
        if self.offsets is not None:
            elapsed = np.where(_is_midnight(local) & _is_midnight(before), local - before, elapsed)
        return elapsed / SECOND

    def clocks(self) -> np.ndarray | None:
        """The seconds since Monday began, by the local clock."""
        return (self.local() - _A_MONDAY) % WEEK / SECOND if self.kind == "dates" else None

    def rounding(self) -> float:
        """How far off a difference of two may be."""
        if self.values.dtype.kind != "f":
            return 0
        return float(2 * np.spacing(abs(self.values).max(initial=0)))

    def tolist(self) -> list[Any]:
        if self.offsets is None:
            return as_list(self.values)
        universal = pd.DatetimeIndex(self.values, tz="UTC")
        if self.zone is not None:
            return list(universal.tz_convert(self.zone))
        zones = (dt.timezone(each) for each in self.offsets.astype("m8[s]").tolist())
        return [time.tz_convert(zone) for time, zone in zip(universal, zones, strict=True)]


def _is_midnight(local: np.ndarray) -> np.ndarray:
    return local == local.astype("M8[D]")


def read_timestamps(given: Any, place: Place) -> Timestamps:
    """From a flat list, array or Series."""
    if isinstance(getattr(given, "dtype", None), pd.DatetimeTZDtype):
        zoned = pd.DatetimeIndex(given)
        values = zoned.tz_convert(None).to_numpy()
        return Timestamps(values, zoned.tz_localize(None).to_numpy() - values, zoned.tz)
    values = np.asarray(given) if hasattr(given, "dtype") else object_array(as_list(given))
    if np.ma.is_masked(given):
        values = np.where(np.ma.getmaskarray(given), np.array(None), values.astype(object))
    if values.dtype.kind in "mM":  # whose months and years have no fixed length
        return Timestamps(values.astype(np.result_type(values.dtype, f"{values.dtype.kind}8[s]")))
    if values.dtype.kind in "iu" and values.max(initial=0) < 2**62 > -int(values.min(initial=0)):
        return Timestamps(values.astype(np.int64))
    if values.dtype.kind in "iuf":
        return Timestamps(values if values.dtype == np.float32 else values.astype(float))
    return _of_objects(values.astype(object), place)


def _of_objects(cells: np.ndarray, place: Place) -> Timestamps:
    (known,) = np.nonzero(~pd.isna(cells))
    of_type = {kind: _kind_of(kind) for kind in set(map(type, cells[known]))}
    kinds = np.array([of_type[type(cell)] for cell in cells[known]] or ["numbers"])
    if len(odd := known[((kinds != kinds[0]) | (kinds == ""))[: len(known)]]):
        raise ValueError(
            f"{place(odd[0])} is {cells[odd[0]]!r}. Make the times all numbers, all durations, or "
            "all dates and times."
        )
    if kinds[0] == "durations":
        return Timestamps(pd.to_timedelta(cells).to_numpy())
    if kinds[0] == "dates":
        return _of_dates(cells, known, place)
    is_whole = len(known) == len(cells) and all(issubclass(k, int | np.integer) for k in of_type)
    numbers = np.where(pd.isna(cells), np.nan, cells)
    is_whole = is_whole and abs(numbers).max(initial=0) < 2**62
    return Timestamps(numbers.astype(np.int64 if is_whole else float))


def _kind_of(kind: type) -> str:
    if issubclass(kind, dt.timedelta | np.timedelta64):
        return "durations"
    if issubclass(kind, dt.date | np.datetime64 | str):
        return "dates"
    return "numbers" if issubclass(kind, Real | Decimal) and kind is not bool else ""


def _of_dates(cells: np.ndarray, known: np.ndarray, place: Place) -> Timestamps:
    cells = cells.copy()
    for position in known[[isinstance(cell, str) for cell in cells[known]]]:
        cells[position] = _parse(cells[position], place(position))
    zones = [getattr(cell, "tzinfo", None) for cell in cells[known]]
    if len(odd := known[[(zone is None) != (zones[0] is None) for zone in zones]]):
        raise ValueError(
            f"{place(odd[0])} has {'no' if zones[0] else 'a'} zone, unlike {place(known[0])}. "
            "Give every time a zone, or none."
        )
    values = pd.to_datetime(cells, utc=True).tz_convert(None).to_numpy()
    if zones[0] is None:
        return Timestamps(values)
    offsets = pd.to_timedelta([dt.timedelta() if is_missing(c) else c.utcoffset() for c in cells])
    zone = zones[0] if all(each == zones[0] for each in zones) else None
    return Timestamps(values, offsets.to_numpy(), zone)


def _parse(text: str, place: str) -> pd.Timestamp:
    """Only the spelling that cannot be misread."""
    try:
        return pd.Timestamp(text if _ISO.fullmatch(text) else "?")
    except ValueError:
        raise ValueError(
            f"{place} is {text!r}, which is not like '2024-01-31 14:05:00'. Convert it with "
            "pandas.to_datetime, or read its file with pyblsm.io.read_events."
        ) from None


def read_duration(given: Any, name: str, kind: str) -> float:
    """A length of time, for times of this kind: in the numbers' own unit, or else in seconds."""
    length = np.nan
    with contextlib.suppress(ValueError, TypeError):
        is_span = isinstance(given, dt.timedelta | np.timedelta64)
        length = np.nan if is_span or isinstance(given, bool) else float(given)
    if (
        np.isnan(length)
        and kind != "numbers"
        and isinstance(given, str | dt.timedelta | np.timedelta64)
    ):
        with contextlib.suppress(ValueError):
            length = pd.Timedelta(given) / pd.Timedelta(1, "s")
    if not 0 <= length < np.inf:
        how = (
            "in the times' own unit"
            if kind == "numbers"
            else "of seconds, or a duration such as '30min'"
        )
        raise refusal("{} must be a number {}, and not negative; got {!r}.", Name(name), how, given)
    return length
