"""A table's columns, whether from a file or a DataFrame, and the choice among them."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.sequences import Sequences
from .._data.symbols import MISSING, Indexed, index_symbols, object_array
from .._support.messages import Message, Option, refusal
from .grid import Grid
from .headers import NAMELESS, take_header

Columns = Sequence[str] | slice | None

_OCCURRENCE = re.compile(r"(.*)#([1-9]\d*)")  # "x#2" is the second column named x


@dataclass(frozen=True)
class Column:
    name: str
    codes: np.ndarray  # by row: a number in `values`
    values: np.ndarray  # the distinct cells, by first appearance; None is an empty one
    is_categorical: bool = False  # in a DataFrame

    def cells(self) -> np.ndarray:
        return self.values[self.codes]

    def present(self) -> list[Any]:
        return [value for value in self.values if value is not None]


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: np.ndarray  # of the rows; in a DataFrame, their positions from 1
    has_header: bool = True
    is_text: bool = True  # and so has cells that may be spelled in several ways
    quotes_na: bool = False
    row_word: str = "line"
    is_xes: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def take(self, rows: np.ndarray) -> "Table":
        columns = []
        for column in self.columns:
            codes, kept = pd.factorize(column.codes[rows])
            columns.append(replace(column, codes=codes, values=column.values[kept]))
        return replace(self, columns=columns, lines=self.lines[rows])

    def column(self, name: object, option: str) -> Column:
        return self.columns[self._position(name, option)]

    def choose(self, columns: Columns | str, option: str = "columns") -> list[Column]:
        if columns is None:
            chosen = self.columns
        elif isinstance(columns, slice):
            first = 0 if columns.start is None else self._position(columns.start, option)
            end = None if columns.stop is None else self._position(columns.stop, option) + 1
            chosen = self.columns[first:end][:: columns.step]
        else:
            names = list(map(str, [columns] if isinstance(columns, str) else columns))
            found = [(name, self.column(name, option)) for name in names]
            chosen = [
                Column(n, c.codes, c.values) if _OCCURRENCE.fullmatch(n) else c for n, c in found
            ]
        if not chosen:
            raise refusal(
                "{} selects nothing. Name some, with the earlier column first.",
                Option(option),
            )
        return chosen

    def _position(self, wanted: object, option: str) -> int:
        name, names = unicodedata.normalize("NFC", str(wanted)), [c.name for c in self.columns]
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
        if not found and (match := _OCCURRENCE.fullmatch(name)):
            namesakes = [i for i, other in enumerate(names) if other == match[1]]
            found = namesakes[int(match[2]) - 1 : int(match[2])]
        if len(found) > 1:
            raise ValueError(repeated_name(name, option))
        if not found:
            shown = names if len(names) < 9 else [*names[:5], "...", *names[-3:]]
            listed = ", ".join(shown).replace("\n", " ")
            raise refusal("it has no column {!r}. Choose {} from {}.", name, Option(option), listed)
        return found[0]


def as_sequences(codes: np.ndarray, states: list[Any], lengths: np.ndarray) -> Sequences:
    """`codes` are places in `states`, where None is a missing one."""
    index, used = pd.factorize(codes)
    symbols = [MISSING if states[code] is None else states[code] for code in used]
    return Sequences(Indexed(index.astype(np.min_scalar_type(len(used))), symbols), lengths)


def repeated_name(name: Hashable, option: str = "columns") -> Message:
    return Message(
        "several columns are named {0!r}. Rename them, or list them in {1} as {0}#1, {0}#2 "
        "and so on.",
        name,
        Option(option),
    )


def table_of_grid(grid: Grid, header: bool | None, wanted: list[str], quotes_na: bool) -> Table:
    """Without a header, the columns are named "1", "2"... `wanted` names help to find one."""
    wanted = [match[1] if (match := _OCCURRENCE.fullmatch(name)) else name for name in wanted]
    names, grid = take_header(grid, header, wanted)
    texts, columns = grid.texts.copy(), []  # the grid may be read again
    texts[0] = None
    for number, name in enumerate(names or map(str, range(1, grid.widths.max() + 1))):
        cells = grid.codes[:, number] if number < grid.codes.shape[1] else 0 * grid.lines
        if name or cells.any():  # else it is a margin
            codes, distinct = pd.factorize(cells)
            columns.append(
                Column(name, codes.astype(np.min_scalar_type(len(distinct))), texts[distinct])
            )
    return Table(columns, grid.lines, names is not None, quotes_na=quotes_na)


def table_of_frame(frame: Any) -> Table:
    """Its cells keep their types."""
    if not len(frame) or not len(frame.columns):
        raise ValueError("it is empty.")
    pairs = (
        frame.items() if isinstance(frame, pd.DataFrame) else ((n, frame[n]) for n in frame.columns)
    )
    columns = [_column_of(str(name), cells) for name, cells in pairs]
    if len(columns) > 1 and columns[0].name in NAMELESS:
        del columns[0]
    return Table(columns, np.arange(1, len(frame) + 1), is_text=False, row_word="row")


def _column_of(name: str, cells: Any) -> Column:
    has_numpy_type = isinstance(cells, pd.Series) and isinstance(cells.dtype, np.dtype)
    if has_numpy_type and cells.dtype.kind in "biuf":
        cells = cells.to_numpy()
    indexed = index_symbols(cells)
    values = object_array([None if symbol is MISSING else symbol for symbol in indexed.symbols])
    return Column(name, indexed.index, values, indexed.declared is not None)


def stack(tables: list[Table]) -> Table:
    """One under the other, in the columns that they all have."""
    shared = set.intersection(*({column.name for column in table.columns} for table in tables))
    columns = []
    for name in (column.name for column in tables[0].columns if column.name in shared):
        cells = [table.column(name, "columns").cells() for table in tables]
        columns.append(_column_of(name, np.concatenate(cells)))
    lines = np.concatenate([table.lines for table in tables])
    quotes_na = any(table.quotes_na for table in tables)
    return replace(tables[0], columns=columns, lines=lines, quotes_na=quotes_na)
