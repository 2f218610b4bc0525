"""The posterior of the covariates' coefficients, and the offsets that they give to rows.

The classes are taken one at a time, each with its diagonal of the sites' J(h), *matched* as in
csrc/ep/gaussians.h. That is exact for two classes. With more it leaves the means right, and the
standard deviations rough, which effects.py mends.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyblsm._core import features as core
from pyblsm._support.threads import Cancellation, run_tasks

from ...model.features import Features
from .covariance import Covariance, Precision, Root
from .site_features import SiteFeatures
from .state import State

MOST_MATCHED = 2  # times a class's diagonal; more would slow its steps
ROWS_AT_ONCE = 2**14
# Beyond this much work, faint sites are thinned to this share of the prior's precision, at most.
EXACT_OPERATIONS, GRAIN = 2e8, 0.05


class Means(NamedTuple):
    main: np.ndarray  # classes x features
    interactions: np.ndarray  # classes x branches x paired features

    def plus(self, steps: list[np.ndarray], share: float) -> "Means":
        return Means(self.main + share * steps[0], self.interactions + share * steps[1])

    def by_branch(self) -> np.ndarray:
        """Their sums: branches x features x classes."""
        sums = self.main[:, None].repeat(self.interactions.shape[1], axis=1)
        sums[..., : self.interactions.shape[2]] += self.interactions
        return sums.transpose(1, 2, 0)


class Strengths(NamedTuple):
    """What each coefficient says about its block's scale, as if it were alone."""

    block: np.ndarray
    size: np.ndarray  # its squared mean, over the prior's variance
    settled: np.ndarray  # the share of that variance which the data has removed
    weight: np.ndarray  # the share of a degree of freedom that it has


class Evidence(NamedTuple):
    """What the sites say, a class at a time."""

    precision: Precision
    matching: np.ndarray  # by class: h over the diagonal
    root_variance: float

    @classmethod
    def of(
        cls, site_features: SiteFeatures, state: State, log_scales: np.ndarray, n_threads: int
    ) -> "Evidence":
        diagonals = site_features.diagonals(state)
        totals = site_features.rows.values[:, 0] @ diagonals + np.float64(1e-30)
        matching = np.ones(len(totals))
        for _ in range(30):
            h = matching * totals
            matching = 1 / np.maximum(1 - h / h.sum(), 1 / MOST_MATCHED)
        diagonals *= matching.astype(np.float32)
        if diagonals.size * site_features.rows.values.shape[1] ** 2 > EXACT_OPERATIONS:
            site_features.thin(diagonals, GRAIN * np.exp(-2 * log_scales.max(initial=0)))
        precision = site_features.precision(state, list(diagonals.T[..., None]), n_threads)
        root = site_features.layout.span[site_features.layout.slot_of_group[0]]
        return cls(precision, matching, float(state.variances[root]))

    def centres(self) -> np.ndarray:
        """The mean features in each branch. The tree takes up whatever they add to a logit."""
        first_rows = self.precision.paired[:, :, 0] + 1e-9 * self.precision.whole[:, None, 0]
        return first_rows / np.maximum(first_rows[..., :1], 1e-300)


@dataclass(frozen=True)
class Coefficients:
    site_features: SiteFeatures
    evidence: Evidence
    log_scales: np.ndarray  # by block
    means: Means
    pools: bool = True  # see BlockPrior. The fits of version 0.2 did not

    @cached_property
    def widths(self) -> tuple[np.ndarray, np.ndarray]:
        """The prior's, of the main coefficients and of the interactions."""
        space = self.site_features.space
        # Two free classes with half the variance each have the log odds of one free class.
        scales = np.exp(self.log_scales) * (0.5**0.5 if len(self.means.main) == 2 else 1)
        of_main = np.append(self.evidence.root_variance**0.5, scales[space.term])
        of_pairs = scales[len(space.sizes) + space.term[: space.n_paired - 1]]
        return of_main, np.append(0, of_pairs)

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance(self.evidence.precision, *self.roots)

    def offsets(self, features: Features, n_threads: int = 1) -> np.ndarray:
        """Rows x classes x (mean, variance)."""
        means, variances = features.sums(self._sums), self.variances(features, n_threads)
        if features.is_new is not None:  # such a level's effects have only their prior
            of_features = self.widths[0][1:] ** 2
            of_features[: len(self.widths[1]) - 1] += self.widths[1][1:] ** 2
            sizes = np.array(features.space.sizes)
            variances += (features.is_new @ of_features[np.cumsum(sizes) - sizes])[:, None]
        return np.stack([means, variances], axis=2)

    def variances(self, features: Features, n_threads: int) -> np.ndarray:
        result = np.empty((len(features.values), len(self.means.main)), np.float32)
        blocks = self._matrices

        def fill(start: int, poll: Cancellation) -> None:
            some = slice(start, start + ROWS_AT_ONCE)
            parts = [core.variances(features[some], *block, poll) for block in blocks]
            result[some] = np.maximum(np.hstack(parts)[:, : result.shape[1]], 0)

        run_tasks(fill, range(0, len(result), ROWS_AT_ONCE), n_threads)
        return result

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Branches x features x classes, to go with a draw of the tree at the means."""
        noise = Means(*self.covariance.draw(rng)).by_branch()
        noise[:, 0] = -(noise * self.evidence.centres().transpose(1, 2, 0))[:, 1:].sum(axis=1)
        return self._sums + noise

    def strengths(self, means: Means) -> Strengths:
        space = self.site_features.space
        parts: list[list[np.ndarray]] = []
        for mean, variance, widths in zip(
            means, self.covariance.variances, self.widths, strict=True
        ):
            free, squares = 1 - (space.held_sums[1 : len(widths)] ** 2).sum(axis=1), widths[1:] ** 2
            blocks = space.term[: len(free)] + (len(space.sizes) if parts else 0)
            weights = free / self.evidence.matching.reshape(-1, *[1] * (mean.ndim - 1))
            settled = np.clip(1 - variance[..., 1:] / (free * squares), 0, 1)
            columns = np.broadcast_arrays(blocks, mean[..., 1:] ** 2 / squares, settled, weights)
            parts.append([column.ravel() for column in columns])
        return Strengths(*map(np.concatenate, zip(*parts, strict=True)))

    def solve(self, by_main: np.ndarray, by_pair: np.ndarray) -> list[np.ndarray]:
        by_main[:, 0] = 0  # the root is at its best already, and follows in the next pass
        steps = list(self.covariance.solve(by_main, by_pair))
        steps[0][:, 0] = 0
        return [step - step.mean(axis=0) for step in steps]

    @property
    def roots(self) -> list[Root]:
        sums = self.site_features.space.held_sums
        return [
            Root(each, sums[: len(each), sums[: len(each)].any(axis=0)]) for each in self.widths
        ]

    @cached_property
    def _sums(self) -> np.ndarray:
        return np.ascontiguousarray(self.means.by_branch())

    @cached_property
    def _matrices(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The two parts of the covariance, for each few classes."""
        n_paired, covariance = self.site_features.space.n_paired, self.covariance
        paired = covariance.of_branches(self.evidence.centres())
        others = covariance.main[:, n_paired:, n_paired:]

        def few(part: np.ndarray, first: int) -> np.ndarray:
            taken = part.take(first + np.arange(core.CLASSES_AT_ONCE), axis=0, mode="clip")
            return np.ascontiguousarray(np.moveaxis(taken, 0, -1), np.float32)

        return [
            (few(paired, k), few(others, k)) for k in range(0, len(others), core.CLASSES_AT_ONCE)
        ]
