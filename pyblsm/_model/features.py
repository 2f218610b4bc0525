"""Covariates as the engine sees them: see csrc/ep/features.h."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

# The log scale of each block of coefficients is normal.
BLOCK_MEDIAN, BLOCK_SPREAD = 0.3, 1.25


@dataclass(frozen=True)
class FeatureSpace:
    """After feature 0 come the features of each *term*, those of the paired terms first.

    A *block* of coefficients has one scale. The terms' main effects are the first blocks, and the
    paired terms' interactions the rest.
    """

    sizes: tuple[int, ...]
    sums_to_zero: tuple[bool, ...]  # over the term's features, which are levels
    n_paired_terms: int
    n_branches: int  # the last is for symbols that no training history ends with

    @property
    def n_features(self) -> int:
        return 1 + sum(self.sizes)

    @property
    def n_paired(self) -> int:
        return 1 + sum(self.sizes[: self.n_paired_terms])

    @property
    def n_blocks(self) -> int:
        return len(self.sizes) + self.n_paired_terms

    @property
    def n_entries(self) -> int:
        """In the two parts of a symmetric matrix."""
        return (self.n_branches * self.n_paired + self.n_features) * self.n_features

    @cached_property
    def term(self) -> np.ndarray:
        """Of each feature after the first."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def held_sums(self) -> np.ndarray:
        """Features x terms of levels: unit vectors, along which the coefficients are 0."""
        members = np.append(-1, self.term)[:, None] == np.flatnonzero(self.sums_to_zero)
        return members / np.sqrt(members.sum(axis=0))


@dataclass(frozen=True)
class Features:
    space: FeatureSpace
    columns: np.ndarray  # rows x entries
    values: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Features":
        return replace(self, columns=self.columns[rows], values=self.values[rows])

    def sums(self, coefficients: np.ndarray) -> np.ndarray:
        """From branches x features x classes to rows x classes."""
        by_column = coefficients.reshape(-1, coefficients.shape[2]).astype(np.float32)
        return self._matrix() @ by_column

    def totals(self, by_row: np.ndarray) -> np.ndarray:
        """The transpose of `sums`."""
        totals = self._matrix().T @ by_row
        return totals.astype(float).reshape(self.space.n_branches, -1, by_row.shape[1])

    def _matrix(self) -> sparse.csr_array:
        values = self.values
        starts = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
        shape = len(values), self.space.n_branches * self.space.n_features
        return sparse.csr_array((values.ravel(), self.columns.ravel(), starts), shape)
