"""Which rows of a table are events: `where`, and the rows that call for it."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data.symbols import brief
from .._support.messages import Message, Name, Option, refusal
from .._support.warnings import warn
from .options import Options
from .tables import Column, Table

_MOST_KINDS = 15  # of row, as in a process's life cycle
_LEAST_PAIRS = 3
_ENDS = ("complete", "stop", "end")


def select(table: Table, options: Options) -> Table:
    keep = np.ones(len(table), bool)
    if len(table.columns) == 3 and not table.has_header and "\\" in table.columns[0].values[1:2]:
        keep = table.columns[0].codes != 1  # Audacity gives a label's frequencies a row
    for name, wanted in options.filters.items():
        column = table.column(name, "where")
        keys, present = list(map(_key, wanted)), list(map(_key, column.values))
        matches = np.isin(np.array(present, object), keys)[column.codes]
        values = brief(column.values[np.unique(column.codes[keep])].tolist(), 20)
        if not (keep := keep & matches).any():
            template = "{} matches no row. Choose from the values of column {!r}: {}."
            raise refusal(template, Option("where", options.where), name, values)
        if absent := [value for value, key in zip(wanted, keys, strict=True) if key not in present]:
            template = "{} lists {}, which column {!r} lacks. It has {}."
            warn(Message(template, Name("where"), brief(absent), name, values))
    return table if keep.all() else table.take(keep)


def _key(value: Any) -> str:
    """Files hold text, so 1 matches "1" and "1.0", and True matches "TRUE"."""
    text = unicodedata.normalize("NFC", "" if value is None else str(value)).strip()
    is_boolean = text.lower() in ("true", "false")
    return text.lower() if is_boolean else re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def warn_of_pairs(
    table: Table, states: Column, sequence: np.ndarray, rows: np.ndarray, options: Options
) -> bool:
    """Whether some column parts each event into two rows. `rows` are in order of time."""
    taken = [table.column(name, "where") for name in (*options.ids, *options.filters)]
    roles = {*options.times, states.name, *(column.name for column in taken)}
    for column, kinds, are_named in _suspects(table, roles):
        own = rows[np.isin(column.codes[rows], kinds)]
        groups = sequence[own].astype(np.int64) * len(states.values) + states.codes[own]
        n_runs = 1 + np.count_nonzero(np.diff(groups))
        by_group = np.argsort(groups, kind="stable")
        is_first = column.codes[own[by_group]] == kinds[0]
        n_pairs = np.count_nonzero(is_first[:-1] & ~is_first[1:] & (np.diff(groups[by_group]) == 0))
        # Lasting states beside a column that alternates leave a row over in each run.
        is_even = min(n_pairs, n_runs) >= max(_LEAST_PAIRS, n_pairs / 10)
        is_even &= 10 * (len(own) - 2 * n_pairs) <= n_runs
        if is_even or (are_named and n_pairs >= 0.8 * is_first.sum()):
            first, second = column.values[kinds].tolist()
            others = [value for value in column.values.tolist() if value != second]
            kept = ["" if value is None else value for value in others]
            kept = [second] if str(second).lower() == "complete" else kept
            where = dict(options.where or {}) | {column.name: kept[0] if len(kept) == 1 else kept}
            template = (
                "{:.0%} of the rows come in pairs, one with {!r} in column {!r} and one with {!r}, "
                "so those symbols are doubled. Pass {} to read each once."
            )
            found = 2 * n_pairs / len(rows), first, column.name, second, Option("where", where)
            warn(Message(template, *found))
            return True
    return False


def _suspects(table: Table, roles: set[Any]) -> Iterator[tuple[Column, list[int], bool]]:
    """Columns with two kinds of row, those kinds, and whether they are named start and end."""
    for column in table.columns:
        if column.name in roles or not 1 < len(column.values) <= _MOST_KINDS:
            continue
        names = [str(value).lower() for value in column.values]
        if "start" in names and (ends := [names.index(end) for end in _ENDS if end in names]):
            yield column, [names.index("start"), ends[0]], True
            continue
        counts = np.bincount(column.codes)
        kinds = sorted(np.argsort(-counts, kind="stable")[:2].tolist())
        if 2 * counts[kinds].sum() >= len(table) and counts[kinds].min() >= 0.9 * counts.max():
            yield column, kinds, False
