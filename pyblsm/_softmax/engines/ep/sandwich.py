"""How far the covariates' intervals must widen, because a sequence's cases are not independent.

Each unit's residuals would move the coefficients by some step. The sum of the steps' squares is the
sandwich variance. Dealing the same cases out at random gives the variance that the model assumes,
and the ratio is the design effect.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri, stdtrit

from pyblsm._data.units import Units

from ...model.features import Features
from .coefficients import Coefficients
from .effects import Contrast

LEAST_POOLS, MOST_POOLS, POOL_OPERATIONS = 30, 200, 2e9


def widening(
    fitted: Coefficients,
    features: Features,
    residuals: Callable[[np.ndarray], np.ndarray],
    units: Units,
    contrast: Contrast,
    level: float,
) -> np.ndarray:
    """Rows x classes: factors on the standard deviations. `residuals` gives cases x classes."""
    space, rng = features.space, np.random.default_rng(0)
    cost = len(fitted.means.main) * space.n_entries
    n_pools = int(np.clip(POOL_OPERATIONS / cost, LEAST_POOLS, MOST_POOLS))
    centres = fitted.evidence.centres()  # what the tree takes up

    def moments(pool_of_case: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums = np.zeros((2, *contrast.rows(*fitted.means).shape))
        by_pool = np.argsort(pool_of_case, kind="stable")
        for cases in np.split(by_pool, np.flatnonzero(np.diff(pool_of_case[by_pool])) + 1):
            pulls = (
                features[cases].totals(weights[cases, None] * residuals(cases)).transpose(2, 0, 1)
            )
            pulls -= centres * pulls[..., :1]
            steps = contrast.rows(*fitted.solve(pulls.sum(axis=1), pulls[..., : space.n_paired]))
            sums += steps**2, steps**4
        return sums + 1e-200

    # Independent units may be pooled, which only costs degrees of freedom.
    pool_of_unit = rng.permutation(np.unique(units.number).size) % n_pools
    pools = pool_of_unit[np.unique(units.number, return_inverse=True)[1]]
    squares, fourths = moments(pools, units.weight / np.sqrt(units.copies))
    assumed = moments(rng.integers(n_pools, size=len(pools)), np.sqrt(units.weight))[0]
    freedom = np.clip(3 * squares**2 / fourths, 2, max(pools.max() - 1, 2))
    tail = (1 - level) / 2
    factors = np.sqrt(squares / assumed * (1 + 2 / freedom)) * stdtrit(freedom, tail) / ndtri(tail)
    return np.where(squares > 1e-100, np.maximum(factors, 1), 1)
