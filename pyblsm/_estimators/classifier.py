"""What the estimators that take a table X and responses y share."""

from collections.abc import Hashable, Sequence
from typing import Any, Self, cast

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._data.columns import as_table
from .._support.parameters import check_level
from .._training.table import Table, TableTraining
from .base import Estimator, fit_of
from .evaluation import Evaluation, evaluate, scored_cases


class Classifier(ClassifierMixin, Estimator):
    order: int | None
    classes: Sequence[Hashable] | None

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the posterior.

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
        return probabilities, table_of(self).observed(y, len(probabilities))

    def _table_and_names(self, X: Any) -> tuple[Table, list[str] | None]:
        """The training table, and its columns' names by scikit-learn's rules."""
        table = as_table(X, min_columns=0 if isinstance(self.order, int) and not self.order else 1)
        stand_in = BaseEstimator()  # which takes the attributes, until the fit has succeeded
        validate_data(stand_in, table, skip_check_array=True)
        names = getattr(stand_in, "feature_names_in_", None)
        return table, None if names is None else names.tolist()

    def _read(self, X: Any) -> Any:
        training = table_of(self)
        table = as_table(X, min_columns=min(training.n_columns, 1))
        validate_data(self, table, skip_check_array=True, reset=False)
        return training.cases(table)


def table_of(model: Classifier) -> TableTraining:
    return cast(TableTraining, fit_of(model).training)
