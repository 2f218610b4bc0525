"""Scores predictions against what happened."""

from typing import Any, NamedTuple

import numpy as np

from .._data.symbols import MISSING, Alphabet, Indexed
from .._data.weights import count_cases
from .predictor import Predictor


class Observed(NamedTuple):
    """Cases, what happened in them, and a model's way to predict it."""

    predictor: Predictor
    cases: Any
    responses: np.ndarray  # see `observe`
    weights: np.ndarray | None


def observe(
    responses: Indexed, classes: Alphabet, parameter: str, weights: np.ndarray | None, skip: bool
) -> np.ndarray:
    """Each response's class number; negative where it is missing or has no weight."""
    if weights is not None:
        index = np.where(weights > 0, responses.index, len(responses.symbols))
        responses = Indexed(index, [*responses.symbols, MISSING])
    return classes.responses(responses, parameter, skip)


def mean_scores(observed: Observed) -> tuple[float, float, float, int | float]:
    """The log loss, the error rate, the accuracy, and the cases that they are of."""
    predictor, cases, responses, weights = observed
    rows, shares = _scored_cases(responses), None
    if weights is not None:
        weights = weights[rows]
        shares = weights / weights.max()
    logs, hits = predictor.scores(cases, responses, need_hits=True)
    log_loss, error_rate, accuracy = (
        float(np.average(each[rows], weights=shares)) for each in (-logs, ~hits, hits)
    )
    with np.errstate(over="ignore"):
        return log_loss, error_rate, accuracy, count_cases(len(rows), weights)


def other_share(observed: Observed) -> float | None:
    """Of the scored cases, by weight: those whose response is OTHER, if the model has it."""
    predictor, _, responses, weights = observed
    if not predictor.classes.has_other:
        return None
    rows = _scored_cases(responses)
    shares = None if weights is None else weights[rows] / weights[rows].max()
    return float(np.average(responses[rows] == predictor.classes.other, weights=shares))


def log_probabilities(observed: Observed) -> np.ndarray:
    """By case, and NaN for those that are not scored."""
    predictor, cases, responses, _ = observed
    logs = predictor.scores(cases, responses, need_hits=False).log_probabilities
    return np.where(responses >= 0, logs, np.nan)


def by_sequence(observed: Observed, lengths: np.ndarray) -> np.ndarray:
    sequence = np.arange(len(lengths)).repeat(lengths)
    logs = np.nan_to_num(log_probabilities(observed))
    n_scored = np.bincount(sequence, observed.responses >= 0, len(lengths))
    return np.where(n_scored > 0, np.bincount(sequence, logs, len(lengths)), np.nan)


def calibration(observed: Observed, first_class: int, bins: int) -> np.ndarray:
    """By bin of probability: the weight of the predictions, their sum, and that of the outcomes."""
    predictor, cases, responses, weights = observed
    _scored_cases(responses)
    weights, sums = (responses >= 0) * (1.0 if weights is None else weights), np.zeros((3, bins))
    for some, rows, probabilities in predictor.blocks(cases):
        index = np.minimum((probabilities * bins).astype(int), bins - 1)
        counted = np.arange(probabilities.shape[1]) >= first_class
        shares = np.outer(np.bincount(rows, weights[some], len(probabilities)), counted)
        sums[0] += np.bincount(index.ravel(), shares.ravel(), bins)
        sums[1] += np.bincount(index.ravel(), (shares * probabilities).ravel(), bins)
        came = np.maximum(responses[some], 0)
        sums[2] += np.bincount(index[rows, came], weights[some] * counted[came], bins)
    return sums


def _scored_cases(responses: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(responses >= 0)
    if len(rows) == 0:
        raise ValueError("there is nothing to score: pass at least one case that is not missing.")
    return rows
