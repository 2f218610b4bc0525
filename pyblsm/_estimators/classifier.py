"""What the estimators that take a table X and responses y share."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._data.columns import as_table, read_columns, read_responses
from .._data.symbols import FIRST_CODE, Alphabet, Factors, object_array, warn_if_mostly_distinct
from .._storage.model import Reader, Writer
from .._support.parameters import check_integer, check_level
from .base import Estimator
from .evaluation import Evaluation, evaluate, scored_cases


class Classifier(ClassifierMixin, Estimator):
    order: int | None
    classes: Sequence[Hashable] | None

    @abstractmethod
    def _settle_order(self, n_columns: int) -> tuple[int, int]:
        """The order, and how many of the last columns the model uses."""

    @abstractmethod
    def _uses_columns(self, n_used: int) -> bool:
        """Whether `_settle_order` could have given this many columns."""

    def _cases(self, codes: np.ndarray) -> Any:
        """Encoded rows, as the grouping takes them."""
        return codes

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array, DataFrame or list of lists, of shape (cases, columns)
            Symbols of any hashable type. A missing value is a symbol of its own.
        y : array or list of shape (cases,)
            The responses. Cases whose response is missing are left out.
        """
        return self._fit(X, y)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each row's class probabilities, in the order of ``classes_``."""
        return self._predictor().probabilities(self._read(X))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """Return the natural logarithm of :meth:`predict_proba`."""
        return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_interval(self, X: Any, *, level: float = 0.9) -> np.ndarray:
        """Return credible bounds on each entry of :meth:`predict_proba`: (rows, K, 2)."""
        return self._predictor().intervals(self._read(X), check_level(level))

    def evaluate(self, X: Any, y: Any) -> Evaluation:
        """Return the log loss and error rate on the cases whose response is not missing."""
        return evaluate(*self._predict_and_observe(X, y))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy on the cases whose response is not missing."""
        probabilities, responses = self._predict_and_observe(X, y)
        weights = np.ones(len(responses)) if sample_weight is None else np.asarray(sample_weight)
        if weights.shape != responses.shape:
            raise ValueError(
                f"sample_weight must have one entry for each of {len(responses)} rows."
            )
        rows = scored_cases(responses)
        right = probabilities.argmax(axis=1) == responses
        return float(np.average(right[rows], weights=weights[rows]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _predict_and_observe(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        probabilities = self.predict_proba(X)
        factors = read_responses(y, len(probabilities))
        return probabilities, self._classes.responses(factors, "classes")

    def _read_training_data(self, X: Any, y: Any) -> None:
        table = as_table(X, min_columns=0 if isinstance(self.order, int) and not self.order else 1)
        validate_data(self, table, skip_check_array=True)
        self._order, n_used = self._settle_order(table.shape[1])
        responses = read_responses(y, len(table))
        if self.classes is None and responses.declared is None:
            _refuse_measurements(responses)
        warn_if_mostly_distinct(responses, "y")
        known = self._set_responses(responses, self.classes, "classes")
        first = table.shape[1] - n_used
        columns = read_columns(table, first)
        for number, column in enumerate(columns, first):
            warn_if_mostly_distinct(column, f"column {self._column_name(number)!r}")
        self._alphabets = [Alphabet.of(column) for column in columns]
        self._codes = self._encode(columns, len(table))[known]

    def _write_training_data(self, writer: Writer) -> dict[str, Any]:
        names = getattr(self, "feature_names_in_", None)
        return {
            "codes": writer.array(self._codes),
            "responses": writer.array(self._responses),
            "alphabets": [writer.symbols(alphabet.symbols) for alphabet in self._alphabets],
            "n_columns": self.n_features_in_,
            "column_names": None if names is None else names.tolist(),
        }

    def _restore_training_data(self, saved: dict[str, Any], reader: Reader) -> None:
        self._alphabets = [reader.alphabet(symbols) for symbols in saved["alphabets"]]
        n_used, last_class = len(self._alphabets), len(self._classes) - 1
        self._responses = reader.array(saved["responses"], np.int32, (None,), 0, last_class)
        self._codes = reader.array(saved["codes"], np.int32, (len(self._responses), n_used), 0)
        self.n_features_in_ = check_integer("n_columns", saved["n_columns"], n_used, 2**31)
        if saved["column_names"] is not None:
            names = object_array(list(map(str, saved["column_names"])))
            self.feature_names_in_ = names.reshape(self.n_features_in_)
        ends = [FIRST_CODE + len(alphabet) for alphabet in self._alphabets]
        if not self._uses_columns(n_used) or (self._codes >= np.array(ends)).any():
            raise ValueError("the columns do not match their alphabets or the order")

    def _read(self, X: Any) -> Any:
        table = as_table(X, min_columns=min(self.n_features_in_, 1))
        validate_data(self, table, skip_check_array=True, reset=False)
        columns = read_columns(table, table.shape[1] - len(self._alphabets))
        return self._cases(self._encode(columns, len(table)))

    def _encode(self, columns: list[Factors], n_rows: int) -> np.ndarray:
        codes = np.empty((n_rows, len(columns)), np.int32)
        for number, (alphabet, column) in enumerate(zip(self._alphabets, columns, strict=True)):
            codes[:, number] = alphabet.encode(column)
        return codes

    def _column_name(self, number: int) -> Hashable:
        return self.feature_names_in_[number] if hasattr(self, "feature_names_in_") else number


def _refuse_measurements(responses: Factors) -> None:
    for symbol in responses.symbols:
        if isinstance(symbol, float | complex) and not (symbol.imag == 0 == symbol.real % 1):
            raise ValueError(
                f"Unknown label type: y looks continuous, with values such as {symbol!r}. Put it "
                "into bins, or pass classes=[...] if these really are the classes."
            )
