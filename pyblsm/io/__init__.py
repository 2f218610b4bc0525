"""Reads sequences from plain text, FASTA and tables, as people really save them."""

import contextlib
import os
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from .._support.choices import FORMATS
from .._support.messages import Message, Option, message_of
from . import _decoding, _formats, _layouts, _sources, _states, _tables, _text, _workbooks
from ._options import OF_TABLES, Options

__all__ = ["FORMATS", "detect_format", "read_sequences", "read_table"]


def read_sequences(
    source: Any = None,
    *,
    format: str | None = None,
    columns: _tables.Columns = None,
    state: str | None = None,
    id: str | Sequence[str] | None = None,
    time: str | None = None,
    until: str | None = None,
    step: Any = None,
    separator: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    tokens: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    missing: Collection[Any] | None = None,
    case: str | None = None,
    path: Any = None,
) -> list[list[Any]]:
    """Read sequences, each as a list of symbols.

    Parameters
    ----------
    source : path, open file, DataFrame, or a list of those
        A file may be packed by gzip, bzip2, xz or zip, or be an Excel workbook. "-" is standard
        input. `path` is another name for it.
    format : {"text", "lines", "fasta", "table"}, optional
        The whole file as one sequence, a sequence a line, FASTA or GenBank (read as upper
        case), or a table.
        By default the name and the contents decide, and plain text is "text".
    columns : list of str or slice, optional
        A table's columns. A slice such as ``slice("Jul.93", "Jun.99")`` includes both ends.
    state : str, optional
        The column that holds one symbol a row, read downwards.
    id : str or list of str, optional
        The columns that name a row's sequence. Sequences are in order of first appearance.
    time : str, optional
        The column that orders a sequence's rows: numbers or dates. Ties keep the file's order.
    until : str, optional
        For spells: the last time of the row's state, which is repeated for each step.
    step : number or str, optional
        The time between symbols; steps that no row covers are missing. It is 1 for spells by
        default. With dates it is days, a duration such as "15min", "month" or "year".
    separator : str, optional
        Each cell of the one chosen column is a sequence, split here. "" splits into characters.
    sheet : str, optional
        Needed when a workbook has several.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.
    tokens : {"characters", "words"}, optional
        The symbols of plain text: characters by default.
    delimiter : str, optional
        Between a table's cells. Commas, semicolons and tabs are detected.
    header : bool, optional
        Whether a table has column names. Detected where that is safe.
    missing : list of str, optional
        Symbols that are missing, as empty cells are. They become None, or are dropped at a row's
        end. In a table the default is NA, N/A, #N/A, NaN, nan and NULL.
    case : {"keep", "lower"}, optional
        "lower" folds text and states to lower case. By default, a table whose states differ only
        in letter case is refused; "keep" reads it as it is.

    Returns
    -------
    list of lists of str
        None stands for a missing value. A DataFrame's cells keep their types.

    Raises
    ------
    ValueError
        If the file is unreadable or ambiguous. The message names the cause and the cure.
    """
    options = Options(
        format,
        columns,
        encoding,
        tokens,
        delimiter,
        header,
        missing,
        case,
        sheet,
        separator,
        state,
        id,
        time,
        until,
        step,
    )
    if (source is None) == (path is None):
        raise TypeError("read_sequences takes one source: a path, an open file or a DataFrame.")
    sources = _listed(path if source is None else source)
    if id is not None and len(sources) > 1:  # an id names one sequence, whichever files it is in
        return _read_together(sources, options)
    return [sequence for each in sources for sequence in _read_one(each, options)]


def read_table(
    path: Any,
    *,
    columns: _tables.Columns = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    missing: Collection[str] | None = None,
    case: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table of discrete features for a classifier, with :func:`read_sequences`'s options.

    Cells are strings, or None where missing. The index holds the rows' line numbers.
    """
    options = Options("table", columns, encoding, None, delimiter, header, missing, case, sheet)
    frames = [_features(each, options) for each in _listed(path)]
    if any(not frame.columns.equals(frames[0].columns) for frame in frames):
        raise ValueError(
            Message("the files have different columns. Choose some with {}.", Option("columns"))
        )
    return pd.concat(frames)


def detect_format(path: Any, *, encoding: str | None = None) -> str:
    """The format that :func:`read_sequences` takes a file to have, given no options.

    Parameters
    ----------
    path : str or path
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    {"text", "fasta", "table"}
        Never "lines", which cannot be told from wrapped text.

    Raises
    ------
    ValueError
        If the file is unreadable, or could be in either of two formats.
    """
    with _reading(path):
        contents = _sources.contents_of(path)
        if contents.is_workbook:
            return "table"
        return _formats.detect(_decoding.read_text(contents.data, encoding), contents.suffix)


def _listed(source: Any) -> list[Any]:
    sources = (
        list(source)
        if isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
        else [source]
    )
    if not sources:
        raise ValueError("the list of files is empty. Check the pattern that made it.")
    for each in sources:
        if not (
            isinstance(each, str | os.PathLike) or hasattr(each, "read") or hasattr(each, "columns")
        ):
            raise TypeError(
                f"a source is a path, an open file or a DataFrame; got {type(each).__name__}."
            )
    return sources


@contextlib.contextmanager
def _reading(*sources: Any) -> Iterator[str]:
    name = ", ".join(map(_sources.name_of, sources))
    try:
        yield name
    except ValueError as error:
        raise ValueError(Message("cannot read {}: {}", name, message_of(error))) from None


def _read_one(source: Any, options: Options) -> list[list[Any]]:
    with _reading(source) as name:
        found = _open(source, options)
        if isinstance(found, _tables.Table):
            return _layouts.sequences_in(found, options, name)
        return _text.sequences_in(*found, options, name)


def _read_together(sources: list[Any], options: Options) -> list[list[Any]]:
    tables = []
    for source in sources:
        with _reading(source):
            tables.append(_open_table(source, options))
            tables[-1].choose(options.names)
    with _reading(*sources) as name:
        return _layouts.sequences_in(_tables.stack(tables), options, name)


def _features(source: Any, options: Options) -> pd.DataFrame:
    with _reading(source) as name:
        table, cells = _open_table(source, options), {}
        for column in table.choose(options.columns):
            if column.name in cells:
                raise ValueError(_tables.repeated_name(column.name))
            states = _states.as_states(table, column, options.missing, options.case)
            _states.check_spelling(states.values, options.case)
            if options.missing is None:
                _states.warn_of_missing_codes(states.values, name, in_cells=True)
            cells[column.name] = states.cells()
        return pd.DataFrame(cells, pd.Index(table.lines.astype(int), name="line"), dtype=object)


def _open_table(source: Any, options: Options) -> _tables.Table:
    table = _open(source, options)
    assert isinstance(table, _tables.Table)
    return table


def _open(source: Any, options: Options) -> _tables.Table | tuple[str, str]:
    """A table, or else the text and its format."""
    options.check()
    format = options.format or ("table" if options.given(*OF_TABLES) else None)
    if hasattr(source, "columns"):
        options.refuse("a DataFrame", "encoding", "delimiter", "header", "sheet", "tokens")
        _check_table(format, "DataFrame")
        return _tables.table_of_frame(source)
    data, suffix, is_workbook = _sources.contents_of(source)
    delimiter = options.delimiter
    if is_workbook and isinstance(data, bytes):
        options.refuse("a workbook", "encoding", "delimiter")
        _check_table(format, "workbook")
        data, format, delimiter = (
            _workbooks.sheet_as_text(data, options.sheet),
            "table",
            _workbooks.DELIMITER,
        )
    else:
        options.refuse("a file that is no workbook", "sheet")
    if isinstance(data, str):
        options.refuse("a file that is open as text", "encoding")
    text = _decoding.read_text(data, options.encoding)
    del data  # which is as large again
    format = format or _formats.detect(text, suffix)
    if format == "table":
        options.refuse("a table", "tokens")
        return _tables.parse_table(text, delimiter, options.header, options.names)
    options.refuse("what is not a table", *OF_TABLES)
    if format == "fasta" and options.tokens == "words":
        options.refuse("FASTA", "tokens")
    return text, format


def _check_table(format: str | None, kind: str) -> None:
    if format not in (None, "table"):
        raise ValueError(Message("a {} is a table. Leave out {}.", kind, Option("format", format)))
