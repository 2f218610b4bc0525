"""From a table to sequences, in each of the layouts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.symbols import object_array
from .._support.messages import Message, Name, Option, message_of
from .._support.warnings import warn
from . import cells, guesses
from .events import read_events, sequence_numbers
from .options import Options
from .states import as_states, check_spelling, warn_of_missing_codes
from .tables import Column, Table, table_of_frame

_ROWS_AT_ONCE = 4096


class Found(NamedTuple):
    sequences: list[list[Any]]
    rows: np.ndarray | None = None  # of the symbols, or -1 for a gap; unless a row is a sequence
    ids: list[Any] | None = None
    extras: Table | None = None  # the weights' column, if there is one, and the covariates'


def sequences_in(table: Table, options: Options, name: str) -> Found:
    options.check_layout()
    extras, ids = extra_columns(table, options), [table.column(each, "id") for each in options.ids]
    if ids and options.state is None:
        _check_one_row_each(table, options.ids)
    if not options.is_dataset and (options.state is not None or not ids):
        return _sequences(_without(table, [], options), options, name)
    found = _sequences(_without(table, extras + ids, options), options, name)
    firsts = np.arange(len(table))
    if found.rows is not None:
        firsts = found.rows[np.cumsum([0, *map(len, found.sequences[:-1])])]
    by_column = [column.cells()[firsts].tolist() for column in ids]
    names = list(zip(*by_column, strict=True)) if len(ids) > 1 else next(iter(by_column), None)
    return found._replace(ids=names, extras=replace(table, columns=extras))


def extra_columns(table: Table, options: Options) -> list[Column]:
    """That of the weights, if there is one, and then the covariates'."""
    columns = [] if options.weights is None else [table.column(options.weights, "weights")]
    if options.covariates is not None and (
        isinstance(options.covariates, slice) or len(options.covariates)
    ):
        columns += table.choose(options.covariates, "covariates")
    return columns


def _check_one_row_each(table: Table, ids: list[str]) -> None:
    if len(repeats := np.flatnonzero(sequence_numbers(table, ids) != np.arange(len(table)))):
        template = "{} has the id of an earlier row. If a row is one symbol, pass {}."
        raise ValueError(Message(template, table.place(repeats[0]), Option("state")))


def _without(table: Table, taken: list[Column], options: Options) -> Table:
    """The table in which to look for states. No column may have two roles."""
    codes = {id(column.codes) for column in taken}
    if options.state is None and options.columns is None:
        codes |= {id(table.column(name, "where").codes) for name in options.filters}
        others = [column for column in table.columns if id(column.codes) not in codes]
        if len(others) < 1 + (options.id is not None and options.separator is None):
            template = "too few columns are left for the states. Choose them with {}."
            raise ValueError(Message(template, Option("columns")))
        return replace(table, columns=others)
    option = "columns" if options.state is None else "state"
    for column in table.choose(
        options.columns if options.state is None else [options.state], option
    ):
        if id(column.codes) in codes:
            template = (
                "column {!r} is in {}, but also an id, weight or covariate. Give it one role."
            )
            raise ValueError(Message(template, column.name, Name(option)))
    return table


def _sequences(table: Table, options: Options, name: str) -> Found:
    if options.state is not None:
        chosen = [table.column(options.state, "state")]
    else:
        chosen = table.choose(options.columns)
    if options.separator is not None:
        return Found(_split_cells(table, chosen, options, name))
    states = [as_states(table, column, options.missing, options.case) for column in chosen]
    downwards = options.state is not None or (len(chosen) == 1 and len(table) > 1)
    if (
        options.state is None
        and downwards
        and (len(table.columns) > 1 or guesses.holds_sequences(chosen[0]))
    ):
        cure = guesses.advice(table, chosen=table.column(chosen[0].name, "columns"))
        raise ValueError(
            Message("one column would make every row a sequence of one symbol. {}", cure)
        )
    if options.columns is None and not downwards:
        if not table.has_header and (stray := guesses.stray_cells(_rows(states, 0))):
            raise ValueError(stray)
        guesses.refuse_odd_columns(replace(table, columns=states))
    _check_states([state for column in states for state in column.values], options, name)
    if options.state is not None and not states[0].present():
        template = "column {!r} holds no states. Pass another as {}."
        raise ValueError(Message(template, states[0].name, Option("state")))
    if downwards:
        return Found(*read_events(table, states[0], options))
    starts = range(0, len(table), _ROWS_AT_ONCE)
    return Found([row for start in starts for row in _rows(states, start)])


def _rows(states: list[Column], start: int) -> list[list[Any]]:
    block = np.array([c.values[c.codes[start : start + _ROWS_AT_ONCE]] for c in states])
    return list(map(_without_padding, block.T.tolist()))


def check_frame(frame: Any) -> None:
    """The checks of a file, for a DataFrame that is to be fitted with a sequence a row."""
    if min(frame.shape) < 2:
        return
    table = table_of_frame(frame)
    way_round = (
        "Read it with pyblsm.io.read_sequences(frame, ...), or if it is right as it is, "
        "fit frame.to_numpy()."
    )
    try:
        if len(table.columns) < frame.shape[1]:
            raise ValueError("the first column holds row names, which the reader leaves out.")
        guesses.refuse_odd_columns(table)
    except ValueError as error:
        raise ValueError(f"{error} {way_round}") from None
    try:
        _check_states(
            [state for column in table.columns for state in column.values],
            Options(),
            "the DataFrame",
        )
    except ValueError as error:
        warn(f"{message_of(error)} {way_round}", UserWarning)


def _check_states(states: list[Any], options: Options, name: str) -> None:
    check_spelling(states, options.case)
    guesses.warn_of_stray_states(states, options, name)
    words = {s for s in states if isinstance(s, str) and len(s) > 2 and options.case != "keep"}
    if dotted := sorted(word for word in words if f"{word}." in words):
        template = "{0} has both '{1}' and '{1}.' as states. Spell them alike, or pass {2}."
        warn(Message(template, name, dotted[0], Option("case", "keep")), UserWarning)
    if options.missing is None:
        warn_of_missing_codes(states, name, in_cells=options.separator != "")


def _split_cells(
    table: Table, chosen: list[Column], options: Options, name: str
) -> list[list[Any]]:
    if len(chosen) != 1:
        cause = Message(
            "{} splits the cells of one column, but there are {}", Option("separator"), len(chosen)
        )
        raise ValueError(Message("{}. {}", cause, guesses.advice(table)))
    (column,), separator = chosen, str(options.separator)
    whole = as_states(table, column, options.missing, "keep").values
    parts = [[] if cell is None else cells.split(cell, separator, options.step) for cell in whole]
    if separator == "" and max(map(len, parts)) > 1 and not cells.LIST.fullmatch(str(whole[0])):
        guesses.warn_of_digits("\n".join(map(str, whole[:100])), Option("separator", " "), name)
    if separator and len(table) > 1 and max(map(len, parts)) <= 1:
        cause = Message(
            "no cell of column {!r} holds {}", column.name, Option("separator", separator)
        )
        raise ValueError(Message("{}. {}", cause, guesses.advice(table, chosen=column)))
    distinct = list(dict.fromkeys(part for cell in parts for part in cell))
    pieces = Column(
        column.name, np.arange(len(distinct)), object_array([part or None for part in distinct])
    )
    states = as_states(table, pieces, options.missing, options.case).values.tolist()
    _check_states(states, options, name)
    state_of = dict(zip(distinct, states, strict=True))
    sequences = [_without_padding(list(map(state_of.__getitem__, cell))) for cell in parts]
    return [sequences[code].copy() for code in column.codes.tolist()]


def _without_padding(row: list[Any]) -> list[Any]:
    while row and row[-1] is None:
        row.pop()
    return row
