"""Reads the shapes in which people hold sequences."""

import itertools
import os
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import check_cases
from .._support.warnings import warn
from .columns import as_frame
from .symbols import (
    END,
    MISSING,
    Alphabet,
    Indexed,
    as_list,
    brief,
    categories,
    index_symbols,
    is_missing,
    object_array,
)

_NESTED = (list, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_FILE_NAME = re.compile(r"\S*\w\.(txt|[ct]sv|fa|fna|fasta|xlsx|xes|jsonl?|parquet|gz|zip)", re.I)


@dataclass(frozen=True)
class Sequences:
    """Sequences laid end to end."""

    indexed: Indexed
    lengths: np.ndarray
    is_flat: bool = False  # whether the caller gave one sequence, and not a list of them

    @classmethod
    def end_to_end(cls, parts: list["Sequences"]) -> "Sequences":
        """Each part keeps its own symbols, until they are `merged`."""
        if len(parts) == 1:
            return parts[0]
        symbols = [symbol for part in parts for symbol in part.indexed.symbols]
        kind = np.min_scalar_type(len(symbols))
        firsts = np.cumsum([0, *(len(part.indexed.symbols) for part in parts)], dtype=kind)
        index = np.concatenate([p.indexed.index + n for p, n in zip(parts, firsts, strict=False)])
        return cls(Indexed(index, symbols), np.concatenate([p.lengths for p in parts]))

    def merged(self) -> "Sequences":
        return self.renamed(self.indexed.symbols)

    def renamed(self, symbols: list[Hashable]) -> "Sequences":
        return replace(self, indexed=self.indexed.renamed(symbols))

    def tolist(self) -> list[list[Any]]:
        return cut(self.cells(), self.lengths)

    def cells(self) -> np.ndarray:
        """All the symbols, with None where one is missing."""
        symbols = object_array([None if s is MISSING else s for s in self.indexed.symbols])
        return symbols[self.indexed.index]

    def filled(self, fillings: list[Hashable]) -> "Sequences":
        """With these in place of the missing symbols."""
        cells = self.cells()
        cells[self.indexed.missing()] = object_array(fillings)
        return replace(self, indexed=replace(index_symbols(cells), declared=self.indexed.declared))

    def stretches(self, starts: np.ndarray, ends: np.ndarray) -> "Sequences":
        """Each as a sequence of its own. They count from the start of all the data."""
        indexed = self.indexed.take(positions_in(starts, ends))
        return Sequences(replace(indexed, declared=None), ends - starts)

    def followed_by(self, symbol: Hashable, where: np.ndarray) -> "Sequences":
        """With it after each of those sequences."""
        index, symbols = self.indexed.index, [*self.indexed.symbols, symbol]
        index = index.astype(np.result_type(index, np.min_scalar_type(len(symbols))), copy=False)
        index = np.insert(index, np.cumsum(self.lengths)[where], len(symbols) - 1)
        indexed = Indexed(index, []).renamed(symbols)
        return replace(self, indexed=indexed, lengths=self.lengths + where)

    def closed(self, where: np.ndarray) -> "Sequences":
        if END in set(self.indexed.symbols):
            raise ValueError("the sequences hold END, which the model adds itself. Leave it out.")
        return self.followed_by(END, where)


def positions_in(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Of these stretches, one after the other."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)


def unpadded(present: np.ndarray) -> np.ndarray:
    """Which of a table's cells count. The missing ones that end a row are padding."""
    return np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]


def cut(symbols: np.ndarray, lengths: np.ndarray) -> list[list[Any]]:
    listed, ends = symbols.tolist(), np.cumsum(lengths).tolist()
    return [listed[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def read_sequences(data: Any, tokens: str | None, alphabet: Alphabet | None) -> Sequences:
    """`tokens`, or else `alphabet`, decides what a flat list of strings or tuples means."""
    if isinstance(data, Sequences):
        check_cases(len(data.indexed))
        return data
    if isinstance(data, os.PathLike):
        raise TypeError(f"got the path {str(data)!r}. Read it with pyblsm.io.read_sequences first.")
    if isinstance(data, Mapping | set | frozenset) or not np.iterable(data) or hasattr(data, "nnz"):
        raise TypeError(
            "sequences must be a string, a list, array or Series of symbols, a list of those, or "
            f"a table with one sequence a row; got {type(data).__name__}."
        )
    if hasattr(data, "columns"):
        data = as_frame(data)
    if _rank(data) > 2:
        raise ValueError(f"sequences has {_rank(data)} dimensions. Pass one sequence a row.")
    if _rank(data) == 2:
        return _from_table(data)
    if not hasattr(data, "__len__"):
        data = list(data)
    check_cases(len(data))
    if isinstance(data, str):
        return _from_text(data, alphabet)
    if categories(data) is not None or (isinstance(data, np.ndarray) and data.dtype.kind in "biuf"):
        return _single(index_symbols(data))

    items = as_list(data)
    kinds = set(map(type, items))
    if any(
        issubclass(kind, _NESTED) or (tokens != "items" and _is_sequence(kind)) for kind in kinds
    ):
        return _several(items)
    indexed = index_symbols(items)
    return _single(indexed) if _are_items(indexed, tokens, alphabet) else _several(items)


def _is_sequence(kind: type) -> bool:
    """Such as Biopython's Seq, which can be hashed, but is no symbol."""
    symbol_or_map = issubclass(kind, str | bytes | tuple | range | np.generic | Mapping)
    # Not hasattr: an enumeration has a length, though its members have none.
    attributes = {name for base in kind.__mro__ for name in vars(base)}
    return not symbol_or_map and {"__len__", "__getitem__"} <= attributes


def _single(indexed: Indexed) -> Sequences:
    return Sequences(indexed, np.array([len(indexed)]), is_flat=True)


def _from_text(text: str, alphabet: Alphabet | None) -> Sequences:
    if len(text) < 300 and (_FILE_NAME.fullmatch(text) or (len(text) > 4 and os.path.isfile(text))):
        warn(
            f"{text!r} looks like a file's name, but is taken as a sequence of characters. To use "
            "the file, read it with pyblsm.io.read_sequences."
        )
    indexed = index_symbols(text)
    if alphabet is not None and not alphabet.is_characters():
        strangers = [symbol for symbol in indexed.symbols if symbol not in alphabet]
        if strangers:
            raise ValueError(
                f"a string is read a character at a time, but {strangers[0]!r} is not among the "
                f"symbols ({brief(alphabet.symbols)}). Pass a list of symbols, such as "
                "text.split()."
            )
    return _single(indexed)


def _are_items(indexed: Indexed, tokens: str | None, alphabet: Alphabet | None) -> bool:
    """Whether a flat list is one sequence of its items, rather than a list of sequences."""
    present = [symbol for symbol in indexed.symbols if not is_missing(symbol)]
    if tokens == "items" or not present:
        return True
    if all(isinstance(symbol, tuple) for symbol in present):
        if alphabet is not None:
            return any(isinstance(symbol, tuple) for symbol in alphabet.symbols)
        raise ValueError(
            "a list of tuples is ambiguous. If each tuple is one symbol, pass tokens='items'. "
            "If each is a sequence, use lists in their place."
        )
    words = [symbol for symbol in present if isinstance(symbol, str)]
    if len(words) < len(present):
        return True
    if tokens == "characters":
        return False
    longest = max(words, key=len)
    if len(longest) <= 1:
        return True
    if alphabet is not None:
        return not alphabet.is_characters()
    raise ValueError(
        f"a list of strings such as {longest[:30]!r} is ambiguous. Pass tokens='items' if it is "
        "one sequence of words, or tokens='characters' if each string is a sequence of characters."
    )


def _several(sequences: list[Any]) -> Sequences:
    if set(map(type, sequences)) != {list}:
        sequences = [_flat(number, each) for number, each in enumerate(sequences)]
    lengths = np.array([len(sequence) for sequence in sequences], np.int64)
    check_cases(int(lengths.sum()))
    indexed = index_symbols(_end_to_end(sequences))
    return Sequences(replace(indexed, declared=_shared_categories(sequences)), lengths)


def _flat(number: int, item: Any) -> Any:
    is_sequence = isinstance(item, (*_NESTED, str, tuple, range)) or _is_sequence(type(item))
    if is_sequence and _rank(item) == 1:
        return item
    if is_missing(item):
        return [item]
    raise ValueError(
        f"item {number} is not a flat sequence of symbols, as others are. "
        "Pass one flat list of symbols, or a list of such lists."
    )


def _end_to_end(sequences: list[Any]) -> Any:
    dtypes = {each.dtype if type(each) is np.ndarray else None for each in sequences}
    if len(dtypes) == 1 and (dtype := dtypes.pop()) is not None and dtype.kind in "biuf":
        return np.concatenate(sequences)
    listed = (each if type(each) is list else as_list(each) for each in sequences)
    return list(itertools.chain.from_iterable(listed))


def _rank(sequence: Any) -> int:
    return getattr(sequence, "ndim", 1)


def _shared_categories(parts: list[Any]) -> list[Hashable] | None:
    """The categories of all the parts, if every one is categorical."""
    union: dict[Hashable, None] = {}
    for part in parts:
        declared = categories(part)
        if declared is None:
            return None
        union.update(dict.fromkeys(declared))
    return list(union)


def _from_table(table: Any) -> Sequences:
    check_cases(table.shape[0] * table.shape[1])
    declared = None
    if isinstance(table, pd.DataFrame):
        declared = _shared_categories([column for _, column in table.items()])
        table = table.astype(object).to_numpy()
    indexed = index_symbols((table if np.ma.isMaskedArray(table) else np.asarray(table)).ravel())
    kept = unpadded(~indexed.missing().reshape(table.shape))
    return Sequences(Indexed(indexed.index[kept.ravel()], indexed.symbols, declared), kept.sum(1))


def with_gaps_filled(given: Any, data: Sequences, fillings: list[Hashable]) -> Any:
    """A copy of `given`, from which `data` was read. Any padding stays."""
    if isinstance(given, str):
        return given
    cells = data.filled(fillings).cells()
    if hasattr(given, "columns"):
        frame = as_frame(given)
        table = _laid_in_rows(frame.astype(object).to_numpy(), data.lengths, cells)
        return pd.DataFrame(table, frame.index, frame.columns).infer_objects()
    if _rank(given) == 2:
        table = _laid_in_rows(np.ma.filled(given.astype(object), np.nan), data.lengths, cells)
        are_numbers = given.dtype.kind in "iuf" and all(isinstance(s, Real) for s in fillings)
        return table.astype(float) if are_numbers else table
    if isinstance(given, pd.Series) and data.is_flat:
        return pd.Series(cells, given.index, name=given.name).infer_objects()
    parts = cut(cells, data.lengths)
    return parts[0] if data.is_flat else parts


def _laid_in_rows(table: np.ndarray, lengths: np.ndarray, cells: np.ndarray) -> np.ndarray:
    table = table.copy()
    table[np.arange(table.shape[1]) < lengths[:, None]] = cells
    return table
