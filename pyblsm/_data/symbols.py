"""Symbols to integer codes and back. No other part of the library looks inside a symbol."""

import enum
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import MAX_CLASSES
from .._support.messages import Message, Option, refusal
from .._support.warnings import warn


class Special(enum.Enum):
    """A symbol of the library's own, which equals none of a user's."""

    def __repr__(self) -> str:
        return self.name

    __str__ = __repr__


class Marker(Special):
    """A symbol that only histories hold."""

    MISSING = 0
    START = 1


class Ending(Special):
    """A symbol that only responses hold."""

    END = 0


class Pool(Special):
    """The symbol that stands for all the rare ones."""

    OTHER = 0


MISSING, START, END, OTHER = Marker.MISSING, Marker.START, Ending.END, Pool.OTHER
UNSEEN_CODE = -1
FIRST_CODE = len(Marker)  # the markers' codes are their values
_PIECE = 2**20
_OR_SKIP = " Or pass {} to score the others."


def is_missing(value: Any) -> bool:
    return value is MISSING or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def plain(value: Any) -> Hashable:
    """A value as a symbol: NumPy's scalars become Python's, and every missing value MISSING."""
    if is_missing(value):
        return MISSING
    if isinstance(value, np.generic) and value.dtype.kind in "biufcUS":
        return value.item()
    return value


@dataclass(frozen=True)
class Indexed:
    """A run of values, as positions in the list of its distinct symbols."""

    index: np.ndarray  # of a type that can hold one more symbol
    symbols: list[Hashable]  # by first appearance
    declared: list[Hashable] | None = None  # a categorical's categories

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, position: int) -> Hashable:
        return self.symbols[self.index[position]]

    def take(self, positions: np.ndarray) -> "Indexed":
        """Some of the values, and only their symbols."""
        index, found = pd.factorize(self.index[positions])
        return Indexed(index, [self.symbols[number] for number in found], self.declared)

    def renamed(self, symbols: list[Hashable]) -> "Indexed":
        """With these in place of its symbols. Those that are equal become one."""
        merged: dict[Hashable, int] = {}
        numbers = [merged.setdefault(symbol, len(merged)) for symbol in symbols]
        if len(merged) == len(symbols):
            return Indexed(self.index, symbols, self.declared)
        return Indexed(np.array(numbers, self.index.dtype)[self.index], list(merged), self.declared)

    def missing(self) -> np.ndarray:
        return np.array([symbol is MISSING for symbol in self.symbols], bool)[self.index]


def categories(values: Any) -> list[Hashable] | None:
    dtype = getattr(values, "dtype", None)
    return dtype.categories.tolist() if isinstance(dtype, pd.CategoricalDtype) else None


def index_symbols(values: Any) -> Indexed:
    """Index a string, or a flat list, array or Series. Equal values are one symbol."""
    if isinstance(values, str):
        return _index_characters(values)
    if type(values) is np.ndarray and values.dtype.kind in "biuf" and values.dtype.char != "g":
        return _index_numbers(values.astype(values.dtype.newbyteorder("="), copy=False))
    items = as_list(values)
    table: dict[Hashable, int] = defaultdict(count().__next__)
    index, numbers = np.empty(len(items), np.intp), map(table.__getitem__, items)
    try:
        for piece in _pieces(index):
            piece[:] = np.fromiter(numbers, np.intp, len(piece))
    except TypeError as error:
        raise TypeError(
            f"symbols must be hashable, such as strings, numbers or tuples ({error}). "
            "Convert the others to one of those."
        ) from None
    # The kinds of missing value are not equal to each other, so they merge only now.
    return Indexed(index, [], categories(values)).renamed(list(map(plain, table)))


def _pieces(values: np.ndarray) -> list[np.ndarray]:
    """Views, since Ctrl-C is only noticed between calls into NumPy and pandas."""
    return np.split(values, range(_PIECE, len(values), _PIECE))


def _index_numbers(values: np.ndarray) -> Indexed:
    index, found = np.empty(len(values), np.intp), []
    for piece, own in zip(_pieces(index), _pieces(values), strict=True):
        piece[:], distinct = pd.factorize(own, use_na_sentinel=False)
        found.append(distinct)
    numbers, distinct = pd.factorize(np.concatenate(found), use_na_sentinel=False)
    for piece, own in zip(_pieces(index), found, strict=True):
        piece[:], numbers = numbers[piece], numbers[len(own) :]
    return Indexed(index, [plain(number) for number in distinct])


def _index_characters(text: str) -> Indexed:
    """A piece at a time, into the narrowest numbers, since the text may be a chromosome."""
    points: dict[int, int] = defaultdict(count().__next__)
    pieces = [np.zeros(0, np.uint8)]
    for start in range(0, len(text), _PIECE):
        encoded = text[start : start + _PIECE].encode("utf-32-le", "surrogatepass")
        index, found = pd.factorize(np.frombuffer(encoded, "<u4"))
        numbers = [points[point] for point in found.tolist()]
        pieces.append(np.array(numbers, np.min_scalar_type(len(points)))[index])
    return Indexed(np.concatenate(pieces), list(map(chr, points)))


def as_list(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":
        return list(pd.Index(values))  # tolist would give nanoseconds as integers
    return values.tolist() if hasattr(values, "tolist") else list(values)


def object_array(items: Sequence[Any]) -> np.ndarray:
    return np.fromiter(items, dtype=object, count=len(items))


def brief(symbols: Sequence[Hashable], most: int = 10) -> str:
    """Some symbols, for a message."""
    return ", ".join(map(repr, symbols[:most])) + (", ..." if len(symbols) > most else "")


def warn_if_mostly_distinct(indexed: Indexed, name: str) -> None:
    if len(indexed) >= 50 and len(indexed.symbols) > 0.9 * len(indexed):
        warn(
            f"almost every value of {name} is distinct ({len(indexed.symbols):,} of "
            f"{len(indexed):,}), and each is a symbol of its own. If they are ids, leave them "
            "out. Put measurements into a few bins first, with pandas.qcut for example."
        )


class Alphabet:
    """An ordered set of symbols. Symbol `i` has the code `FIRST_CODE + i`.

    If it has OTHER, the symbols that it lacks get that one's code.
    """

    def __init__(self, symbols: Iterable[Hashable]) -> None:
        self.symbols = list(symbols)
        self._by_code = [*Marker, *self.symbols]
        self._codes = {symbol: code for code, symbol in enumerate(self._by_code)}
        self._unknown = self._codes.get(OTHER, UNSEEN_CODE)

    @classmethod
    def of(cls, indexed: Indexed) -> "Alphabet":
        """The symbols in declared order, else sorted, else by first appearance."""
        if indexed.declared is not None:
            return cls(symbol for symbol in indexed.declared if not isinstance(symbol, Marker))
        found: list[Any] = [symbol for symbol in indexed.symbols if not isinstance(symbol, Marker)]
        try:
            return cls(sorted(found))
        except TypeError:
            return cls(found)

    @classmethod
    def declared(cls, symbols: Any, parameter: str) -> "Alphabet":
        if isinstance(symbols, set | frozenset) or not np.iterable(symbols):
            raise ValueError(f"{parameter} must be a list of symbols, in order; got {symbols!r}.")
        indexed = index_symbols(as_list(symbols))
        if any(isinstance(symbol, Marker) for symbol in indexed.symbols):
            raise ValueError(f"{parameter} holds a missing value or START. Leave those out.")
        if len(indexed.symbols) < len(indexed):
            repeated = indexed.symbols[np.bincount(indexed.index).argmax()]
            raise ValueError(f"{parameter} lists {repeated!r} more than once. List it once.")
        return cls(indexed.symbols)

    def __len__(self) -> int:
        return len(self.symbols)

    def __contains__(self, symbol: Hashable) -> bool:
        return symbol in self._codes

    @property
    def has_end(self) -> bool:
        return END in self

    @property
    def end(self) -> int:
        """The class number of END, which is negative if it has none."""
        return self._codes.get(END, UNSEEN_CODE) - FIRST_CODE

    @property
    def all_but_end(self) -> np.ndarray:
        return np.flatnonzero(np.arange(len(self)) != self.end)

    @property
    def has_other(self) -> bool:
        return OTHER in self

    @property
    def other(self) -> int:
        """The class number of OTHER, which is negative if it has none."""
        return self._unknown - FIRST_CODE

    @property
    def ordinary(self) -> list[Hashable]:
        """The user's own symbols, which a file or a flag can hold."""
        return [symbol for symbol in self.symbols if not isinstance(symbol, Special)]

    def lacks(self, symbol: Hashable) -> bool:
        """Whether it has no code for it: neither its own, nor that of OTHER."""
        return self.code(symbol) == UNSEEN_CODE

    def extended(self, symbols: Iterable[Hashable]) -> "Alphabet":
        """With more symbols after its own, whose codes stay."""
        return Alphabet([*self.symbols, *(s for s in dict.fromkeys(symbols) if s not in self)])

    def code(self, symbol: Any) -> int:
        return self._codes.get(plain(symbol), self._unknown)

    def symbol(self, code: int) -> Hashable:
        return self._by_code[code]

    def encode(self, indexed: Indexed) -> np.ndarray:
        codes = [self._codes.get(symbol, self._unknown) for symbol in indexed.symbols]
        return np.array(codes, np.int32)[indexed.index]

    def responses(self, indexed: Indexed, parameter: str, skip: bool | None = None) -> np.ndarray:
        """Each value's class number; negative where it is missing, or unknown and to be skipped."""
        codes = self.encode(indexed)
        if skip and (unknown := codes == UNSEEN_CODE).any():
            warn(
                f"{unknown.sum():,} of {len(codes):,} responses were left out of the score, as the "
                f"model lacks their symbols: {brief(indexed.take(unknown).symbols)}."
            )
        unusable = np.flatnonzero(((codes == UNSEEN_CODE) & (not skip)) | (codes == START.value))
        if len(unusable) and indexed[unusable[0]] is START:
            raise ValueError(f"START at position {unusable[0]} cannot be a response. Remove it.")
        if len(unusable):
            raise refusal(
                "symbol {!r} at position {} is not one of the model's {} symbols ({}). "
                "Pass {} when fitting, listing every symbol that may occur.{}",
                indexed[unusable[0]],
                unusable[0],
                len(self),
                brief(self.symbols),
                Option(parameter, [...]),
                "" if skip is None else Message(_OR_SKIP, Option("handle_unknown", "skip")),
            )
        return codes - FIRST_CODE

    def to_array(self) -> np.ndarray:
        """The symbols in a NumPy type of their own where that changes none of them."""
        return self._array.copy()

    @cached_property
    def _array(self) -> np.ndarray:
        types = {type(symbol) for symbol in self.symbols}
        if len(types) == 1 and types <= {str, int, float, bool}:
            array = np.array(self.symbols)
            restored = array.tolist()
            if restored == self.symbols and type(restored[0]) in types:
                return array
        return object_array(self.symbols)

    def is_characters(self) -> bool:
        return all(isinstance(symbol, str) and len(symbol) == 1 for symbol in self.ordinary)


def settle_classes(indexed: Indexed, declared: Any, parameter: str) -> tuple[Alphabet, np.ndarray]:
    """The classes, and each value's class number, which is negative where it is missing."""
    if indexed.missing().all():
        raise ValueError("the data is empty, or all missing. Pass at least one case to fit.")
    classes = Alphabet.of(indexed) if declared is None else Alphabet.declared(declared, parameter)
    if len(classes) > MAX_CLASSES:
        raise ValueError(
            f"{len(classes):,} distinct symbols is over the limit of {MAX_CLASSES:,}. "
            "Merge the rare ones, or put measurements into bins."
        )
    responses = classes.responses(indexed, parameter)
    if len(classes) < 2:
        raise refusal(
            "there is only one class ({}), so nothing to predict. Pass {} to declare the others.",
            brief(classes.symbols),
            Option(parameter, [...]),
        )
    return classes, responses
