"""A model's scores."""

from typing import NamedTuple

import numpy as np

from .._questions.scores import Observed, mean_scores


class Evaluation(NamedTuple):
    """How well a model predicted some cases."""

    log_loss: float
    """The mean of minus the natural log of the probability given to what happened."""
    error_rate: float
    """How often the likeliest class was not what happened."""
    n_cases: int | float
    """The cases scored, or their total weight. Missing responses are not scored."""

    @property
    def perplexity(self) -> float:
        """exp(log_loss): the model is as unsure as a guess among so many equal symbols."""
        return float(np.exp(self.log_loss))


def evaluate(observed: Observed) -> Evaluation:
    log_loss, error_rate, _, n_cases = mean_scores(observed)
    return Evaluation(log_loss, error_rate, n_cases)
