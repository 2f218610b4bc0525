"""A model's description is JSON, in which numbers stand for arrays. These keep the two together."""

from typing import Any

import numpy as np

from .._data.symbols import Alphabet
from .._support.parameters import check_integer
from . import values


class TooNewError(ValueError):
    """A part of a model is in a format from a later pyblsm."""


def check_version(version: Any, newest: int) -> int:
    if check_integer("a format version", version, 1, 2**32) > newest:
        raise TooNewError(
            f"has format version {version}, newer than this pyblsm reads ({newest}). "
            "Upgrade pyblsm to open it."
        )
    return int(version)


class Writer:
    """For a file."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []

    def array(self, array: np.ndarray) -> int:
        """Queue an array, and return the number that stands for it."""
        self.arrays.append(array)
        return len(self.arrays) - 1

    def counts(self, array: np.ndarray) -> int:
        """Queue integers that are not negative, in the narrowest type that holds them."""
        narrowest = np.min_scalar_type(array.max(initial=0))
        return self.array(array.astype(narrowest) if narrowest.itemsize <= 2 else array)

    def value(self, value: Any) -> Any:
        return values.encode(value)

    def symbols(self, symbols: list[Any]) -> list[Any]:
        return values.encode_symbols(symbols)


class Reader:
    """For a file, which may hold anything."""

    def __init__(self, arrays: list[np.ndarray]) -> None:
        self.arrays = arrays

    def array(
        self,
        number: int,
        dtype: Any,
        shape: tuple[int | None, ...],
        low: float = -np.inf,
        high: float = np.inf,
    ) -> np.ndarray:
        """A finite array of the given type, shape (None is any length) and range."""
        array = self.arrays[number]
        if array.dtype.kind == "u" and np.dtype(dtype).kind == "i":
            array = array.astype(dtype)
        fits = array.ndim == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
        )
        if array.dtype != dtype or not fits:
            raise ValueError(f"array {number} is {array.dtype} of shape {array.shape}")
        ends = [float(array.min()), float(array.max())] if array.size else []
        if not all(np.isfinite(end) and low <= end <= high for end in ends):
            raise ValueError(f"array {number} has entries out of range")
        return array

    def counts(self, number: int, n: int, high: int) -> np.ndarray:
        """What `Writer.counts` wrote, as narrow as it is."""
        dtype = self.arrays[number].dtype
        return self.array(number, dtype if dtype.kind == "u" else np.int32, (n,), 0, high)

    def value(self, written: Any) -> Any:
        return values.decode(written)

    def alphabet(self, written: list[Any]) -> Alphabet:
        return Alphabet.declared([self.value(symbol) for symbol in written], "an alphabet")


class PickleWriter(Writer):
    """For a pickle, which can hold symbols of any type as they are."""

    def value(self, value: Any) -> Any:
        return value

    def symbols(self, symbols: list[Any]) -> list[Any]:
        return symbols


class PickleReader(Reader):
    """For a pickle, which is trusted, since it could run any code anyway."""

    def array(self, number: int, dtype: Any, *_: Any, **__: Any) -> np.ndarray:
        return np.asarray(self.arrays[number], dtype)

    def value(self, written: Any) -> Any:
        return written
