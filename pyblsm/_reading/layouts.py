"""From a table to sequences, in each of the layouts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.log import Lines
from .._data.sequences import Sequences, positions_in, unpadded
from .._data.symbols import object_array
from .._support.messages import Message, Name, Option, message_of, refusal
from .._support.warnings import warn
from . import cells, guesses
from .events import read_events, sequence_numbers
from .options import Options
from .recording import Recording
from .states import as_states, check_spelling, warn_of_missing_codes
from .tables import Column, Columns, Table, as_sequences, table_of_frame

_SAMPLE_ROWS = 4096


class Found(NamedTuple):
    """In one source, whose weights and covariates are still cells."""

    recording: Recording
    rows: np.ndarray | None = None  # of the symbols, or -1 for a gap; unless a row is a sequence
    extras: Table | None = None  # the weights' column, if there is one, and the covariates'
    earlier: Table | None = None
    group: Table | None = None


def sequences_in(table: Table, options: Options, name: str) -> Found:
    options.check_layout()
    extras, ids = extra_columns(table, options), [table.column(each, "id") for each in options.ids]
    if ids and options.state is None:
        _check_one_row_each(table, options.ids)
    if not options.is_dataset and options.state is not None:
        ids = []  # nobody asks for them, so their columns may be the states too
    earlier = _chosen(table, options.earlier, "earlier")
    group = [] if options.group is None else [table.column(options.group, "group")]
    for column in earlier:
        if any(column.codes is other.codes for other in extras):
            template = "column {!r} is in {}, but also a weight or covariate. Give it one role."
            raise refusal(template, column.name, Name("earlier"))
    taken = extras + earlier + group + ids
    recording, rows = _sequences(_without(table, taken, options), options, name)
    lengths = recording.as_written.lengths
    firsts = np.arange(len(table)) if rows is None else rows[np.cumsum(lengths) - lengths]
    by_column = [column.cells()[firsts].tolist() for column in ids]
    names = list(zip(*by_column, strict=True)) if len(ids) > 1 else next(iter(by_column), None)
    recording = recording._replace(ids=names, has_tables=True)
    return Found(recording, rows, *(replace(table, columns=c) for c in (extras, earlier, group)))


def extra_columns(table: Table, options: Options) -> list[Column]:
    """That of the weights, if there is one, and then the covariates'."""
    columns = [] if options.weights is None else [table.column(options.weights, "weights")]
    return columns + _chosen(table, options.covariates, "covariates")


def _chosen(table: Table, columns: Columns, option: str) -> list[Column]:
    is_empty = columns is None or not (isinstance(columns, slice) or len(columns))
    return [] if is_empty else table.choose(columns, option)


def _check_one_row_each(table: Table, ids: list[str]) -> None:
    if len(repeats := np.flatnonzero(sequence_numbers(table, ids) != np.arange(len(table)))):
        template = "{} has the id of an earlier row. If a row is one symbol, pass {}."
        raise refusal(template, table.place(repeats[0]), Option("state"))


def _without(table: Table, taken: list[Column], options: Options) -> Table:
    """The table in which to look for states. No column may have two roles."""
    codes = {id(column.codes) for column in taken}
    if options.state is None and options.columns is None:
        codes |= {id(table.column(name, "where").codes) for name in options.filters}
        others = [column for column in table.columns if id(column.codes) not in codes]
        if len(others) < 1 + (options.id is not None and options.separator is None):
            template = "too few columns are left for the states. Choose them with {}."
            raise refusal(template, Option("columns"))
        return replace(table, columns=others)
    option = "columns" if options.state is None else "state"
    named = options.columns if options.state is None else [options.state]
    for column in table.choose(named, option):
        if id(column.codes) in codes:
            template = (
                "column {!r} is in {}, but also an id, weight or covariate. Give it one role."
            )
            raise refusal(template, column.name, Name(option))
    return table


def _sequences(table: Table, options: Options, name: str) -> tuple[Recording, np.ndarray | None]:
    if options.state is not None:
        chosen = [table.column(options.state, "state")]
    else:
        chosen = table.choose(options.columns)
    if options.separator is not None:
        return _by_row(table, _split_cells(table, chosen, options, name)), None
    states = [as_states(table, column, options.missing, options.case) for column in chosen]
    downwards = options.state is not None or (len(chosen) == 1 and len(table) > 1)
    is_lone_column = options.state is None and downwards
    if is_lone_column and (len(table.columns) > 1 or guesses.holds_sequences(chosen[0])):
        cure = guesses.advice(table, chosen=table.column(chosen[0].name, "columns"))
        raise refusal("one column would make every row a sequence of one symbol. {}", cure)
    if options.columns is None and not downwards:
        if not table.has_header and (stray := guesses.stray_cells(_first_rows(states))):
            raise ValueError(stray)
        guesses.refuse_odd_columns(replace(table, columns=states))
    _check_states([state for column in states for state in column.values], options, name)
    if options.state is not None and not states[0].present():
        template = "column {!r} holds no states. Pass another as {}."
        raise refusal(template, states[0].name, Option("state"))
    if downwards:
        return read_events(table, states[0], options)
    return _by_row(table, _across(states)), None


def _by_row(table: Table, sequences: Sequences) -> Recording:
    return Recording(sequences, Lines(table.lines, sequences.lengths))


def _across(columns: list[Column]) -> Sequences:
    """A sequence a row."""
    states = [state for column in columns for state in column.values]
    kind = np.min_scalar_type(len(states))
    firsts = np.cumsum([0, *(len(column.values) for column in columns)], dtype=kind)
    codes = np.column_stack([column.codes.astype(kind) for column in columns]) + firsts[:-1]
    kept = unpadded(np.array([state is not None for state in states])[codes])
    return as_sequences(codes[kept], states, kept.sum(axis=1))


def _first_rows(states: list[Column]) -> list[list[Any]]:
    return _across([replace(c, codes=c.codes[:_SAMPLE_ROWS]) for c in states]).tolist()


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
        states = [state for column in table.columns for state in column.values]
        _check_states(states, Options(), "the DataFrame")
    except ValueError as error:
        warn(f"{message_of(error)} {way_round}")


def _check_states(states: list[Any], options: Options, name: str) -> None:
    check_spelling(states, options.case)
    guesses.warn_of_stray_states(states, options, name)
    words = {s for s in states if isinstance(s, str) and len(s) > 2 and options.case != "keep"}
    if dotted := sorted(word for word in words if f"{word}." in words):
        template = "{0} has both '{1}' and '{1}.' as states. Spell them alike, or pass {2}."
        warn(Message(template, name, dotted[0], Option("case", "keep")))
    if options.missing is None:
        warn_of_missing_codes(states, name, in_cells=options.separator != "")


def _split_cells(table: Table, chosen: list[Column], options: Options, name: str) -> Sequences:
    if len(chosen) != 1:
        template = "{} splits the cells of one column, but there are {}. {}"
        raise refusal(template, Option("separator"), len(chosen), guesses.advice(table))
    (column,), separator = chosen, str(options.separator)
    whole = as_states(table, column, options.missing, "keep").values
    parts = [[] if cell is None else cells.split(cell, separator, options.step) for cell in whole]
    if separator == "" and max(map(len, parts)) > 1 and not cells.LIST.fullmatch(str(whole[0])):
        guesses.warn_of_digits("\n".join(map(str, whole[:100])), Option("separator", " "), name)
    if separator and len(table) > 1 and max(map(len, parts)) <= 1:
        given, cure = Option("separator", separator), guesses.advice(table, chosen=column)
        raise refusal("no cell of column {!r} holds {}. {}", column.name, given, cure)
    distinct = list(dict.fromkeys(part for cell in parts for part in cell))
    pieces = Column(
        column.name, np.arange(len(distinct)), object_array([part or None for part in distinct])
    )
    states = as_states(table, pieces, options.missing, options.case).values.tolist()
    _check_states(states, options, name)
    code_of = {part: code for code, part in enumerate(distinct)}
    for cell in parts:
        while cell and states[code_of[cell[-1]]] is None:  # padding
            cell.pop()
    codes = np.fromiter((code_of[part] for cell in parts for part in cell), np.intp)
    lengths = np.array(list(map(len, parts)), np.int64)
    ends, lengths = np.cumsum(lengths)[column.codes], lengths[column.codes]  # by row
    return as_sequences(codes[positions_in(ends - lengths, ends)], states, lengths)
