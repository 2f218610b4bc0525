"""From the sources that a caller names to tables or text, and from those to sequences."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._support.messages import Message, Option, message_of
from . import datasets, formats, layouts, workbooks
from .options import OF_TABLES, Options
from .sources import File, as_file, name_of
from .tables import Table, stack, table_of_frame, table_of_grid
from .text import record_names, sequences_in


def find_sequences(source: Any, options: Options) -> list[layouts.Found]:
    sources = listed(source)
    if options.id is not None and options.state is not None and len(sources) > 1:
        return [_read_together(sources, options)]  # an id names one sequence, in whichever files
    return [_read_one(each, options) for each in sources]


def _read_one(source: Any, options: Options) -> layouts.Found:
    with reading(source) as name:
        found = open_source(source, options)
        if isinstance(found, Table):
            return layouts.sequences_in(found, options, name)
        names = record_names(*found) if options.is_dataset else None
        return layouts.Found(sequences_in(*found, options, name), ids=names)


def _read_together(sources: list[Any], options: Options) -> layouts.Found:
    tables = []
    for source in sources:
        with reading(source):
            tables.append(open_table(source, options))
            tables[-1].choose(options.names)
    with reading(*sources) as name:
        return layouts.sequences_in(stack(tables), options, name)


def listed(source: Any) -> list[Any]:
    sources = (
        list(source)
        if isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
        else [source]
    )
    if not sources:
        raise ValueError("the list of files is empty. Check the pattern that made it.")
    for each in sources:
        if not (
            isinstance(each, str | os.PathLike | File)
            or hasattr(each, "read")
            or hasattr(each, "columns")
        ):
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
        raise ValueError(Message("cannot read {}: {}", name, message_of(error))) from None


def open_table(source: Any, options: Options) -> Table:
    table = open_source(source, options)
    assert isinstance(table, Table)
    return table


def open_source(source: Any, options: Options) -> Table | tuple[str, str]:
    """A table, or else the text and its format."""
    options.check()
    format = options.format or ("table" if options.given(*OF_TABLES) else None)
    if hasattr(source, "columns"):
        options.refuse("a DataFrame", "encoding", "delimiter", "header", "sheet", "tokens")
        _check_table(format, "DataFrame")
        return table_of_frame(source)
    file, delimiter = as_file(source), options.delimiter
    if file.kind.is_workbook:
        options.refuse("a workbook", "encoding", "delimiter")
        _check_table(format, "workbook")
        format, delimiter = "table", workbooks.DELIMITER
    else:
        options.refuse("a file that is no workbook", "sheet")
    if file.kind.is_decoded:
        options.refuse("a file that is open as text", "encoding")
    text = file.text(options.encoding, options.sheet)
    format = format or formats.detect(text, file.kind.suffix)
    if format == "table":
        options.refuse("a table", "tokens")
        grid = file.grid(text, delimiter)
        return table_of_grid(grid, options.header, options.names, quotes_na='"NA"' in text)
    options.refuse("what is not a table", *OF_TABLES)
    if format == "fasta" and options.tokens == "words":
        options.refuse("FASTA", "tokens")
    return text, format


def _check_table(format: str | None, kind: str) -> None:
    if format not in (None, "table"):
        raise ValueError(Message("a {} is a table. Leave out {}.", kind, Option("format", format)))


def read_row_extras(source: Any, options: Options) -> tuple[Any, Any]:
    """The weights and covariates of a classifier's table."""
    sources, tables = listed(source), []
    for each in sources:
        with reading(each):
            table = open_table(each, options)
            tables.append(replace(table, columns=layouts.extra_columns(table, options)))
    with reading(*sources) as name:
        return datasets.by_row(tables, options, name)
