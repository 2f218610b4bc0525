"""Scores predictions against what happened."""

from typing import NamedTuple

import numpy as np


class Evaluation(NamedTuple):
    """How well a model predicted some cases."""

    log_loss: float
    """The mean of minus the natural log of the probability given to what happened."""
    error_rate: float
    """How often the likeliest class was not what happened."""
    n_cases: int
    """The cases scored. Missing responses are not."""


def scored_cases(responses: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(responses >= 0)
    if len(rows) == 0:
        raise ValueError("there is nothing to score: pass at least one case that is not missing.")
    return rows


def evaluate(probabilities: np.ndarray, responses: np.ndarray) -> Evaluation:
    rows = scored_cases(responses)
    log_loss = -np.log(probabilities[rows, responses[rows]]).mean()
    error_rate = (probabilities.argmax(axis=1)[rows] != responses[rows]).mean()
    return Evaluation(float(log_loss), float(error_rate), len(rows))
