"""Every guess at a file's layout. A guess never reads a file: it refuses or warns, and advises."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from .._support.messages import Message, Option, Together, refusal
from .._support.warnings import warn
from .cells import SPELL
from .options import Options
from .tables import Column, Table

_ID = re.compile(
    r"(?i)(.*[ _.:])?(id|name|subject|user|case|person|session|patient)|.*(?-i:[a-z]I[Dd])"
)
_TIME = re.compile(
    r"(?i)(.*[ _.:])?(time(stamp)?|date(time)?|when|wave|year|month|day|onset|begin|start|from)"
    r"([ _.][a-z]+)?"
)
_END = re.compile(r"(?i)(.*[ _.:])?(end|until|stop|to)([ _.][a-z]+)?")
_STATE = re.compile(r"(?i)(.*[ _.:])?(state|status|activity|event|label|action|page|symbol)")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_SEPARATORS = ("->", ">", "|", ";", ",", "-", " ")
_COUNT = re.compile(r"\d+(\.\d+)?")
_IN_A_LIST = re.compile(r"""\[?(['"].*['"]|-?[\d.]+|None|nan),?\]?,?|\[\]""")
_SAMPLE = 1000  # distinct cells, by which a column is judged


def is_named_like_an_id(name: Any) -> bool:
    return bool(_ID.fullmatch(str(name)))


def refuse_odd_columns(table: Table) -> None:
    """Refuse to read a sequence a row, unless all the columns seem to hold one kind of state."""
    for name in _odd_columns(table):
        cause = f"column {name!r} seems to hold something other than the other columns' states"
        raise refusal("{}. {}", cause, advice(table, name))


def stray_cells(rows: list[list[Any]], *more: Option) -> Message | None:
    """An id that begins each nameless row, or a count that ends it, and `more` options to pass."""
    rows = [[str(cell) for cell in row] for row in rows[:_SAMPLE]]
    if len(rows) < 3 or min(map(len, rows)) < 2:
        return None
    firsts, later = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    numberings = [list(map(str, range(n, n + len(rows)))) for n in (0, 1)]
    counts_up = [row[0] for row in rows] in numberings
    are_new = len(firsts) == len(rows) and firsts.isdisjoint(later)
    if (counts_up and len(rows) > 9) or (are_new and all(re.search(r"\d", c) for c in firsts)):
        options = Together((*more, Option("header", False), Option("id", "1")))
        return Message("each row seems to begin with an id. If so, pass {}.", options)
    if all(_COUNT.fullmatch(row[-1]) for row in rows) and not any(
        _COUNT.fullmatch(cell) for row in rows for cell in row[:-1]
    ):
        options = Together((*more, Option("header", False), Option("weights", "1")))
        template = "each row seems to end with a count. If so, move it to the front, and pass {}."
        return Message(template, options)
    return None


def warn_of_stray_states(states: list[Any], options: Options, name: str) -> None:
    """Marks that a program wrote around the states. With case="keep", all is read as it is."""
    found = {state for state in states if isinstance(state, str) and len(state) > 1}
    if options.case == "keep" or not found:
        return
    if all(map(SPELL.fullmatch, found)):
        what = Message("(state,duration) pairs. To repeat each state, pass {}", Option("step", 1))
    elif any(re.match(r"\[[^\]]+$", s) for s in found) and all(map(_IN_A_LIST.fullmatch, found)):
        what = Message(
            "lists, with their brackets. Put each in one cell, and pass {}",
            Option("separator", ","),
        )
    else:
        return
    template = "the states of {} seem to be {}, or {} if they are right."
    warn(Message(template, name, what, Option("case", "keep")))


def warn_of_digits(text: str, cure: Option, name: str) -> None:
    """For text that is about to be split into characters."""
    opening = text[:10_000]
    lines = opening.split()
    if not re.fullmatch(r"[\d\s.+-]+", opening):
        return
    is_column = cure.name == "tokens" and len(lines) > 9 and 1 < max(map(len, lines)) < 4
    if re.search(r"\d[ \t]+-?\d", opening) or is_column:
        template = "{} holds numbers, which are split into digits. To keep them whole, pass {}."
        warn(Message(template, name, cure))


def holds_sequences(column: Column) -> bool:
    return _separator(column) is not None


def advice(table: Table, odd: str | None = None, chosen: Column | None = None) -> Message:
    """Names the layout that the table seems to have, and the options that read it so."""
    for column in [chosen] if chosen else table.columns:
        if (separator := _separator(column)) is not None:
            options = Option("columns", [column.name]), Option("separator", separator)
            return _seems("a whole sequence in each cell of a column", *options)
    ids = [c for c in table.columns if c is not chosen and _names_sequences(c, len(table))]
    times = [c for c in table.columns if c is not chosen and _holds_times(c)]
    run = _run_of_states(table, odd)
    if chosen is None and len(run) > 1 and (len(run) > 3 or not (ids or times)):
        columns = Option("columns", slice(run[0].name, run[-1].name))
        return _seems("a sequence a row, among other columns", columns)
    ends = [c for c in table.columns if times and c is not chosen and _END.fullmatch(c.name)]
    taken = {c.name for c in ids[:1] + times + ends}
    others = [c for c in table.columns if c.name not in taken and len(c.values) > 1]
    named = [c for c in others if _STATE.fullmatch(c.name)]
    state = chosen or min(named or others, key=lambda c: len(c.values), default=None)
    if state is None or not (chosen or ids or times):
        return Message(
            "Pass {} to choose the sequence's columns, or all of them.", Option("columns")
        )
    times = [c for c in times if c.name not in {end.name for end in ends}]
    roles = {"id": ids, "time": times, "until": ends if times else [], "state": [state]}
    found = [Option(role, columns[0].name) for role, columns in roles.items() if columns]
    return _seems("a spell a row" if roles["until"] else "one symbol a row", *found)


def _seems(layout: str, *options: Option) -> Message:
    return Message("It seems to hold {}. If so, pass {}.", layout, Together(options))


def _texts(column: Column) -> list[str]:
    return [value for value in column.values[:_SAMPLE] if isinstance(value, str)]


def _separator(column: Column) -> str | None:
    """Parts recur between cells, and a state of several words does not have many such cells."""
    cells = _texts(column)
    if not cells or _holds_times(column) or is_named_like_an_id(column.name):
        return None
    are_lists = all(re.fullmatch(r"""\[(['"\d][^\]]*)?\]""", cell) for cell in cells)
    if are_lists and "," in "".join(cells):
        return ","
    if all(map(SPELL.match, cells)) and ")-(" in "".join(cells):
        return "-"
    for separator in _SEPARATORS:
        parts = [part.strip() for cell in cells for part in cell.split(separator)]
        parts = [part for part in parts if part]  # <NA> is no path
        plain = separator in ("->", ">") or 2 * len(set(parts)) <= len(parts) > 2.5 * len(cells)
        if plain and len(parts) >= 1.5 * len(cells):
            return separator
    letters = "".join(cells)
    few_letters = letters.isalpha() and 4 * len(set(letters)) <= len(letters) >= 5 * len(cells)
    mostly_distinct = 2 * len(column.values) > len(column.codes)
    are_bases = set(letters.upper()) <= set("ACGTUN")
    return "" if few_letters and (mostly_distinct or are_bases) else None


def _holds_times(column: Column) -> bool:
    cells = [str(value) for value in column.values[:20] if value is not None]
    numbers = all(re.fullmatch(r"-?[\d.,]+", cell) for cell in cells)
    return bool(cells) and (
        all(map(_DATE.match, cells)) or (numbers and bool(_TIME.fullmatch(column.name)))
    )


def _names_sequences(column: Column, n_rows: int) -> bool:
    """It recurs, and is named like an id, or else each of its cells stands in one unbroken run."""
    if len(column.values) == n_rows or _TIME.fullmatch(column.name):
        return False
    in_runs = (column.codes[1:] >= column.codes[:-1]).all() and 1 < len(column.values) <= n_rows / 3
    return is_named_like_an_id(column.name) or (bool(in_runs) and not _STATE.fullmatch(column.name))


def _run_of_states(table: Table, odd: str | None) -> list[Column]:
    """The longest run of columns, each of which shares a state with those before it."""
    labels, label, seen = [], 0, set[Any]()
    numbered = [bool(re.search(r"\d", column.name)) for column in table.columns]
    for column, has_number in zip(table.columns, numbered, strict=True):
        apart = column.name == odd or is_named_like_an_id(column.name)
        apart |= 2 * sum(numbered) > len(numbered) and not has_number
        states = set() if apart else set(column.present())
        if apart or (states and seen.isdisjoint(states)):
            label, seen = label + 1, set()
        seen |= states
        labels.append(-label if apart else label)
    pairs = groupby(zip(labels, table.columns, strict=True), key=lambda pair: pair[0])
    return max(([column for _, column in run] for _, run in pairs), key=len)


def _odd_columns(table: Table) -> Iterator[str]:
    """Identifiers and covariates, the surest first."""
    names, n_rows = [column.name for column in table.columns], len(table)
    states = [set(column.present()) for column in table.columns]
    usual = sorted(map(len, states))[len(states) // 2]
    for name, found in zip(names, states, strict=True):
        identifies = len(found) == n_rows and (not name or len(found) > 2 * usual + 2)
        if n_rows > 1 and (identifies or is_named_like_an_id(name)):
            yield name
    full = [None not in column.values.tolist() for column in table.columns]
    if not table.has_header and not full[-1]:  # journeys, whose first steps may be like no others
        return
    if n_rows > 1:
        yield from (c.name for c in table.columns if _holds_times(c) or holds_sequences(c))
    spread = Counter(state for found in states for state in found)
    if n_rows > 1 and any(count > 1 for count in spread.values()):
        for name, found, is_full in zip(names, states, full, strict=True):
            if is_full and all(spread[state] == 1 for state in found):
                yield name
    # A covariate may share the states' codes, but it is not named for a time.
    unnumbered = [name for name in names if not re.search(r"\d", name)]
    if 2 * len(unnumbered) < len(names):
        yield from unnumbered
    # Several covariates may share values with each other, such as yes and no.
    last_seen, reach = {state: n for n, found in enumerate(states) for state in found}, -1
    last_filled = max(last_seen.values(), default=0)
    for number, found in enumerate(states if n_rows > 3 else []):
        reach = max([reach, *map(last_seen.__getitem__, found)])
        if reach == number < last_filled:
            yield names[number if 2 * number < len(names) else number + 1]
