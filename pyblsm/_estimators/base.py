"""What every estimator does: read its data, have it fitted, and hand questions on."""

from abc import ABC, abstractmethod
from typing import Any, Generic, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._data.extras import Extras
from .._questions.predictor import Predictor
from .._storage.arrays import Reader
from .._support.choices import UNKNOWNS
from .._support.files import FilePath
from .._support.parameters import check_choice
from .._support.random import RandomState
from . import saving

AnyFit = TypeVar("AnyFit", bound=saving.Fitted)


class Estimator(BaseEstimator, ABC, Generic[AnyFit]):
    """Others see its fit through `fit_of`."""

    n_jobs: int | None
    random_state: RandomState
    progress: bool | str
    handle_unknown: str

    classes_: np.ndarray

    _fitted: AnyFit

    def _store_parameters(self, arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            if name not in ("self", "__class__"):
                setattr(self, name, value)

    @abstractmethod
    def _fit(self, X: Any, y: Any, extras: Extras) -> Self: ...

    @abstractmethod
    def _read_fit(self, content: dict[str, Any], reader: Reader) -> AnyFit:
        """The reverse of the fit's `write`, which trusts nothing that it reads."""

    @abstractmethod
    def _predictor(self) -> Predictor: ...

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_fitted" in state:
            state["_pickled_fit"] = saving.pickled(state.pop("_fitted"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = saving.default_parameters(type(self)) | state
        fit = saving.unpickle(state, self._read_fit)
        super().__setstate__(state if fit is None else fit.attributes() | state | {"_fitted": fit})

    def save(self, path: FilePath) -> None:
        """Write the model, with its encoded training data, to a file for :func:`pyblsm.load`.

        An existing file is replaced only once the new one is complete.
        """
        saving.save(self, fit_of(self), path)


def given(**keywords: Any) -> dict[str, Any]:
    """Those that are not None, since a subclass's own method may not take the others."""
    return {name: value for name, value in keywords.items() if value is not None}


def has_own_probabilities(model: Estimator) -> bool:
    """Whether a user's subclass has replaced `predict_proba`, which `predict` must then follow."""
    return not getattr(model.predict_proba, "__module__", "").startswith("pyblsm.")


def fit_of(model: Estimator[AnyFit]) -> AnyFit:
    if "_fitted" not in vars(model):
        check_is_fitted(model, "_fitted")
    return model._fitted


def skips_unknown(model: Estimator) -> bool:
    check_choice("handle_unknown", model.handle_unknown, *UNKNOWNS)
    return model.handle_unknown == "skip"


def adopt(model: Estimator[AnyFit], fit: AnyFit) -> None:
    """Make `fit` the model's, in one step that Ctrl-C cannot cut in two."""
    outdated = model._fitted.attributes() if "_fitted" in vars(model) else {}
    kept = {name: value for name, value in vars(model).items() if name not in outdated}
    model.__dict__ = kept | fit.attributes() | {"_fitted": fit}
