"""From the sources that a caller names to tables or text, and from those to sequences."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._support.limits import check_cases
from .._support.messages import Option, message_of, refusal
from . import datasets, formats, layouts, records, rows, workbooks
from .fasta import record_names
from .grid import split_cells
from .options import OF_GRIDS, OF_TABLES, Options
from .recording import Recording
from .sources import File, as_file, name_of
from .tables import Table, stack, table_of_frame, table_of_grid
from .text import sequences_in


def read_recording(source: Any, options: Options) -> Recording:
    sources = listed(source)
    if options.id is not None and options.state is not None and len(sources) > 1:
        parts = [_read_together(sources, options)]  # an id names one sequence, in whichever files
    else:
        parts = [_read_one(each, options) for each in sources]
    with reading(*sources) as name:
        return datasets.assemble(parts, options, name)


def check_room_to_fit(file: File) -> None:
    """Refuse a FASTA file from its size, since a large one takes long to read."""
    if not os.path.isfile(file.source):
        return
    with reading(file):
        opening, size = file.opening(2**22)
    if opening.startswith(b">"):
        lines = [line for line in opening.splitlines() if not line.startswith(b">")]
        check_cases(sum(map(len, lines)) * size // len(opening))


def _read_one(source: Any, options: Options) -> layouts.Found:
    with reading(source) as name:
        found = open_source(source, options)
        if isinstance(found, Table):
            return layouts.sequences_in(found, records.with_defaults(options, found), name)
        options.check_layout()
        names = record_names(*found) if options.is_dataset else None
        return layouts.Found(sequences_in(*found, options, name)._replace(ids=names))


def _read_together(sources: list[Any], options: Options) -> layouts.Found:
    tables = []
    for source in sources:
        with reading(source):
            tables.append(open_table(source, replace(options, where=None)))
            tables[-1].choose(options.names)
    with reading(*sources) as name:
        table = rows.select(stack(tables), options)
        return layouts.sequences_in(table, records.with_defaults(options, table), name)


def listed(source: Any) -> list[Any]:
    is_several = isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
    sources = list(source) if is_several else [source]
    if not sources:
        raise ValueError("the list of files is empty. Check the pattern that made it.")
    for each in sources:
        is_file = isinstance(each, str | os.PathLike | File) or hasattr(each, "read")
        if not (is_file or hasattr(each, "columns")):
            raise TypeError(
                f"a source is a path, an open file or a DataFrame; got {type(each).__name__}."
            )
    return sources


@contextlib.contextmanager
def reading(*sources: Any) -> Iterator[str]:
    name = ", ".join(map(name_of, sources))
    try:
        yield name
    except ValueError as error:
        raise refusal("cannot read {}: {}", name, message_of(error)) from None


def open_table(source: Any, options: Options) -> Table:
    if not isinstance(table := open_source(source, options), Table):
        raise refusal("{} is no table. Leave it out.", Option("format", options.format))
    return table


def open_source(source: Any, options: Options) -> Table | tuple[str, str]:
    """A table, or else the text and its format."""
    options.check()
    found = _opened(source, options)
    return rows.select(found, options) if isinstance(found, Table) else found


def _opened(source: Any, options: Options) -> Table | tuple[str, str]:
    if hasattr(source, "columns"):
        options.refuse("a DataFrame", "encoding", *OF_GRIDS, "tokens")
        _check_table(options.format, "DataFrame")
        return table_of_frame(source)
    file, delimiter = as_file(source), options.delimiter
    if file.kind.is_workbook:
        options.refuse("a workbook", "encoding", "delimiter")
        _check_table(options.format, "workbook")
        delimiter = workbooks.DELIMITER
    else:
        options.refuse("a file that is no workbook", "sheet")
    if file.kind.is_decoded:
        options.refuse("a file that is open as text", "encoding")
    format = format_of(file, options)
    if format in ("xes", "parquet"):
        options.refuse(format.upper(), "encoding", *OF_GRIDS, "tokens")
        return file.parsed(format, lambda: records.table_of_stream(file, format))
    text = file.text(options.encoding, options.sheet)
    if format == "jsonl":
        options.refuse("JSON Lines", *OF_GRIDS, "tokens")
        return file.parsed(format, lambda: records.table_of_json_lines(text))
    if format == "table":
        options.refuse("a table", "tokens")
        grid = file.parsed(delimiter, lambda: split_cells(text, delimiter))
        return table_of_grid(grid, options.header, options.names, quotes_na='"NA"' in text)
    options.refuse("what is not a table", *OF_TABLES)
    if options.tokens == {"fasta": "words", "spmf": "characters"}.get(format, ""):
        options.refuse(format.upper(), "tokens")
    return text, format


def format_of(file: File, options: Options) -> str:
    if file.kind.is_workbook:
        return "table"
    if format := formats.of_bytes(file, options.format):
        return format
    text, has_table_options = file.text(options.encoding), bool(options.given(*OF_TABLES))
    return formats.of_text(text, file.kind.suffix, options.format, has_table_options)


def _check_table(format: str | None, kind: str) -> None:
    if format not in (None, "table"):
        raise refusal("a {} is a table. Leave out {}.", kind, Option("format", format))


def read_row_extras(source: Any, options: Options) -> tuple[Any, Any]:
    """The weights and covariates of a classifier's table."""
    sources, tables = listed(source), []
    for each in sources:
        with reading(each):
            table = open_table(each, options)
            tables.append(replace(table, columns=layouts.extra_columns(table, options)))
    with reading(*sources) as name:
        return datasets.by_row(tables, options, name)
