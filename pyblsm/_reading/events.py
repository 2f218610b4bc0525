"""Tables with one symbol a row, or one spell: event logs, panels and annotations."""

import contextlib
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.log import Lines
from .._support.messages import Message, Name, Option, message_of, refusal
from .._support.warnings import warn
from .moments import as_one_time
from .options import Options
from .recording import Recording
from .rows import warn_of_pairs
from .steps import on_steps, warn_of_gaps
from .tables import Column, Table, as_sequences
from .times import Times, as_text, read_times
from .workbooks import UNCOMPUTED

_NOT_TIMES = (None, "NA", "NaN", "NaT", "NULL")
_FEW_TIES, _FEW_TIES_SHARE = 3, 0.02
_HALF_A_DAY = 43_200_000_000


def read_events(table: Table, states: Column, options: Options) -> tuple[Recording, np.ndarray]:
    """The sequences, in order of first appearance, and each symbol's row, or -1 for a gap."""
    sequence = sequence_numbers(table, options.ids)
    columns = [table.column(name, "time") for name in _time_names(table, options)]
    is_stepped = bool(options.given("step", "until"))
    times = _times(table, columns, options, is_stepped) if columns else []
    if times and options.is_timed and not is_stepped:
        times = as_one_time(times, [column.name for column in columns])
    keys = [key[0] for each in times for key in each.sort_keys()]
    rows = _sorted(sequence, keys)
    in_order = sequence[rows]
    are_pairs = warn_of_pairs(table, states, sequence, rows, options)
    if is_stepped:
        rows, lengths = on_steps(table, rows, in_order, times[0].take(np.s_[:, rows]), options.step)
    else:
        lengths = np.bincount(sequence)
        if times and not are_pairs:
            _warn_of_ties(keys, states, in_order, rows)
        if len(times) == 1 and times[0].kind == "clock":
            _warn_of_midnight(keys[0], sequence)
        elif len(times) == 1 and times[0].kind != "date" and not options.is_timed:
            warn_of_gaps(times[0].take(np.s_[0, rows]), in_order, columns[0].name)
    is_gap = rows < 0
    codes = np.where(is_gap, len(states.values), states.codes[rows].astype(np.intp))
    lines = Lines(np.where(is_gap, 0, table.lines[rows]), np.broadcast_to(1, len(rows)))
    latest_rows = rows[~is_gap][np.cumsum(~is_gap) - 1]
    by_event = tuple(each.take(np.s_[0, latest_rows]) for each in times)
    if is_stepped and options.is_timed:  # even steps have no waits to learn
        by_event = ()
    return Recording(as_sequences(codes, [*states.values, None], lengths), lines, by_event), rows


def _sorted(sequence: np.ndarray, keys: list[np.ndarray]) -> np.ndarray:
    """The rows by sequence and then by time. Ties keep the file's order."""
    ranks = sequence.astype(np.int64)
    for key in keys:  # several times quicker than lexsort, whose sorts must be stable
        by_key = np.argsort(key)
        own = np.empty(len(key), np.int64)
        own[by_key[0]], own[by_key[1:]] = 0, np.cumsum(key[by_key[1:]] != key[by_key[:-1]])
        ranks = ranks * (own.max() + 1) + own
        if ranks.max() >= 2**63 // len(key):
            ranks = np.unique(ranks, return_inverse=True)[1]
    return np.sort(ranks * len(ranks) + np.arange(len(ranks))) % len(ranks)


def _place(table: Table, row: int, ids: Sequence[str]) -> str:
    columns = [table.column(name, "id") for name in ids]
    names = " ".join(repr(column.values[column.codes[row]]) for column in columns)
    return table.place(row) + f" (sequence {names})" * bool(ids)


def refuse_empty(
    table: Table, column: Column, blanks: tuple[Any, ...], ids: Sequence[str] = ()
) -> None:
    blank = pd.Index(column.values, dtype=object, copy=False).isin([*blanks, UNCOMPUTED])
    if blank.any():
        row = int(blank[column.codes].argmax())
        what = UNCOMPUTED if column.values[column.codes[row]] == UNCOMPUTED else "nothing"
        raise ValueError(
            f"{_place(table, row, ids)} has {what} in column {column.name!r}. Fill it in, or "
            "remove the row."
        )


def sequence_numbers(table: Table, ids: list[str]) -> np.ndarray:
    numbers = np.zeros(len(table), np.int64)
    for place, name in enumerate(ids):
        column = table.column(name, "id")
        refuse_empty(table, column, (None,))
        _warn_of_lookalikes(column)
        numbers = (
            pd.factorize(numbers * len(column.values) + column.codes)[0] if place else column.codes
        )
    return numbers.astype(np.int32)


def _warn_of_lookalikes(ids: Column) -> None:
    """Ids are compared exactly, since some systems tell them apart by letter case."""
    first_spellings: dict[str, str] = {}
    for each in ids.values:
        if isinstance(each, str):
            key = unicodedata.normalize("NFKC", each).casefold().rstrip(".")
            if (other := first_spellings.setdefault(key, each)) != each:
                text = f"the ids {other!r} and {each!r} look alike, but are read as two sequences."
                warn(f"{text} Spell them alike if they are one.")
                return


def _time_names(table: Table, options: Options) -> list[str]:
    """Commas part several, as on the command line, unless a column has that very name."""
    if isinstance(options.time, str) and "," in options.time:
        try:
            table.column(options.time, "time")
        except ValueError:
            return [name.strip() for name in options.time.split(",")]
    return options.times


def _times(table: Table, columns: list[Column], options: Options, as_one: bool) -> list[Times]:
    """Each has a line of the rows' times, and one of their ends if they have any."""
    ends = [] if options.until is None else [table.column(options.until, "until")]
    try:
        return _read_columns(columns, ends, options.time_format, as_one, as_one or options.is_timed)
    except ValueError as error:
        ids = options.ids if options.is_timed else []
        for column in columns + ends:  # only now, since looking takes time
            refuse_empty(table, column, _NOT_TIMES, ids)
        if options.is_timed and (row := _quoted_row(columns, str(error))) is not None:
            raise refusal("at {}, {}", _place(table, row, ids), message_of(error)) from None
        raise


def _quoted_row(columns: list[Column], message: str) -> int | None:
    """The first with the cell that a message quotes last. Cells are read apart from their rows."""
    for column in columns:
        places = [message.rfind(repr(as_text(cell))) for cell in column.values]
        if max(places) >= 0:
            return int(np.argmax(column.codes == np.argmax(places)))
    return None


def _read_columns(
    columns: list[Column], ends: list[Column], format: str | None, as_one: bool, exact: bool
) -> list[Times]:
    """Several columns are one time if `as_one`, or if only together they fit the format."""
    if len(columns) == 1:
        return [_read_together(columns + ends, format, exact)]
    fitting = {}
    for column in columns if format and not as_one else ():
        with contextlib.suppress(ValueError):
            fitting[column.name] = _read_together([column], format, exact)
    if fitting or not (format or as_one):
        return [fitting.get(c.name) or _read_together([c], None, exact) for c in columns]
    cells = zip(*(map(as_text, column.cells()) for column in columns), strict=True)
    joined = pd.factorize(np.array(list(map(" ".join, cells)), object))
    name = " ".join(column.name for column in columns)
    return [_read_together([Column(name, *joined), *ends], format, exact)]


def _read_together(columns: list[Column], format: str | None, exact: bool) -> Times:
    """So that beginnings or ends may show the order of day and month."""
    try:
        cells = columns[0].values if len(columns) == 1 else np.hstack([c.values for c in columns])
        times = read_times(cells, format, exact)
    except ValueError as error:
        names = " and ".join(repr(column.name) for column in columns)
        raise refusal("in column {}, {}", names, message_of(error)) from None
    firsts = np.cumsum([0, *(len(column.values) for column in columns)])
    return times.take(
        np.array([c.codes + first for c, first in zip(columns, firsts, strict=False)])
    )


def _warn_of_ties(
    keys: list[np.ndarray], states: Column, in_order: np.ndarray, rows: np.ndarray
) -> None:
    follows = np.diff(in_order) == 0
    tied = np.logical_and.reduce([follows, *(np.diff(key[rows]) == 0 for key in keys)])
    if not (n_doubtful := np.count_nonzero(tied & (np.diff(states.codes[rows]) != 0))):
        return
    backwards = (np.diff(rows) < 0)[follows & ~tied]
    is_newest_first = len(backwards) > 1 and backwards.mean() > 0.9
    if is_newest_first or n_doubtful > max(_FEW_TIES, _FEW_TIES_SHARE * len(rows)):
        template = (
            "{:.2g}% of the events have the same time as the one before, so their order, and any "
            "pattern among them, is only that of the rows{}. If another column orders them, add "
            "it to {}."
        )
        remark = ", which seem to run from the newest to the oldest" if is_newest_first else ""
        share = min(100 * tied.sum() / len(rows), 99)
        warn(Message(template, share, remark, Name("time")))


def _warn_of_midnight(clocks: np.ndarray, sequence: np.ndarray) -> None:
    rows = _sorted(sequence, [])
    changes = np.diff(clocks[rows])[np.diff(sequence[rows]) == 0]
    if (changes < 0).any() and (changes[changes < 0] < -_HALF_A_DAY).all():
        template = (
            "the times of day seem to pass midnight, and so put the later events first. Pass the "
            "column of dates too, as in {}, or leave out {} to keep the order of the rows."
        )
        warn(Message(template, Option("time", ["date", "time"]), Name("time")))
