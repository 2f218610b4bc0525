"""The estimator for unordered discrete features."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._data.extras import Extras
from .._softmax.training.interactions import InteractionTraining
from .._support.limits import DEFAULT_CHAINS, DEFAULT_MEMORY, MAX_CASES, MAX_INTERACTION_ORDER
from .._support.parameters import check_integer
from .._support.random import RandomState
from ..priors import Prior
from .classifier import Classifier


class InteractionClassifier(Classifier):
    """Predicts a response from discrete features and their interactions.

    A pattern of order o fixes the values of o columns, and is written as a tuple of
    (column, value) pairs. A column goes by its name if X was a DataFrame with string names, and
    else by its number. A missing value is the value :data:`pyblsm.MISSING`.

    Parameters
    ----------
    order : int, default 2
        The most columns in one pattern.
    classes : list, optional
        The responses, in order. By default, those of the training data.
    min_cases : int, default 1
        Above 1, a pattern in fewer training cases than this has no coefficient.
    {shared}

    Examples
    --------
    >>> X = [[0, 0], [0, 1], [1, 0], [1, 1]] * 20
    >>> y = ["same", "differ", "differ", "same"] * 20
    >>> InteractionClassifier(random_state=0).fit(X, y).predict([[1, 0], [1, 1]]).tolist()
    ['differ', 'same']
    """

    min_cases: int

    _training_kind = InteractionTraining

    def __init__(
        self,
        order: int = 2,
        *,
        classes: Sequence[Hashable] | None = None,
        min_cases: int = 1,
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

    def _read_training_data(self, X: Any, y: Any, extras: Extras) -> InteractionTraining:
        table, names = self._table_and_names(X)
        min_cases = check_integer("min_cases", self.min_cases, 1, MAX_CASES)
        order = check_integer("order", self.order, 0, MAX_INTERACTION_ORDER)
        return InteractionTraining.of(
            table, names, y, order, self.classes, extras, min_cases=min_cases
        )
