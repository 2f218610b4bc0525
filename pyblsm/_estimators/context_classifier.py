"""The paper's estimator: one history a row."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._data.labels import history_label
from .._data.symbols import Alphabet
from .._groups.grouping import Pattern
from .._groups.tree import ContextTree, Histories
from .._support.limits import DEFAULT_MEMORY, MAX_ORDER, Budget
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

    def __init__(
        self,
        order: int | None = None,
        *,
        classes: Sequence[Hashable] | None = None,
        prior: Prior | str = "gaussian",
        sampler: str = "auto",
        compress: bool = True,
        chains: int = 4,
        warmup: int | None = None,
        draws: int | None = None,
        thin: int = 1,
        n_jobs: int | None = -1,
        random_state: RandomState = None,
        progress: bool | str = "auto",
        max_memory: int = DEFAULT_MEMORY,
    ) -> None:
        self._store_parameters(locals())

    def _settle_order(self, n_columns: int) -> tuple[int, int]:
        order = check_integer(
            "order", n_columns if self.order is None else self.order, 0, MAX_ORDER
        )
        if order > n_columns:
            raise ValueError(
                f"order is {order}, but X has only {n_columns} feature(s), or columns. "
                "Lower order, or leave it at None to use them all."
            )
        return order, order

    def _uses_columns(self, n_used: int) -> bool:
        return n_used == self._order

    def _cases(self, codes: np.ndarray) -> Histories:
        return Histories.of_rows(codes)

    def _group(self, budget: Budget) -> ContextTree:
        return ContextTree(self._cases(self._codes), self._compress, budget)

    def _last_alphabets(self, n: int) -> list[Alphabet]:
        return self._alphabets[self._order - n :]

    def _encode_pattern(self, pattern: Sequence[Any]) -> Pattern:
        return tuple(map(Alphabet.code, self._last_alphabets(len(pattern)), pattern))

    def _decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(Alphabet.symbol, self._last_alphabets(len(pattern)), pattern))

    def _label(self, pattern: tuple[Hashable, ...]) -> str:
        return history_label(pattern, all(map(Alphabet.is_characters, self._alphabets)))
