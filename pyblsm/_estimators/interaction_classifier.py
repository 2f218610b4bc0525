"""The estimator for unordered discrete features."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._data.labels import INTERCEPT, symbol_label
from .._data.symbols import brief
from .._groups.grouping import Pattern
from .._groups.itemsets import Itemsets
from .._model import defaults
from .._storage.model import Reader, Writer
from .._support.limits import DEFAULT_MEMORY, MAX_CASES, MAX_INTERACTION_ORDER, Budget
from .._support.parameters import check_integer
from .._support.random import RandomState
from ..priors import LogNormal, Prior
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

    def __init__(
        self,
        order: int = 2,
        *,
        classes: Sequence[Hashable] | None = None,
        min_cases: int = 1,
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
        self._min_cases = check_integer("min_cases", self.min_cases, 1, MAX_CASES)
        return check_integer("order", self.order, 0, MAX_INTERACTION_ORDER), n_columns

    def _uses_columns(self, n_used: int) -> bool:
        return n_used == self.n_features_in_ and self._order <= MAX_INTERACTION_ORDER

    def _default_scales(self, family: str) -> LogNormal:
        return defaults.interaction_scales(family, self.n_features_in_, self._order)

    def _write_training_data(self, writer: Writer) -> dict[str, Any]:
        return super()._write_training_data(writer) | {"min_cases": self._min_cases}

    def _restore_training_data(self, saved: dict[str, Any], reader: Reader) -> None:
        super()._restore_training_data(saved, reader)
        self._min_cases = check_integer("min_cases", saved["min_cases"], 1, MAX_CASES)

    def _group(self, budget: Budget) -> Itemsets:
        if self._min_cases > len(self._codes):
            raise ValueError(
                f"min_cases is {self._min_cases}, but there are only {len(self._codes)} cases, so "
                "no pattern would have a coefficient. Lower min_cases."
            )
        return Itemsets(self._codes, self._order, self._min_cases, self._compress, budget)

    def _encode_pattern(self, pattern: Sequence[Any]) -> Pattern:
        names = [self._column_name(number) for number in range(self.n_features_in_)]
        numbers: dict[Any, int] = {key: n for n, name in enumerate(names) for key in (n, name)}
        try:
            codes = {numbers[name]: self._alphabets[numbers[name]].code(v) for name, v in pattern}
        except (KeyError, TypeError, ValueError):
            codes = {}
        if len(codes) != len(pattern):
            raise ValueError(
                "a pattern is a tuple of (column, value) pairs, each with another of the columns "
                f"{brief(names)}; got {pattern!r}."
            )
        encoded = tuple(sorted(codes.items()))
        if self._min_cases > 1 and self._fitted.grouping.find(encoded) is None:
            raise ValueError(
                f"the pattern {pattern!r} has no coefficient, since it is in fewer than "
                f"min_cases={self._min_cases} training cases. Fit with a lower min_cases."
            )
        return encoded

    def _decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple((self._column_name(n), self._alphabets[n].symbol(code)) for n, code in pattern)

    def _label(self, pattern: tuple[Any, ...]) -> str:
        def term(column: Hashable, value: Hashable) -> str:
            name = symbol_label(column) if isinstance(column, str) else f"x{column}"
            return f"{name}={symbol_label(value)}"

        return " & ".join(term(*pair) for pair in pattern) or INTERCEPT
