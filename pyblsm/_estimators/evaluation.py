"""A model's scores."""

from typing import NamedTuple

import numpy as np

from .._data.weights import count_cases
from .._questions.scores import Observed, mean_scores, other_share


class _Fields(NamedTuple):
    log_loss: float
    error_rate: float
    n_cases: int | float


class Evaluation(_Fields):
    """How well a model predicted some cases. It is a named tuple of these three.

    Parameters
    ----------
    log_loss : float
        The mean of minus the natural log of the probability given to what happened.
    error_rate : float
        How often the likeliest class was not what happened. :data:`pyblsm.OTHER` is never that
        class, so a symbol that it stands for is always an error.
    n_cases : int or float
        The cases scored, or their total weight. Missing responses are not scored.
    """

    # Beside the tuple, since programs unpack three fields.
    other_share: float | None = None
    """From ``evaluate``, if the model has :data:`pyblsm.OTHER`: the share of the cases that were
    scored as that. Their log loss is only that of "some rare symbol", and so is too kind."""

    @property
    def perplexity(self) -> float:
        """exp(log_loss): the model is as unsure as a guess among so many equal symbols."""
        return float(np.exp(self.log_loss))

    def __repr__(self) -> str:
        more = "" if self.other_share is None else f", other_share={self.other_share!r}"
        return f"{super().__repr__()[:-1]}{more})"


class Ranking(NamedTuple):
    """How high a model ranked what happened, among its first n suggestions. Higher is better.

    Parameters
    ----------
    hit_rate : float
        How often it was among them.
    mrr : float
        The mean of 1 / its rank, with 0 for a miss.
    ndcg : float
        The same for 1 / log₂(its rank + 1).
    n_cases : int or float
        The cases scored, or their total weight.
    """

    hit_rate: float
    mrr: float
    ndcg: float
    n_cases: int | float


class WaitEvaluation(NamedTuple):
    """How well a model predicted the waits before some events.

    Parameters
    ----------
    log_loss : float
        The mean of minus the log density of the wait, given its symbol. For a wait of 0, it is of
        the log probability. It depends on the unit of time, and may be negative.
    absolute_error : float
        The mean error of ``predict_wait``'s median.
    coverage : float
        How often its 80% interval holds the wait. Many equal waits raise that.
    n_cases : int or float
        The waits scored, or their total weight.
    """

    log_loss: float
    absolute_error: float
    coverage: float
    n_cases: int | float


def evaluate_waits(
    waits: np.ndarray, logs: np.ndarray, deciles: np.ndarray, weights: np.ndarray | None
) -> WaitEvaluation:
    """By case, with the first, fifth and ninth deciles. Those with no log density are left out."""
    rows = ~np.isnan(logs) & (True if weights is None else weights > 0)
    if not rows.any():
        raise ValueError("there is no wait to score: pass a sequence of at least two events.")
    low, median, high = deciles.T
    scores = -logs, abs(waits - median), (low <= waits) & (waits <= high)
    weights = None if weights is None else weights[rows]
    log_loss, error, coverage = (float(np.average(each[rows], weights=weights)) for each in scores)
    return WaitEvaluation(log_loss, error, coverage, count_cases(int(rows.sum()), weights))


def evaluate(observed: Observed) -> Evaluation:
    log_loss, error_rate, _, n_cases = mean_scores(observed)
    result = Evaluation(log_loss, error_rate, n_cases)
    result.other_share = other_share(observed)
    return result
