"""The paper's estimator: one history a row."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._data.extras import Extras
from .._softmax.training.contexts import ContextTraining
from .._support.limits import DEFAULT_CHAINS, DEFAULT_MEMORY, MAX_ORDER
from .._support.parameters import check_integer
from .._support.random import RandomState
from ..priors import Prior
from .classifier import Classifier


class ContextClassifier(Classifier):
    """Predicts a response from a history: a row of symbols, oldest first.

    Each column may have symbols of its own, and the response others again.

    Parameters
    ----------
    order : int, optional
        How many of the last columns to use. All of them by default.
    classes : list, optional
        The responses, in order. By default, those of the training data.
    {shared}

    Examples
    --------
    >>> X = [["sun", "sun"], ["sun", "rain"], ["rain", "sun"], ["rain", "rain"]] * 20
    >>> y = ["dry", "wet", "dry", "wet"] * 20
    >>> ContextClassifier(random_state=0).fit(X, y).predict([["fog", "rain"]]).tolist()
    ['wet']
    """

    _training_kind = ContextTraining

    def __init__(
        self,
        order: int | None = None,
        *,
        classes: Sequence[Hashable] | None = None,
        prior: Prior | str = "gaussian",
        sampler: str = "auto",
        compress: bool = True,
        chains: int = DEFAULT_CHAINS,
        warmup: int | None = None,
        draws: int | None = None,
        thin: int = 1,
        n_jobs: int | None = -1,
        random_state: RandomState = None,
        progress: bool | str = "auto",
        max_memory: int = DEFAULT_MEMORY,
        handle_unknown: str = "error",
    ) -> None:
        self._store_parameters(locals())

    def _read_training_data(self, X: Any, y: Any, extras: Extras) -> ContextTraining:
        table, names = self._table_and_names(X)
        order = table.shape[1] if self.order is None else self.order
        order = check_integer("order", order, 0, MAX_ORDER)
        return ContextTraining.of(table, names, y, order, self.classes, extras)
