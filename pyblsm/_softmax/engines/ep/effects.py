"""Credible intervals for the covariates' coefficients.

A block may hold a single coefficient, which leaves its scale very uncertain. So the scales are
drawn by Gibbs sampling, with the sites' Gaussians as the likelihood, and each coefficient's
posterior is a mixture of normals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from pyblsm._data.units import Units
from pyblsm._support.threads import one_blas_thread

from ...model.features import BlockPrior, Features
from .coefficients import Coefficients, Means
from .covariance import Covariance
from .state import State

SCORES = np.arange(-4, 5, 0.1)
LEAST_DRAWS, MOST_DRAWS, DRAW_OPERATIONS = 4, 256, 1e10
JOINT_OPERATIONS, JOINT_ENTRIES = 2e11, 2e7
BISECTIONS = 30
LEAST_POOLS, MOST_POOLS, POOL_OPERATIONS = 30, 200, 2e9


class Contrast(NamedTuple):
    """Takes some features' coefficients against those of others."""

    matrix: np.ndarray | None  # features x features, or None to leave them as they are

    def rows(self, main: np.ndarray, interactions: np.ndarray) -> np.ndarray:
        if self.matrix is not None:
            n = interactions.shape[2]
            main, interactions = main @ self.matrix.T, interactions @ self.matrix[:n, :n].T
        return _rows(main, interactions)

    def variances(self, covariance: Covariance, n_classes: int = 1) -> list[np.ndarray]:
        """Of the main coefficients and the interactions; for a joint one, as covariances."""
        if self.matrix is None and n_classes == 1:
            return list(covariance.variances)
        found = [covariance.main, covariance.of_interactions()]
        if self.matrix is not None:
            whole = np.kron(self.matrix, np.eye(n_classes))
            parts = [whole[: each.shape[-1], : each.shape[-1]] for each in found]
            found = [part @ each @ part.T for part, each in zip(parts, found, strict=True)]
        return found if n_classes > 1 else [np.einsum("...ii->...i", each) for each in found]


@dataclass(frozen=True)
class Effects:
    """Draws x rows x classes. The rows are the main effects, and then each branch's."""

    means: np.ndarray
    deviations: np.ndarray

    @classmethod
    def of(cls, fitted: Coefficients, state: State, contrast: Contrast, seed: int) -> "Effects":
        space, rng = fitted.site_features.space, np.random.default_rng(seed)
        cost = len(fitted.means.main) * space.n_entries * (space.n_features + 200)
        are_main = BlockPrior.of(space, fitted.pools).family == 0
        now, centre, means, variances = fitted, fitted.means, [], []
        with one_blas_thread():
            correction = _correction(fitted, state, contrast)
            for number in range(int(np.clip(DRAW_OPERATIONS / cost, LEAST_DRAWS, MOST_DRAWS))):
                # Main effects and interactions overlap most, so they take turns.
                turn = are_main == (number % 2 == 0 or are_main.all())
                drawn = np.where(turn, _draw_scales(now, centre, rng), now.log_scales)
                now = replace(fitted, log_scales=drawn)
                centre = _means_at(now, fitted)
                means.append(contrast.rows(*centre))
                variances.append(correction * _variances(now, contrast))
        return cls(np.array(means), np.sqrt(np.maximum(variances, 1e-24)))

    def quantile(self, share: float) -> np.ndarray:
        each = self.means + ndtri(share) * self.deviations
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            above = ndtr((middle - self.means) / self.deviations).mean(axis=0) > share
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return (low + high) / 2


def _draw_scales(now: Coefficients, means: Means, rng: np.random.Generator) -> np.ndarray:
    """Each block's, with its coefficients integrated out."""
    block, size, settled, weight = now.strengths(means)
    prior = BlockPrior.of(now.site_features.space, now.pools)
    shared, spread = prior.shared(now.log_scales)
    if spread.any():
        shared = shared + spread * rng.normal(size=2)[prior.family]
    grid = prior.centre + shared + prior.own_spread * SCORES[:, None]
    gain = np.expm1(2 * (grid - now.log_scales))[:, block]
    terms = size * gain / (1 + gain * settled) - weight * np.log1p(gain * settled)
    logs = terms @ np.eye(len(now.log_scales))[block] - SCORES[:, None] ** 2
    return grid[(logs / 2 + rng.gumbel(size=logs.shape)).argmax(axis=0), np.arange(len(shared))]


def _means_at(moved: Coefficients, fitted: Coefficients) -> Means:
    """Where the fitted means go under other scales."""
    pulls = [
        mean * np.append(0, before[1:] ** -2 - after[1:] ** -2)
        for mean, before, after in zip(fitted.means, fitted.widths, moved.widths, strict=True)
    ]
    return fitted.means.plus(moved.solve(*pulls), 1)


def _rows(main: np.ndarray, interactions: np.ndarray) -> np.ndarray:
    return np.hstack([main, interactions.reshape(len(main), -1)]).T


def _variances(now: Coefficients, contrast: Contrast) -> np.ndarray:
    """About the classes' mean, with the classes taken one at a time."""
    each = _rows(*contrast.variances(now.covariance))
    return (1 - 2 / each.shape[1]) * each + each.mean(axis=1, keepdims=True) / each.shape[1]


def _correction(fitted: Coefficients, state: State, contrast: Contrast) -> np.ndarray | float:
    """The factor on `_variances` for taking the classes together, where that is cheap."""
    site_features, n = fitted.site_features, len(fitted.means.main)
    width, n_entries = n * site_features.space.n_features, n * n * site_features.space.n_entries
    by_sites = n * n * site_features.rows.values.size * site_features.rows.values.shape[1]
    by_groups = n * width**2 * len(site_features.tree.parent) / 2
    operations = by_sites + by_groups + 2 * n_entries * width
    if n == 2 or operations > JOINT_OPERATIONS or n_entries > JOINT_ENTRIES:
        return 1
    precision = site_features.precision(state, [state.site_precisions()], 1)
    joint = Covariance(precision, *(root.for_classes(n) for root in fitted.roots))
    variances = [_centred(each[0], n) for each in contrast.variances(joint, n)]
    return _rows(*variances) / np.maximum(_variances(fitted, contrast), 1e-24)


def _centred(covariance: np.ndarray, n_classes: int) -> np.ndarray:
    """From a joint covariance to the variances, classes first, about the classes' mean."""
    n_features = covariance.shape[-1] // n_classes
    blocks = covariance.reshape(*covariance.shape[:-2], *(n_features, n_classes) * 2)
    centring = np.eye(n_classes) - 1 / n_classes
    return np.einsum("...iaib,ka,kb->k...i", blocks, centring, centring)


def widening(
    fitted: Coefficients,
    features: Features,
    residuals: Callable[[np.ndarray], np.ndarray],
    units: Units,
    contrast: Contrast,
    level: float,
) -> np.ndarray:
    """Rows x classes: factors on the standard deviations, as a sequence's cases are dependent.

    `residuals` gives cases x classes. Each unit's would move the coefficients by some step. The sum
    of the steps' squares is the sandwich variance. Dealing the same cases out at random gives the
    variance that the model assumes, and the ratio is the design effect.
    """
    space, rng = features.space, np.random.default_rng(0)
    cost = len(fitted.means.main) * space.n_entries
    n_pools = int(np.clip(POOL_OPERATIONS / cost, LEAST_POOLS, MOST_POOLS))
    centres = fitted.evidence.centres()  # what the tree takes up

    def moments(pool_of_case: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums = np.zeros((2, *contrast.rows(*fitted.means).shape))
        by_pool = np.argsort(pool_of_case, kind="stable")
        for cases in np.split(by_pool, np.flatnonzero(np.diff(pool_of_case[by_pool])) + 1):
            weighted = weights[cases, None] * residuals(cases)
            pulls = features[cases].totals(weighted).transpose(2, 0, 1)
            pulls -= centres * pulls[..., :1]
            steps = contrast.rows(*fitted.solve(pulls.sum(axis=1), pulls[..., : space.n_paired]))
            sums += steps**2, steps**4
        return sums + 1e-200

    # Independent units may be pooled, which only costs degrees of freedom.
    pool_of_unit = rng.permutation(np.unique(units.number).size) % n_pools
    pools = pool_of_unit[np.unique(units.number, return_inverse=True)[1]]
    squares, fourths = moments(pools, units.weight / np.sqrt(units.repeats))
    assumed = moments(rng.integers(n_pools, size=len(pools)), np.sqrt(units.weight))[0]
    freedom = np.clip(3 * squares**2 / fourths, 2, max(pools.max() - 1, 2))
    tail = (1 - level) / 2
    factors = np.sqrt(squares / assumed * (1 + 2 / freedom)) * stdtrit(freedom, tail) / ndtri(tail)
    return np.where(squares > 1e-100, np.maximum(factors, 1), 1)
