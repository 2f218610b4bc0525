"""Reads sequences from plain text, FASTA, tables and event logs, as people really save them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from .._data.events import Events, as_events
from .._reading.datasets import Dataset
from .._reading.logs import as_log
from .._reading.opening import format_of, listed, open_table, read_recording, reading
from .._reading.options import Options
from .._reading.sources import as_file
from .._reading.states import checked_states
from .._reading.tables import Columns, repeated_name
from .._support.choices import FORMATS
from .._support.messages import Option, refusal

__all__ = [
    "FORMATS",
    "Dataset",
    "detect_format",
    "read_dataset",
    "read_events",
    "read_sequences",
    "read_table",
]


def read_sequences(
    source: Any = None,
    *,
    format: str | None = None,
    columns: Columns = None,
    state: str | None = None,
    id: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    time_format: str | None = None,
    where: Mapping[Any, Any] | None = None,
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
    format : {"text", "lines", "fasta", "table", "xes", "parquet", "jsonl", "spmf"}, optional
        "text" is the whole file as one sequence, and "lines" a sequence a line. "fasta" takes
        GenBank too, and gives upper case. XES, Parquet and JSON Lines are read as tables.
        By default the name and the contents decide, and plain text is "text".
    columns : list of str or slice, optional
        A table's columns. A slice such as ``slice("Jul.93", "Jun.99")`` includes both ends.
    state : str, optional
        The column that holds one symbol a row, read downwards.
    id : str or list of str, optional
        The columns that name a row's sequence. Sequences are in order of first appearance.
    time : str or list of str, optional
        The columns that order a sequence's rows, the first deciding first: numbers, dates or
        times of day. Ties keep the file's order.
    time_format : str, optional
        In ``strftime``'s codes, or "elapsed" for ``[[H:]M:]S``. Needed only for unusual or
        ambiguous times. It may describe the day alone, as "%d/%m/%Y" does.
    where : dict, optional
        Only the rows that have, in each of these columns, this value or one of these values.
    until : str, optional
        For spells: the last time of the row's state, which is repeated for each step.
    step : number or str, optional
        The time between symbols; steps that no row covers are missing. It is 1 for spells by
        default. With dates it is days, a duration such as "15min", "month" or "year".
        With `separator`, the parts are spells such as ``(school,3)``.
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
    options = dict(locals())
    source = _one_source("read_sequences", options.pop("source"), options.pop("path"))
    return read_recording(source, Options(**options)).as_written.tolist()


def read_dataset(
    source: Any = None,
    *,
    weights: str | None = None,
    covariates: Columns = None,
    **options: Any,
) -> Dataset:
    """Return a :class:`Dataset`: sequences with their ids, weights and covariates, for ``fit``.

    Parameters
    ----------
    source, **options
        As in :func:`read_sequences`.
    weights : str, optional
        The column that holds each sequence's weight or count.
    covariates : list of str or slice, optional
        Their columns. One that holds only numbers is numeric, and any other has levels.
    """
    source, given = _request(
        "read_dataset", source, options, weights=weights, covariates=covariates
    )
    found = read_recording(source, given)
    return Dataset(found.as_written.tolist(), found.ids or [], found.weights, found.covariates)


def read_events(
    source: Any = None,
    *,
    ends: Collection[Any] | None = None,
    idle: Any = None,
    earlier: Columns = None,
    group: str | None = None,
    weights: str | None = None,
    covariates: Columns = None,
    **options: Any,
) -> Events:
    """Return an :class:`~pyblsm.Events`: sequences with their times, and all else that is known.

    The times are those in `time`. A column of dates and then one of times of day are one time, and
    further columns only break ties. With `step` or `until` there are no times.

    Parameters
    ----------
    source, weights, covariates, **options
        As in :func:`read_dataset`.
    ends : list of str, optional
        The states that close a case. One whose last state is another is still running, and `now`
        is the log's last time.
    idle : number or duration, optional
        A wait this long, such as "30min", starts a new sequence. Its id is the old id and a number
        from 1, and its group is the old id. One that has been silent for less is still running.
    earlier : list of str or slice, optional
        Columns that describe an event itself. Each event gets those of the one before it, as
        covariates.
    group : str, optional
        The column that says whose each sequence is.
    """
    own = {"ends": ends, "idle": idle, "earlier": earlier, "group": group, "is_timed": True}
    source, given = _request(
        "read_events", source, options, weights=weights, covariates=covariates, **own
    )
    return as_events(as_log(read_recording(source, given), given))


def read_table(
    path: Any,
    *,
    columns: Columns = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    missing: Collection[str] | None = None,
    case: str | None = None,
    sheet: str | None = None,
    format: str = "table",
    where: Mapping[Any, Any] | None = None,
) -> pd.DataFrame:
    """Read a table of discrete features for a classifier, with :func:`read_sequences`'s options.

    Cells are strings, or None where missing. The index holds the rows' line numbers.
    """
    options = Options(
        format, columns, encoding, None, delimiter, header, missing, case, sheet, where=where
    )
    frames = [_features(each, options) for each in listed(path)]
    if any(not frame.columns.equals(frames[0].columns) for frame in frames):
        raise refusal("the files have different columns. Choose some with {}.", Option("columns"))
    return pd.concat(frames)


def detect_format(path: Any, *, encoding: str | None = None) -> str:
    """The format that :func:`read_sequences` takes a file to have, given no options.

    `path` is a string or a path, and `encoding` is as in that function.

    Returns
    -------
    str
        One of ``FORMATS``. Never "lines", which cannot be told from wrapped text.

    Raises
    ------
    ValueError
        If the file is unreadable, or could be in either of two formats.
    """
    with reading(path):
        return format_of(as_file(path), Options(encoding=encoding))


def _one_source(function: str, source: Any, path: Any) -> Any:
    if (source is None) == (path is None):
        raise TypeError(f"{function} takes one source: a path, an open file or a DataFrame.")
    return path if source is None else source


def _request(function: str, source: Any, options: Any, **own: Any) -> tuple[Any, Options]:
    """For a reader that takes `read_sequences`'s options besides its own."""
    source = _one_source(function, source, options.pop("path", None))
    if unknown := options.keys() - read_sequences.__kwdefaults__.keys():  # type: ignore[union-attr]
        raise TypeError(f"{function} has no option {unknown.pop()!r}.")
    return source, Options(**options, **own, is_dataset=True)


def _features(source: Any, options: Options) -> pd.DataFrame:
    with reading(source) as name:
        table, cells = open_table(source, options), {}
        for column in table.choose(options.columns):
            if column.name in cells:
                raise ValueError(repeated_name(column.name))
            cells[column.name] = checked_states(table, column, options.missing, options.case, name)
        return pd.DataFrame(cells, pd.Index(table.lines.astype(int), name="line"), dtype=object)
