"""Reads sequences from plain text, FASTA and tables, as people really save them."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.choices import CASES, FORMATS, TOKENS
from .._support.files import FilePath
from .._support.messages import Message, Option, message_of
from . import _decoding, _grid, _tables, _text

__all__ = ["FORMATS", "detect_format", "read_sequences", "read_table"]

_SUFFIXES = dict.fromkeys([".csv", ".tsv", ".tab"], "table") | dict.fromkeys(
    [".fa", ".fas", ".fasta", ".fna", ".faa", ".ffn"], "fasta"
)


def read_sequences(
    path: FilePath,
    *,
    format: str | None = None,
    columns: _tables.Columns = None,
    encoding: str | None = None,
    tokens: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    missing: Collection[str] | None = None,
    case: str | None = None,
) -> list[list[Any]]:
    """Read a file, which may be gzipped, as a list of sequences, each a list of strings.

    Parameters
    ----------
    path : str or path
    format : {"text", "lines", "fasta", "table"}, optional
        The whole file as one sequence, a sequence a line, FASTA (read as upper case), or a
        sequence a row. By default the name and the contents decide, and plain text is "text".
    columns : list of str or slice, optional
        A table's columns. A slice such as ``slice("Jul.93", "Jun.99")`` includes both ends.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.
    tokens : {"characters", "words"}, optional
        The symbols of plain text: characters by default.
    delimiter : str, optional
        Between a table's cells. Commas, semicolons and tabs are detected.
    header : bool, optional
        Whether a table has column names. Detected where that is safe.
    missing : list of str, optional
        Cells that are missing, as empty ones are. They become None, or are dropped at a row's end.
        By default NA, N/A, #N/A, NaN, nan and NULL, but an NA that may be a state is refused.
    case : {"keep", "lower"}, optional
        "lower" folds text and states to lower case. By default, a table whose states differ only
        in letter case is refused; "keep" reads it as it is.

    Returns
    -------
    list of lists of str
        None stands for a table's missing cell.

    Raises
    ------
    ValueError
        If the file is unreadable or ambiguous. The message names the cause and the cure.
    """
    with _reading(path):
        _check_options(format=format, tokens=tokens, case=case)
        text = _decoding.read_text(path, encoding)
        for_tables = any(option is not None for option in (columns, delimiter, header))
        format = format or ("table" if for_tables else _detect_format(path, text))
        if for_tables and format != "table":
            raise ValueError(
                Message(
                    "{}, {} and {} are for tables. Leave them out.",
                    *map(Option, ("columns", "delimiter", "header")),
                )
            )
        if tokens == "words" and format in ("fasta", "table"):
            raise ValueError(
                Message(
                    "{} is for plain text, but the format is {}.", Option("tokens", "words"), format
                )
            )
        if format == "fasta":
            return _text.parse_fasta(text)
        if format == "table":
            table = _tables.parse_table(text, columns, delimiter, header, missing, case)
            _tables.check_spelling(table.to_numpy().ravel(), case)
            if columns is None:
                _tables.check_all_states(table)
            return [_without_padding(row) for row in table.to_numpy().tolist()]
        text = text.lower() if case == "lower" else text
        # Editors add and drop spaces that cannot be seen, so those are not symbols.
        lines = [line.rstrip() for line in text.split("\n")]
        parts = ["\n".join(lines).strip("\n")] if format == "text" else map(str.strip, lines)
        return [_text.split_symbols(part, tokens) for part in parts if part]


def read_table(
    path: FilePath,
    *,
    columns: _tables.Columns = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    missing: Collection[str] | None = None,
    case: str | None = None,
) -> pd.DataFrame:
    """Read a table of discrete features for a classifier, with :func:`read_sequences`'s options.

    Cells are strings, or None where missing. The index holds the rows' line numbers.
    """
    with _reading(path):
        _check_options(case=case)
        text = _decoding.read_text(path, encoding)
        table = _tables.parse_table(text, columns, delimiter, header, missing, case)
        if table.columns.has_duplicates:
            name = table.columns[table.columns.duplicated()][0]
            raise ValueError(_tables.repeated_name(name))
        for _, column in table.items():
            _tables.check_spelling(column, case)
        return table


def detect_format(path: FilePath, *, encoding: str | None = None) -> str:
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
        return _detect_format(path, _decoding.read_text(path, encoding))


@contextlib.contextmanager
def _reading(path: FilePath) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(Message("cannot read {}: {}", path, message_of(error))) from None


def _check_options(**options: Any) -> None:
    for name, value in options.items():
        choices = {"format": FORMATS, "tokens": TOKENS, "case": CASES}[name]
        if value is not None and value not in choices:
            raise ValueError(
                Message("{} is unknown. Choose from {}.", Option(name, value), ", ".join(choices))
            )


def _detect_format(path: FilePath, text: str) -> str:
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    lines = [line.strip() for line in text[:100_000].split("\n") if line.strip()][:20]
    if len(lines) > 3 and lines[0].startswith("@") and lines[2].startswith("+"):
        raise ValueError("it is FASTQ. Convert it to FASTA first.")
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if _text.looks_like_fasta(lines):
        return "fasta"
    if _grid.looks_like_table(lines):
        raise ValueError(
            Message(
                "it could be a table or text. Pass {} or {}.",
                Option("format", "table"),
                Option("format", "text"),
            )
        )
    return "text"


def _without_padding(row: list[Any]) -> list[Any]:
    while row and row[-1] is None:
        row.pop()
    return row
