"""From a table's cells to states: chooses the columns, and refuses what is ambiguous."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal

import pandas as pd

from .._support.messages import Message, Option
from ._grid import split_rows, take_header

Columns = Sequence[str] | slice | None

_COLUMNS = Option("columns")
_MISSING_CELLS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")  # as programs write integers beside empty cells
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?")
_OCCURRENCE = re.compile(r"(.*)#([1-9]\d*)")  # "x#2" is the second column named x


def parse_table(
    text: str,
    columns: Columns,
    delimiter: str | None,
    header: bool | None,
    missing: Collection[str] | None,
    case: str | None,
) -> pd.DataFrame:
    """Cells are strings or None. Without a header, the columns are named "1", "2"..."""
    if isinstance(columns, str):
        columns = [columns]
    ends = [columns.start, columns.stop] if isinstance(columns, slice) else columns
    wanted = [str(name) for name in ([] if ends is None else ends) if name is not None]
    wanted = [match[1] if (match := _OCCURRENCE.fullmatch(name)) else name for name in wanted]
    names, rows = take_header(split_rows(text, delimiter), header, wanted)
    names = names or [str(n + 1) for n in range(max(len(row.cells) for row in rows))]
    # A column with no name and no cells is a margin.
    used = [i for i, name in enumerate(names) if name or any(any(r.cells[i : i + 1]) for r in rows)]
    chosen = [(i, name) for i, name in _choose(names, columns) if i in used]
    if not chosen:
        raise ValueError(
            Message("{} selects nothing. Name some, with the earlier column first.", _COLUMNS)
        )
    cells = [[r.cells[i] if i < len(r.cells) else "" for i, _ in chosen] for r in rows]
    labels = [name for _, name in chosen]
    if missing is None:
        _refuse_doubtful_na(labels, cells, quoted='"NA"' in text)
        missing = _MISSING_CELLS
    absent = {"", *([missing] if isinstance(missing, str) else missing)}

    def state(cell: str) -> str | None:
        if cell in absent:
            return None
        whole = _WHOLE_NUMBER.fullmatch(cell)
        return whole[1] if whole else cell.lower() if case == "lower" else cell

    states = {cell: state(cell) for cell in {cell for row in cells for cell in row}}
    lines = pd.Index([row.line for row in rows], name="line")
    return pd.DataFrame([[states[c] for c in row] for row in cells], lines, labels, dtype=object)


def _refuse_doubtful_na(names: list[str], cells: list[list[str]], quoted: bool) -> None:
    """R quotes a state called NA but never a missing value, and NA may be a code like EU."""
    for name, column in zip(names, map(set, zip(*cells, strict=True)), strict=True):
        others = column - {"", "NA"}
        among_codes = others and all(re.fullmatch("[A-Z]{2}", cell) for cell in others)
        if "NA" in column and (quoted or among_codes):
            raise ValueError(
                Message(
                    "NA in column {!r} could be a state or a missing value. Pass {} if it is "
                    "missing, or an empty {} if it is a state.",
                    name,
                    Option("missing", "NA"),
                    Option("missing"),
                )
            )


def repeated_name(name: Hashable) -> Message:
    return Message(
        "several columns are named {0!r}. Rename them, or list them in {1} as {0}#1, {0}#2 and "
        "so on.",
        name,
        _COLUMNS,
    )


def _choose(names: list[str], columns: Columns) -> list[tuple[int, str]]:
    """The chosen columns' positions and names."""

    def position(name: object) -> int:
        name = unicodedata.normalize("NFC", str(name))
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
        if not found and (match := _OCCURRENCE.fullmatch(name)):
            namesakes = [i for i, other in enumerate(names) if other == match[1]]
            found = namesakes[int(match[2]) - 1 : int(match[2])]
        if len(found) > 1:
            raise ValueError(repeated_name(name))
        if not found:
            shown = names if len(names) < 9 else [*names[:5], "...", *names[-3:]]
            listed = ", ".join(shown).replace("\n", " ")
            raise ValueError(
                Message("it has no column {!r}. Choose {} from {}.", name, _COLUMNS, listed)
            )
        return found[0]

    if columns is None:
        columns = slice(None)
    if isinstance(columns, slice):
        first = 0 if columns.start is None else position(columns.start)
        last = len(names) - 1 if columns.stop is None else position(columns.stop)
        return list(enumerate(names))[first : last + 1][:: columns.step]
    found = [(position(name), str(name)) for name in columns]
    return [(i, name if _OCCURRENCE.fullmatch(name) else names[i]) for i, name in found]


def check_spelling(cells: Iterable[str | None], case: str | None) -> None:
    """Refuse states that may be one state typed in two ways."""
    spellings: dict[str | Decimal, str] = {}
    for state in dict.fromkeys(cells) if case != "keep" else ():
        if state is None:
            continue
        key = " ".join(unicodedata.normalize("NFKC", state).casefold().split())
        value = Decimal(key.replace(",", ".")) if _NUMBER.fullmatch(key) else key
        other = spellings.setdefault(value, state)
        if other != state:
            raise ValueError(
                Message(
                    "the states {!r} and {!r} differ only in letter case, spacing or how a number "
                    "is written. Spell them alike, or pass {} to ignore letter case, or {} if they "
                    "really differ.",
                    other,
                    state,
                    Option("case", "lower"),
                    Option("case", "keep"),
                )
            )


def check_all_states(table: pd.DataFrame) -> None:
    """Refuse a table whose columns do not all seem to hold the same kind of state."""
    for name in _odd_columns(table):
        raise ValueError(
            Message(
                "column {!r} seems to hold something other than the other columns' states. "
                "Pass {} to choose the sequence's columns, or all of them.",
                name,
                _COLUMNS,
            )
        )


def _odd_columns(table: pd.DataFrame) -> Iterator[str]:
    """Identifiers and covariates, the surest first."""
    names, states = list(table.columns), [set(column.dropna()) for _, column in table.items()]
    usual = sorted(map(len, states))[len(states) // 2]
    spread = Counter(state for found in states for state in found)
    states_recur = len(table) > 1 and any(count > 1 for count in spread.values())
    for name, found, full in zip(names, states, table.notna().all(), strict=True):
        identifies = len(found) == len(table) > 1 and (
            re.fullmatch(r"(?i)(|(.*[ _.])?id|name|subject)", name) or len(found) > 2 * usual + 2
        )
        if identifies or (states_recur and full and all(spread[state] == 1 for state in found)):
            yield name
    # A covariate may share the states' codes, but it is not named for a time.
    unnumbered = [name for name in names if not re.search(r"\d", name)]
    if 2 * len(unnumbered) < len(names):
        yield from unnumbered
    # Several covariates may share values with each other, such as yes and no.
    before: set[str] = set()
    last_seen = {state: number for number, found in enumerate(states) for state in found}
    for number, found in enumerate(states if len(table) > 3 else []):
        before |= found
        if (
            before
            and any(states[number + 1 :])
            and max(map(last_seen.__getitem__, before)) == number
        ):
            yield names[number if 2 * number < len(names) else number + 1]
