"""Scores predictions against what happened."""

from typing import NamedTuple

import numpy as np

from .._data.symbols import MISSING, Alphabet, Indexed
from .._data.weights import as_counts


class Evaluation(NamedTuple):
    """How well a model predicted some cases."""

    log_loss: float
    """The mean of minus the natural log of the probability given to what happened."""
    error_rate: float
    """How often the likeliest class was not what happened."""
    n_cases: int | float
    """The cases scored, or their total weight. Missing responses are not scored."""


class Predictions(NamedTuple):
    probabilities: np.ndarray
    responses: np.ndarray  # see `observe`
    weights: np.ndarray | None


def count_cases(n_cases: int, weights: np.ndarray | None) -> int | float:
    return n_cases if weights is None else as_counts(weights.sum(keepdims=True), weights).item()


def observe(
    responses: Indexed, classes: Alphabet, parameter: str, weights: np.ndarray | None, skip: bool
) -> np.ndarray:
    """Each response's class number; negative where it is missing or has no weight."""
    if weights is not None:
        index = np.where(weights > 0, responses.index, len(responses.symbols))
        responses = Indexed(index, [*responses.symbols, MISSING])
    return classes.responses(responses, parameter, skip)


def scored_cases(responses: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(responses >= 0)
    if len(rows) == 0:
        raise ValueError("there is nothing to score: pass at least one case that is not missing.")
    return rows


def evaluate(
    probabilities: np.ndarray, responses: np.ndarray, weights: np.ndarray | None
) -> Evaluation:
    rows, shares = scored_cases(responses), None
    if weights is not None:
        weights = weights[rows]
        shares = weights / weights.max()
    log_loss = -np.average(np.log(probabilities[rows, responses[rows]]), weights=shares)
    error_rate = np.average(probabilities.argmax(axis=1)[rows] != responses[rows], weights=shares)
    with np.errstate(over="ignore"):
        return Evaluation(float(log_loss), float(error_rate), count_cases(len(rows), weights))
