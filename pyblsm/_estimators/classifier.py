"""What the estimators that take a table X and responses y share."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self, cast

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import validate_data

from .._data.columns import as_table, read_responses
from .._data.covariates import match
from .._data.extras import Extras
from .._data.weights import read_weights
from .._questions import predictions
from .._questions.predictor import Block, Predictor
from .._questions.scores import Observed, mean_scores, observe
from .._softmax.predictor import SoftmaxPredictor
from .._softmax.training.table import Table, TableTraining, read_frame
from .base import fit_of, given, has_own_probabilities, skips_unknown
from .evaluation import Evaluation, evaluate
from .softmax_estimator import SoftmaxEstimator


class Classifier(ClassifierMixin, SoftmaxEstimator):
    order: int | None
    classes: Sequence[Hashable] | None

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        covariates: Any = None,
        survey_weight: Any = None,
    ) -> Self:
        """Fit the posterior.

        Parameters
        ----------
        X : array, DataFrame or list of lists, of shape (cases, columns)
            Symbols of any hashable type. A missing value is a symbol of its own.
        y : array or list of shape (cases,)
            The responses. Cases whose response is missing are left out.
        sample_weight, survey_weight, covariates : optional
            As in :meth:`SequenceModel.fit`, with an entry or a row for each case. Covariates are
            for ``ContextClassifier``.
        """
        return self._fit(X, y, Extras(sample_weight, covariates, survey_weight))

    def predict_proba(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return each row's class probabilities, in the order of ``classes_``."""
        return predictions.probabilities(self._predictor(), self._read(X, covariates))

    def predict_log_proba(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return the natural logarithm of :meth:`predict_proba`."""
        return np.log(self.predict_proba(X, **given(covariates=covariates)))

    def predict(self, X: Any, *, covariates: Any = None) -> np.ndarray:
        """Return each row's likeliest class."""
        return predictions.likeliest(*self._rows(X, covariates), 1)[0][:, 0]

    def predict_interval(self, X: Any, *, level: float = 0.9, covariates: Any = None) -> np.ndarray:
        """Return credible bounds on each entry of :meth:`predict_proba`: (rows, K, 2)."""
        return predictions.intervals(self._predictor(), self._read(X, covariates), level)

    def evaluate(
        self, X: Any, y: Any, *, sample_weight: Any = None, covariates: Any = None
    ) -> Evaluation:
        """Return the log loss and error rate on the cases whose response is not missing."""
        return evaluate(observe_rows(self, X, y, Extras(sample_weight, covariates)))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Return the accuracy on the cases whose response is not missing."""
        return mean_scores(observe_rows(self, X, y, Extras(sample_weight, covariates)))[2]

    def _table_and_names(self, X: Any) -> tuple[Table, list[str] | None]:
        """The training table, and its columns' names by scikit-learn's rules."""
        table = as_table(X, min_columns=0 if isinstance(self.order, int) and not self.order else 1)
        stand_in = BaseEstimator()  # which takes the attributes, until the fit has succeeded
        validate_data(stand_in, table, skip_check_array=True)
        names = getattr(stand_in, "feature_names_in_", None)
        return table, None if names is None else names.tolist()

    def _read(self, X: Any, covariates: Any) -> Any:
        training = table_of(self)
        table = as_table(X, min_columns=min(training.n_columns, 1))
        validate_data(self, table, skip_check_array=True, reset=False)
        return training.cases(table, match(read_frame(covariates, table), training.covariates))

    def _rows(self, X: Any, covariates: Any) -> tuple[Predictor, Any]:
        if not has_own_probabilities(self):
            return self._predictor(), self._read(X, covariates)
        fit = fit_of(self)
        table = self.predict_proba(X, **given(covariates=covariates))
        return _GivenRows(fit.training, fit.posterior, 1), table


class _GivenRows(SoftmaxPredictor):
    """Its cases are their probabilities."""

    def blocks(self, cases: np.ndarray) -> Iterator[Block]:
        yield Block(np.arange(len(cases)), np.arange(len(cases)), cases)


def table_of(model: Classifier) -> TableTraining:
    return cast(TableTraining, fit_of(model).training)


def observe_rows(model: Classifier, X: Any, y: Any, extras: Extras) -> Observed:
    predictor, cases = model._rows(X, extras.covariates)
    weights = read_weights(extras.sample_weight, X, len(cases), "row")
    indexed = read_responses(y, len(cases))
    responses = observe(indexed, predictor.classes, "classes", weights, skips_unknown(model))
    return Observed(predictor, cases, responses, weights)
