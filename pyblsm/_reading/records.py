"""Tables that name each value as they give it: JSON Lines, XES and Parquet. Cells become text."""

import json
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from .._data.symbols import object_array
from .._support.limits import check_fits_machine
from .._support.warnings import warn
from .options import Options
from .sources import File
from .tables import Column, Table

_CASE, _ACTIVITY, _TIME = "case:concept:name", "concept:name", "time:timestamp"


class _Builder:
    """Keeps each distinct cell once."""

    def __init__(self) -> None:
        self.lines = array("q")
        self.columns: dict[str, tuple[dict[str | None, int], array[int]]] = {}

    def add(self, line: int, record: dict[str, Any]) -> None:
        row = len(self.lines)
        self.lines.append(line)
        for name, cell in record.items():
            if name not in self.columns:
                self.columns[name] = defaultdict(count(1).__next__, {None: 0}), array("i")
                check_fits_machine(8 * row * len(self.columns), "its table", "Use fewer fields.")
            numbers, codes = self.columns[name]
            if len(codes) < row:
                codes.frombytes(bytes(codes.itemsize * (row - len(codes))))
            codes.append(numbers[cell])

    def table(self) -> Table:
        if not self.columns:
            raise ValueError("it has no events.")
        columns = []
        for name, (numbers, codes) in self.columns.items():
            padded = np.pad(np.array(codes, np.int32), (0, len(self.lines) - len(codes)))
            columns.append(_column(name, padded, list(numbers)))
        return Table(columns, np.array(self.lines), quotes_na=True)


def _column(name: str, codes: np.ndarray, texts: list[str | None]) -> Column:
    """Tidied as a text file's cells are."""
    tidy = [
        text and unicodedata.normalize("NFC", text.strip()).replace("\xa0", " ") for text in texts
    ]
    merged, distinct = pd.factorize(object_array([text or "" for text in tidy]))
    codes, found = pd.factorize(merged[codes])
    values = distinct[found]
    values[values == ""] = None
    name = unicodedata.normalize("NFC", name.strip())
    return Column(name, codes.astype(np.min_scalar_type(len(values))), values)


def table_of_json_lines(text: str) -> Table:
    builder = _Builder()
    decode = json.JSONDecoder(
        parse_int=str, parse_float=str, parse_constant=lambda _: None, object_pairs_hook=_object
    ).decode
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record = decode(line) if line.strip() else ...
            if isinstance(record, list) and not any(isinstance(each, dict) for each in record):
                record = {str(place): cell for place, cell in enumerate(record, 1)}
            if isinstance(record, dict):
                builder.add(number, dict(_flat(record, "")))
            elif record is not ...:
                raise json.JSONDecodeError("Expecting one event", line, 0)
        except (json.JSONDecodeError, RecursionError, KeyError) as error:
            raise ValueError(
                f"line {number} is not JSON Lines ({getattr(error, 'msg', error.args[0])}). Put "
                "one whole JSON object on each line, or export it as CSV."
            ) from None
    return builder.table()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise KeyError("a name occurs twice in it")
    return found


def _flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str | None]]:
    for name, cell in record.items():
        if isinstance(cell, dict):
            yield from _flat(cell, f"{prefix}{name}.")
        else:
            yield prefix + name, _as_cell(cell)


def _as_cell(value: Any) -> str | None:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return None if value is None else str(value)


def table_of_stream(file: File, format: str) -> Table:
    with file.open() as (stream, _):
        if format == "xes":
            return _table_of_xes(stream, file.kind.is_decoded)
        return _table_of_parquet(stream)


def _table_of_parquet(file: IO[bytes]) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise ValueError("it is Parquet, which needs pyarrow. Run: pip install pyarrow") from None
    try:
        table = pq.ParquetFile(file).read().flatten()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it is not Parquet, or is damaged ({error}). Save it again.") from None
    if not table.num_rows:
        raise ValueError("it is empty.")
    columns = []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if name.startswith("__index_level_"):  # pandas' row numbers
            continue
        try:
            encoded = cells.cast(pa.large_string()).combine_chunks().dictionary_encode("encode")
            codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        except pa.ArrowException:  # such as lists
            codes, texts = np.arange(len(cells)), list(map(_as_cell, cells.to_pylist()))
        columns.append(_column(name, codes, texts))
    return Table(columns, np.arange(1, table.num_rows + 1), quotes_na=True, row_word="row")


class _Log:
    """Takes in an XES log's tags. Attributes inside other attributes are no event's own."""

    def __init__(self, encoding: str | None) -> None:
        self.builder, self.path = _Builder(), list[str]()
        self.trace: dict[str, str] = {}
        self.events: list[tuple[int, dict[str, str]]] = []
        self.names: set[str] = set()
        self.n_empty = 0
        self.parser = expat.ParserCreate(encoding)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.open, self.close
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self.refuse_entity

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        path, tag = self.path, tag.rpartition(":")[2]
        if len(path) == 3 and path[2] == "event" and "key" in attributes:
            self.set(self.events[-1][1], attributes["key"], attributes)
        elif path == ["log", "trace"] and tag == "event":
            self.events.append((self.parser.CurrentLineNumber, {}))
        elif path == ["log", "trace"] and "key" in attributes:
            self.set(self.trace, f"case:{attributes['key']}", attributes)
        elif tag == "event" or not (path or tag == "log"):
            raise ValueError(
                f"line {self.parser.CurrentLineNumber} has <{tag}>, but XES has events inside "
                "traces inside a log. Export it as CSV."
            )
        path.append(tag)

    def set(self, record: dict[str, str], key: str, attributes: dict[str, str]) -> None:
        if record.setdefault(key, value := attributes.get("value", "")) != value:
            line = self.parser.CurrentLineNumber
            raise ValueError(f"line {line} gives {key!r} a second value. Remove one.")

    def close(self, _: str) -> None:
        if self.path.pop() != "trace" or len(self.path) != 1:
            return
        name = self.trace.get(_CASE, "").strip()
        if not name or name in self.names:  # it is a sequence of its own all the same
            name = f"{name}#{len(self.names) + 1}"
        self.names.add(name)
        self.trace[_CASE] = name
        for line, event in self.events:
            self.builder.add(line, event | self.trace)
        self.n_empty += not self.events
        self.trace, self.events = {}, []

    def refuse_entity(self, name: str, *_: object) -> None:
        raise ValueError(f"it uses the XML entity {name!r}, which is not read. Write its text out.")


def _table_of_xes(file: IO[bytes], is_decoded: bool) -> Table:
    log = _Log("utf-8" if is_decoded else None)
    try:
        log.parser.Parse(file.read(1024).lstrip(b" \t\r\n"))
        log.parser.ParseFile(file)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(f"it is not valid XES ({error}). Export it again.") from None
    if log.n_empty and log.builder.lines:
        warn(f"{log.n_empty:,} trace(s) have no events, and are left out.")
    return replace(log.builder.table(), is_xes=True)


def with_defaults(options: Options, table: Table) -> Options:
    """An XES log's standard columns. The file's order stands unless every event has a time."""
    if not table.is_xes:
        return options
    is_timed = any(c.name == _TIME and None not in c.values for c in table.columns)
    return replace(
        options,
        state=options.state or _ACTIVITY,
        id=options.id or _CASE,
        time=options.time or (_TIME if is_timed or options.step or options.until else None),
    )
