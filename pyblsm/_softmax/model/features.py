"""Covariates as the engine sees them: see csrc/ep/features.h."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

BLOCK_MEDIAN, BLOCK_SPREAD, FEW_BLOCKS = 0.3, 1.25, 4


class BlockPrior(NamedTuple):
    """The blocks' log scales are normal. All are by block.

    Beyond a few main effects, or interactions, they are expected to be smaller, and most of their
    spread is shared. Then many useless covariates are seen to be useless together.
    """

    family: np.ndarray  # 0 for a main effect, and 1 for an interaction
    centre: np.ndarray
    own_spread: np.ndarray
    shared_spread: np.ndarray

    @classmethod
    def of(cls, space: "FeatureSpace", pools: bool) -> "BlockPrior":
        family = (np.arange(space.n_blocks) >= len(space.sizes)).astype(int)
        crowding = np.maximum(pools * np.bincount(family)[family] / FEW_BLOCKS, 1)
        own = BLOCK_SPREAD / np.sqrt(crowding)
        centre = np.log(BLOCK_MEDIAN / np.sqrt(crowding))
        return cls(family, centre, own, np.sqrt(BLOCK_SPREAD**2 - own**2))

    def total(self, values: np.ndarray) -> np.ndarray:
        """Over each block's family."""
        return np.bincount(self.family, values)[self.family]

    def shared(self, log_scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shared part's mean and standard deviation, given these."""
        own, shared = self.own_spread**2, self.shared_spread**2
        variance = shared / (1 + shared * self.total(1 / own))
        return variance * self.total((log_scales - self.centre) / own), np.sqrt(variance)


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
    is_new: np.ndarray | None = None  # rows x terms: whether training lacks the level

    def __getitem__(self, rows: slice | np.ndarray) -> "Features":
        is_new = None if self.is_new is None else self.is_new[rows]
        return Features(self.space, self.columns[rows], self.values[rows], is_new)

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
