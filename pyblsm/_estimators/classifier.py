"""What the estimators that take a table X and responses y share."""

from collections.abc import Hashable, Sequence
from typing import Any, Self, cast

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._data.columns import as_table, read_responses
from .._data.covariates import match
from .._data.weights import read_weights
from .._support.parameters import check_level
from .._training.base import Extras
from .._training.table import Table, TableTraining, read_frame
from .base import Estimator, fit_of, given, predictor_of, skips_unknown
from .evaluation import Evaluation, Predictions, evaluate, observe, scored_cases


class Classifier(ClassifierMixin, Estimator):
    order: int | None
    classes: Sequence[Hashable] | None

    def fit(self, X: Any, y: Any, *, sample_weight: Any = None, covariates: Any = None) -> Self:
        """Fit the posterior.

        Parameters
        ----------
        X : array, DataFrame or list of lists, of shape (cases, columns)
            Symbols of any hashable type. A missing value is a symbol of its own.
        y : array or list of shape (cases,)
            The responses. Cases whose response is missing are left out.
        sample_weight : array of shape (cases,), optional
            A weight of w counts as w copies of the case.
        covariates : DataFrame, optional
            For ``ContextClassifier``, with a row for each case. Every prediction then needs the
            same columns. Numbers are numeric; strings, booleans and categoricals are levels.
        """
        return self._fit(X, y, Extras(sample_weight, covariates))

    def predict_proba(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return each row's class probabilities, in the order of ``classes_``."""
        return predictor_of(self).probabilities(*self._read(X, covariates))

    def predict_log_proba(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return the natural logarithm of :meth:`predict_proba`."""
        return np.log(self.predict_proba(X, **given(covariates=covariates)))

    def predict(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X, **given(covariates=covariates)).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_interval(self, X: Any, *, level: float = 0.9, covariates: Any = None) -> np.ndarray:
        """Return credible bounds on each entry of :meth:`predict_proba`: (rows, K, 2)."""
        return predictor_of(self).intervals(*self._read(X, covariates), level=check_level(level))

    def evaluate(
        self, X: Any, y: Any, *, sample_weight: Any = None, covariates: Any = None
    ) -> Evaluation:
        """Return the log loss and error rate on the cases whose response is not missing."""
        return evaluate(*predict_rows(self, X, y, Extras(sample_weight, covariates)))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Return the accuracy on the cases whose response is not missing."""
        extras = Extras(sample_weight, covariates)
        probabilities, responses, weights = predict_rows(self, X, y, extras)
        rows = scored_cases(responses)
        right = probabilities.argmax(axis=1) == responses
        shares = None if weights is None else weights[rows] / weights[rows].max()
        return float(np.average(right[rows], weights=shares))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _table_and_names(self, X: Any) -> tuple[Table, list[str] | None]:
        """The training table, and its columns' names by scikit-learn's rules."""
        table = as_table(X, min_columns=0 if isinstance(self.order, int) and not self.order else 1)
        stand_in = BaseEstimator()  # which takes the attributes, until the fit has succeeded
        validate_data(stand_in, table, skip_check_array=True)
        names = getattr(stand_in, "feature_names_in_", None)
        return table, None if names is None else names.tolist()

    def _read(self, X: Any, covariates: Any) -> tuple[Any, ...]:
        training = table_of(self)
        table = as_table(X, min_columns=min(training.n_columns, 1))
        validate_data(self, table, skip_check_array=True, reset=False)
        return training.cases(table, match(read_frame(covariates, table), training.covariates))


def table_of(model: Classifier) -> TableTraining:
    return cast(TableTraining, fit_of(model).training)


def predict_rows(model: Classifier, X: Any, y: Any, extras: Extras) -> Predictions:
    probabilities = model.predict_proba(X, **given(covariates=extras.covariates))
    weights = read_weights(extras.sample_weight, X, len(probabilities), "row")
    indexed = read_responses(y, len(probabilities))
    responses = observe(indexed, table_of(model).classes, "classes", weights, skips_unknown(model))
    return Predictions(probabilities, responses, weights)
