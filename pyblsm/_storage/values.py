"""Symbols and parameters as JSON that keeps their types.

Strings, booleans and None stand as themselves, and everything else as [tag, payload].
"""

import dataclasses
import datetime as dt
import json
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.symbols import Ending, Marker, Pool, plain
from ..priors import Fixed, InverseGamma, LogNormal, Prior, SymbolFactors

_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
}


class _Kind(NamedTuple):
    type: type
    parts: Callable[[Any], Any]  # a string, or values that are encoded in turn
    build: Callable[[Any], Any]


def _dataclass(kind: type) -> _Kind:
    names = [field.name for field in dataclasses.fields(kind)]
    return _Kind(kind, lambda x: [getattr(x, name) for name in names], lambda parts: kind(*parts))


def _listed(state: Any) -> Any:
    if isinstance(state, dict):
        return {key: _listed(value) for key, value in state.items()}
    return state.tolist() if isinstance(state, np.ndarray) else state


def bit_generator_state(generator: np.random.BitGenerator) -> str:
    return json.dumps(_listed(generator.state))


def bit_generator(text: str) -> np.random.BitGenerator:
    state = json.loads(text)
    # NumPy takes a position in a buffer on trust.
    if not (0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4):
        raise ValueError("a random generator's position is out of range")
    generator = _BIT_GENERATORS[state["bit_generator"]]()
    generator.state = state
    return generator


def _zone_name(moment: pd.Timestamp) -> str | None:
    """A name that pandas knows its zone by. Without one, it keeps its offset from UTC."""
    if moment.tz is None:
        return None
    in_dateutil = re.search(r"zoneinfo/(.+)'", repr(moment.tz))
    name = f"dateutil/{in_dateutil[1]}" if in_dateutil else str(moment.tz)
    try:
        return name if moment.tz_convert(name).utcoffset() == moment.utcoffset() else None
    except (KeyError, OSError, TypeError, ValueError):
        return None


def _timedelta(parts: list[Any]) -> pd.Timedelta:
    unit: Any = parts[1] if len(parts) > 1 else "ns"  # format version 1 has none
    return pd.Timedelta(np.timedelta64(int(parts[0]), unit))


def _timestamp(parts: list[Any]) -> pd.Timestamp:
    moment = pd.Timestamp(parts[0])
    return moment if parts[1] is None else moment.tz_convert(parts[1])


_KINDS = {
    "int": _Kind(int, hex, lambda text: int(text, 16)),
    "float": _Kind(float, repr, float),
    "complex": _Kind(complex, repr, complex),
    "decimal": _Kind(Decimal, str, Decimal),
    "fraction": _Kind(Fraction, Fraction.as_integer_ratio, lambda p: Fraction(p[0], p[1])),
    "bytes": _Kind(bytes, bytes.hex, bytes.fromhex),
    "tuple": _Kind(tuple, list, tuple),
    "list": _Kind(list, list, list),
    "frozenset": _Kind(frozenset, list, frozenset),
    "dict": _Kind(dict, dict.items, dict),
    "marker": _Kind(Marker, str, Marker.__members__.__getitem__),
    "ending": _Kind(Ending, str, Ending.__members__.__getitem__),
    "pool": _Kind(Pool, str, Pool.__members__.__getitem__),
    "date": _Kind(dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": _Kind(dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "datetime": _Kind(dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "timedelta": _Kind(
        dt.timedelta, lambda x: (x.days, x.seconds, x.microseconds), lambda p: dt.timedelta(*p)
    ),
    "Timestamp": _Kind(pd.Timestamp, lambda x: (x.isoformat(), _zone_name(x)), _timestamp),
    "Timedelta": _Kind(pd.Timedelta, lambda x: [x.asm8.astype(int), x.unit], _timedelta),
    "Interval": _Kind(
        pd.Interval, lambda x: (x.left, x.right, x.closed), lambda p: pd.Interval(*p)
    ),
    "Prior": _dataclass(Prior),
    "LogNormal": _dataclass(LogNormal),
    "InverseGamma": _dataclass(InverseGamma),
    "Fixed": _dataclass(Fixed),
    "SymbolFactors": _dataclass(SymbolFactors),
    "Generator": _Kind(
        np.random.Generator,
        lambda x: bit_generator_state(x.bit_generator),
        lambda text: np.random.Generator(bit_generator(text)),
    ),
    "RandomState": _Kind(
        np.random.RandomState,
        lambda x: json.dumps(_listed(x.get_state(legacy=False))),
        lambda text: np.random.RandomState(bit_generator(text)),
    ),
}
_TAGS = {kind.type: tag for tag, kind in _KINDS.items()}


def encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = plain(value)
    if value is None or type(value) in (str, bool):
        return value
    if type(value) not in _TAGS:
        raise _cannot_store(value)
    tag = _TAGS[type(value)]
    parts = _KINDS[tag].parts(value)
    return [tag, parts if isinstance(parts, str) else [encode(part) for part in parts]]


def decode(encoded: Any) -> Any:
    if encoded is None or isinstance(encoded, str | bool):
        return encoded
    tag, parts = encoded
    return _KINDS[tag].build(parts if isinstance(parts, str) else [decode(part) for part in parts])


def encode_symbols(symbols: list[Any]) -> list[Any]:
    """Encode symbols, and make sure that each will come back equal to itself."""
    encoded = [encode(symbol) for symbol in symbols]
    for symbol, stored in zip(symbols, json.loads(json.dumps(encoded)), strict=True):
        try:
            survives = decode(stored) == symbol
        except (ValueError, KeyError, OverflowError):
            survives = False
        if not survives:
            raise _cannot_store(symbol)
    return encoded


def _cannot_store(value: Any) -> ValueError:
    return ValueError(
        f"cannot save {value!r}, of type {type(value).__name__}, so nothing was written. Fit with "
        "symbols that are strings, numbers, bytes, dates, intervals or tuples of those, or use "
        "pickle."
    )
