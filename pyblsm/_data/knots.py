"""Where a numeric covariate's line bends, so that its far values cannot flatten the rest."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

REACH = 8  # standard deviations, up to which a straight line goes on
FAR = 10  # median distances from the median, which is 6.7 standard deviations of a normal
INFLATION = 1.15  # of the standard deviation by the far values, which is harmless
LOPSIDED = 2  # times as far from the median on one side as on the other
BUNCHED = 3  # times as wide a middle 90% as a middle 60%, where a normal has 2
MOST_KNOTS = 7


class Piece(NamedTuple):
    """A range in which a number has one slope. Beyond it, a number counts as its nearer end."""

    low: float
    high: float
    mean: float
    unit: float  # infinite if the number does not vary

    def standardise(self, values: np.ndarray, farthest: float) -> np.ndarray:
        """A missing value is 0."""
        limit = farthest * self.unit
        deviations = (values.clip(self.low, self.high) - self.mean).clip(-limit, limit)
        return np.nan_to_num(deviations / self.unit)


def pieces(values: np.ndarray, weights: np.ndarray, knots: tuple[float, ...]) -> list[Piece]:
    """Without knots there is one, which has no ends."""
    found = []
    for low, high in pairwise(knots or (-np.inf, np.inf)):
        mean, unit = _standard_unit(values.clip(low, high), weights)
        # A tail holds few cases, which would each lie very many standard deviations out.
        least = (high - low) / REACH if len(knots) > 2 else 0
        found.append(Piece(low, high, mean, max(unit, least)))
    return found


def find_knots(values: np.ndarray, weights: np.ndarray | None) -> tuple[float, ...]:
    """The pieces' ends, in order. An ordinary column has two, which lie well beyond its values."""
    known = ~np.isnan(values)
    values, places = np.unique(values[known], return_inverse=True)
    if len(values) < 2:
        return ()
    weights = np.bincount(places, None if weights is None else weights[known]).astype(float)
    mean, unit = _standard_unit(values, weights)
    # A value that most cases have may be a code, such as 999, so the others say what is far.
    counted = np.where((weights > weights.sum() / 2) & (values != 0), 0, weights)
    distances = np.abs(values - _quantiles(values, counted, 0.5))
    if (others := counted * (distances > 0)).any():
        near = values[distances <= FAR * _quantiles(distances, others, 0.5)]
        low, high = near[[0, -1]]
        if unit > INFLATION * _standard_unit(values.clip(low, high), weights)[1]:
            bends = _bends(values, others * (low <= values) * (values <= high))
            return tuple(np.unique([values[0], low, *bends, high, values[-1]]).tolist())
    reach = max(REACH * unit, 2 * np.abs(values - mean).max())
    return float(mean - reach), float(mean + reach)


def _bends(values: np.ndarray, weights: np.ndarray) -> list[float]:
    """What is lopsided or bunched even without its far values seldom acts in a line."""
    low, *bends, high = _quantiles(values, weights, [0.05, 0.2, 0.5, 0.8, 0.95])
    shorter, longer = sorted([bends[1] - low, high - bends[1]])
    is_bunched = high - low > BUNCHED * (bends[2] - bends[0])
    return bends if is_bunched or longer > LOPSIDED * shorter else []


def _quantiles(values: np.ndarray, weights: np.ndarray, shares: float | list[float]) -> np.ndarray:
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")


def _standard_unit(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The known values' mean and standard deviation, which is infinite if they do not vary."""
    known = ~np.isnan(values)
    values, weights = values[known], weights[known]
    if not len(values) or values.min() == values.max():
        return 0, np.inf
    mean = np.average(values, weights=weights)
    return mean, root_mean_square(values - mean, weights)


def root_mean_square(values: np.ndarray, weights: np.ndarray) -> float:
    largest = float(np.abs(values).max()) or 1
    mean_square = np.average((values / largest) ** 2, weights=weights)
    return max(largest * float(np.sqrt(mean_square)), 1e-300)
