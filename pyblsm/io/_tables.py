"""From a table's cells to states: chooses the columns, and refuses what is ambiguous."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from ._grid import split_rows, take_header

Columns = Sequence[str] | slice | None

MISSING_CELLS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")  # as programs write integers beside empty cells


def parse_table(
    text: str,
    columns: Columns,
    delimiter: str | None,
    header: bool | None,
    missing: Collection[str],
    case: str | None,
) -> pd.DataFrame:
    """Cells are strings or None. Without a header, the columns are named "1", "2"..."""
    if isinstance(columns, str):
        columns = [columns]
    ends = [columns.start, columns.stop] if isinstance(columns, slice) else columns
    wanted = [str(name) for name in ([] if ends is None else ends) if name is not None]
    names, rows = take_header(split_rows(text, delimiter), header, wanted)
    names = names or [str(n + 1) for n in range(max(len(row.cells) for row in rows))]
    absent = {"", *([missing] if isinstance(missing, str) else missing)}

    def state(cell: str) -> str | None:
        if cell in absent:
            return None
        whole = _WHOLE_NUMBER.fullmatch(cell)
        return whole[1] if whole else cell.lower() if case == "lower" else cell

    states = {cell: state(cell) for cell in {cell for row in rows for cell in row.cells}}
    chosen = _choose(names, columns)
    cells = [[states[r.cells[i]] if i < len(r.cells) else None for i in chosen] for r in rows]
    lines = pd.Index([row.line for row in rows], name="line")
    return pd.DataFrame(cells, lines, [names[i] for i in chosen], dtype=object)


def _choose(names: list[str], columns: Columns) -> list[int]:
    def position(name: object) -> int:
        name = unicodedata.normalize("NFC", str(name))
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r}. Rename all but one.")
        if not found:
            shown = names if len(names) < 9 else [*names[:5], "...", *names[-3:]]
            raise ValueError(f"it has no column {name!r}. Choose columns= from {', '.join(shown)}.")
        return found[0]

    if columns is None:
        columns = slice(None)
    if isinstance(columns, slice):
        first = 0 if columns.start is None else position(columns.start)
        last = len(names) - 1 if columns.stop is None else position(columns.stop)
        chosen = list(range(first, last + 1))[:: columns.step]
    else:
        chosen = [position(name) for name in columns]
    if not chosen:
        raise ValueError("columns= selects nothing. Name some, with the earlier column first.")
    return chosen


def check_spelling(cells: Iterable[str | None], case: str | None) -> None:
    """Refuse states that may be one state typed in two ways."""
    spellings: dict[str, str] = {}
    for state in dict.fromkeys(cells) if case != "keep" else ():
        if state is None:
            continue
        key = " ".join(state.casefold().split())
        other = spellings.setdefault(key.lstrip("0") if key.isdecimal() else key, state)
        if other != state:
            raise ValueError(
                f"the states {other!r} and {state!r} differ only in letter case, spaces or leading "
                "zeros. Spell them alike, or pass case='lower' to ignore letter case, or "
                "case='keep' if they really differ."
            )


def check_all_states(table: pd.DataFrame) -> None:
    """Refuse a table whose columns do not all seem to hold the same kind of state."""
    names, states = list(table.columns), [set(column.dropna()) for _, column in table.items()]
    usual = sorted(map(len, states))[len(states) // 2]
    before: set[str] = set()
    last_seen = {state: number for number, found in enumerate(states) for state in found}
    for number, (name, found) in enumerate(zip(names, states, strict=True)):
        before |= found
        identifies = len(found) == len(table) > 1 and (
            re.fullmatch(r"(?i)(|(.*[ _.])?id|name|subject)", name) or len(found) > 2 * usual + 2
        )
        parts = len(table) > 3 and any(states[number + 1 :]) and before
        if identifies or (parts and all(last_seen[state] <= number for state in before)):
            raise ValueError(
                f"column {name!r} seems to hold something other than the later columns' states. "
                "Pass columns= to choose the sequence's columns, or all of them."
            )
