"""Stacks of symmetric matrices, of which only the lower triangles travel to or from a worker."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Symmetric:
    matrices: np.ndarray  # whose upper triangles do not count

    def unpacked(self) -> np.ndarray:
        return self.matrices

    def __reduce__(self) -> tuple[Any, ...]:
        n, width, _ = self.matrices.shape
        return _Packed, (self.matrices.reshape(n, -1).take(np.flatnonzero(np.tri(width)), 1), width)


@dataclass
class _Packed:
    triangles: np.ndarray
    width: int

    def unpacked(self) -> np.ndarray:
        column, row = np.sort(np.indices((self.width, self.width)), axis=0)
        return self.triangles.take(row * (row + 1) // 2 + column, 1)

    def __iadd__(self, other: "_Packed") -> "_Packed":
        self.triangles += other.triangles
        return self


def from_lower(matrices: np.ndarray) -> np.ndarray:
    return np.where(np.tri(matrices.shape[1], dtype=bool), matrices, matrices.transpose(0, 2, 1))
