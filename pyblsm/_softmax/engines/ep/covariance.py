"""The covariance of the covariates' coefficients.

In a branch, the coefficients are the *main* ones plus that branch's *interactions*. Given the main
ones, the branches are independent, so no matrix is larger than one branch's. The first axis is
always the *bundles*: either each class on its own, or all the classes as one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np


class Precision(NamedTuple):
    """From the sites, with the tree integrated out: see csrc/ep/features.h."""

    paired: np.ndarray  # bundles x branches x paired x all
    whole: np.ndarray  # bundles x all x all, summed over the branches

    @classmethod
    def of_upper_triangles(cls, paired: np.ndarray, others: np.ndarray) -> "Precision":
        n_paired, width = paired.shape[2:]
        whole = np.zeros((len(paired), width, width))
        whole[:, :n_paired], whole[:, n_paired:, n_paired:] = paired.sum(axis=1), others
        paired[..., :n_paired] += np.triu(paired[..., :n_paired], 1).mT
        return cls(paired, whole + np.triu(whole, 1).mT)


class Root(NamedTuple):
    """The symmetric square root of a prior's covariance."""

    widths: np.ndarray
    held: np.ndarray  # orthonormal columns, along which the prior allows nothing

    def for_classes(self, n: int) -> "Root":
        return Root(self.widths.repeat(n), np.kron(self.held, np.eye(n)))

    def posterior(self, precision: np.ndarray) -> np.ndarray:
        """The covariance, once the data has added this precision."""
        return self._around(np.linalg.inv(np.eye(len(self.widths)) + self._around(precision)))

    def _around(self, matrix: np.ndarray) -> np.ndarray:
        matrix = matrix * np.outer(self.widths, self.widths)
        matrix -= (matrix @ self.held) @ self.held.T
        matrix -= self.held @ (self.held.T @ matrix)
        return matrix


class Covariance:
    def __init__(self, precision: Precision, main_root: Root, pair_root: Root) -> None:
        paired, self.n_paired = precision.paired, len(pair_root.widths)
        # Of the interactions, given the main coefficients, and how far they fall as those rise.
        self.given = pair_root.posterior(paired[..., : self.n_paired])
        self.lean = self.given @ paired
        explained = _stacked(paired).mT @ _stacked(self.lean)
        self.main = main_root.posterior(precision.whole - explained)
        self.cross = -(_stacked(self.lean) @ self.main).reshape(paired.shape)

    def solve(self, by_main: np.ndarray, by_pair: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Newton step for these gradients."""
        by_pair = by_pair[..., None]
        main = self.main @ (by_main[..., None] - _stacked(self.lean).mT @ _stacked(by_pair))
        return main[..., 0], (self.given @ by_pair - self.lean @ main[:, None])[..., 0]

    def of_interactions(self) -> np.ndarray:
        return self.given - self.cross @ self.lean.mT

    @cached_property
    def variances(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the main coefficients, and of the interactions."""
        of_pairs = np.einsum("bsii->bsi", self.given) - (self.cross * self.lean).sum(axis=3)
        return np.einsum("bii->bi", self.main), of_pairs

    def of_branches(self, centres: np.ndarray) -> np.ndarray:
        """The paired rows of each branch's own, for features that are taken about `centres`.

        Feature 0 holds the centring, and so no longer stands for the root.
        """
        n = self.n_paired
        rows = self.main[:, None, :n] + self.cross
        rows[..., :n] += self.cross[..., :n].mT + self.of_interactions()
        centres = np.concatenate([0 * centres[..., :1], centres[..., 1:]], axis=2)
        of_others = centres[..., n:] @ self.main[:, n:, n:]
        of_others += (centres[..., None, :n] @ rows[..., n:])[..., 0, :]
        product = np.concatenate([(rows @ centres[..., None])[..., 0], of_others], axis=2)
        rows[..., 0, :] = -product
        rows[..., 0, 0] = (product * centres).sum(axis=2)
        return rows

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """About the means."""
        main = _noise(self.main, rng)
        return main[..., 0], (_noise(self.given, rng) - self.lean @ main[:, None])[..., 0]


def _stacked(by_branch: np.ndarray) -> np.ndarray:
    return by_branch.reshape(len(by_branch), -1, by_branch.shape[3])


def _noise(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By the symmetric root, which unlike the eigenvectors does not depend on rounding."""
    values, vectors = np.linalg.eigh(covariance)
    normals = vectors.mT @ rng.standard_normal(values.shape)[..., None]
    return vectors @ (np.sqrt(np.maximum(values, 0))[..., None] * normals)
