"""Prints a table for people, as JSON, or as CSV."""

import csv
import io
import json
import math
import re
import sys
import unicodedata
from collections.abc import Hashable, Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

from .._data.labels import symbol_label, told_apart
from .._data.symbols import END, MISSING, OTHER, is_missing, object_array
from .messages import inert

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def labelled(value: Any) -> Any:
    """END and OTHER, in a form that states named END or OTHER cannot be taken for."""
    return symbol_label(value) if value is END or value is OTHER else value


def as_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(labelled(value))


def _as_csv(value: Any) -> Any:
    if value is None or isinstance(value, Real):
        return as_json(value)
    value = labelled(value)
    text = inert(str(value)) if sys.stdout.isatty() else str(value)
    # A spreadsheet would run this as a formula. It takes a leading apostrophe to mean text.
    return "'" + text if _FORMULA.match(text) else text


def _as_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{value:.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return symbol_label(value)


def names_for(symbols: Iterable[Hashable], style: str | None) -> dict[Hashable, str]:
    """For those that would be printed alike: in a column's heading, or in this style's cells."""
    listed = [each for each in dict.fromkeys(symbols) if each is MISSING or not is_missing(each)]
    names = told_apart(listed, lambda each: str(labelled(each)))
    if style == "json":
        return names
    shown = [names.get(each, each) for each in listed]
    more = told_apart(shown, lambda each: str(_as_csv(each)) if style else _as_text(each).strip())
    return names | {a: more[b] for a, b in zip(listed, shown, strict=True) if b in more}


def named(cells: Any, symbols: Iterable[Hashable], style: str | None) -> Any:
    """A column of symbols, in which none can be taken for another, there or among `symbols`."""
    listed = cells.tolist()
    names = names_for([*symbols, *listed], style)
    return object_array([names.get(each, each) for each in listed]) if names else cells


def sequence_columns(ids: list[Any], sequences: Any) -> dict[str, Any]:
    """For rows about these sequences: their numbers from 1, and their ids if the file has any."""
    columns = {"sequence": sequences + 1}
    if ids != list(range(len(ids))):
        texts = [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in ids]
        columns["id"] = object_array(texts)[sequences]
    return columns


def _width(text: str) -> int:
    """The cells that it takes in a terminal: two for a Chinese character, none for an accent."""
    if text.isascii():
        return len(text)
    spacing = [char for char in text if not unicodedata.combining(char)]
    return sum(1 + (unicodedata.east_asian_width(char) in ("W", "F")) for char in spacing)


def _padded(text: str, width: int) -> str:
    return " " * (width - _width(text)) + text


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def print_table(table: pd.DataFrame, style: str | None, single: bool = False) -> None:
    """In JSON the table is a list of objects, or with `single` the object of its one row."""
    names, rows = list(table.columns), table.astype(object).to_numpy().tolist()
    if style == "json":
        records = [dict(zip(names, as_json(row), strict=True)) for row in rows]
        print_json(records[0] if single else records)
    elif style == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            # Escapes will do on a screen, but a file must hold the symbols themselves.
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
        csv.writer(sys.stdout).writerows(map(_as_csv, row) for row in [names, *rows])
    else:
        cells = [list(map(_as_text, row)) for row in [names, *rows]]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            print("  ".join(map(_padded, row, widths)))
