"""The tool that a user would pick instead: an interpolated Pitman–Yor model, well tuned."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from data_sets import DataSet

# A context passes count ** power on to the one shorter. 0 is Kneser–Ney's rule.
POWERS = (0, 0.4, 0.8, 0.95)
MOST_HELD_OUT = 20_000


class Numbering(NamedTuple):
    """Each case's context of one order, and its context and symbol together, as numbers."""

    context: np.ndarray
    pair: np.ndarray


class Counts(NamedTuple):
    """For each case to predict, at one order."""

    of_pair: np.ndarray
    passed_by_pair: np.ndarray
    of_context: np.ndarray
    passed_by_context: np.ndarray


def pitman_yor(data: DataSet) -> np.ndarray:
    """Each test symbol's log loss. Each order's discount and strength are tuned beforehand."""
    numberings, n_train = _number(data), data.n_cases
    n_fitted = n_train - min(n_train // 5, MOST_HELD_OUT)

    def tune(power: float) -> tuple[float, float, np.ndarray]:
        counts = _count(numberings, n_fitted, n_train, power)

        def penalised_loss(settings: np.ndarray) -> float:
            roughness = (np.diff(settings.reshape(-1, 2) * [4, 1], axis=0) ** 2).sum()
            losses = _losses(settings, counts, data.n_symbols)
            return losses.mean() + roughness / len(losses)

        start, bounds = [0.7, 0.5] * len(counts), [(0, 0.999), (-5, 9)] * len(counts)
        best = minimize(
            penalised_loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40}
        )
        return best.fun, power, best.x

    _, power, settings = min(map(tune, POWERS), key=lambda tried: tried[0])
    return _losses(settings, _count(numberings, n_train, None, power), data.n_symbols)


def _number(data: DataSet) -> list[Numbering]:
    """From order 0 up, for the training cases and then the test cases."""
    symbols = data.symbols
    context, numberings, base = np.zeros(len(symbols), np.int64), [], data.n_symbols + 1
    for lag in range(data.order + 1):
        if lag:
            context = np.unique(context * base + data.lagged(lag), return_inverse=True)[1]
        pair = np.unique(context * base + symbols, return_inverse=True)[1]
        numberings.append(Numbering(context, pair))
    return numberings


def _count(numberings: list[Numbering], start: int, end: int | None, power: float) -> list[Counts]:
    """Of the cases before `start`, for those from there to `end`."""
    cases, weights, counts = np.arange(start), np.ones(start), []
    for context, pair in reversed(numberings):
        by_pair = np.bincount(pair[cases], weights, pair.max() + 1)
        case_of_pair = np.empty(len(by_pair), np.int64)
        case_of_pair[pair[cases]] = cases
        seen = by_pair > 0
        cases, weights = case_of_pair[seen], by_pair[seen] ** power
        by_context = (
            np.bincount(context[cases], each, context.max() + 1)[context[start:end]]
            for each in (by_pair[seen], weights)
        )
        own = by_pair[pair[start:end]]
        counts.insert(0, Counts(own, (own > 0) * own**power, *by_context))
    return counts


def _losses(settings: np.ndarray, counts: list[Counts], n_symbols: int) -> np.ndarray:
    probability = 1 / n_symbols
    for count, (discount, log_strength) in zip(counts, settings.reshape(-1, 2), strict=True):
        strength = np.exp(log_strength)
        kept = count.of_pair - discount * count.passed_by_pair
        passed = strength + discount * count.passed_by_context
        probability = (kept + passed * probability) / (strength + count.of_context)
    return -np.log(probability)
