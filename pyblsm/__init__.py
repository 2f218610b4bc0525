"""Bayesian logistic sequence models (Li and Neal, 2007): predict from a long history."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from . import _old_modules, _unbuilt

if TYPE_CHECKING:
    from . import datasets, io, priors, splitting
    from ._data.events import Events
    from ._data.symbols import END, MISSING, OTHER, START
    from ._estimators.comparing import compare
    from ._estimators.context_classifier import ContextClassifier
    from ._estimators.contrasting import contrast
    from ._estimators.evaluation import Evaluation, Ranking, WaitEvaluation
    from ._estimators.interaction_classifier import InteractionClassifier
    from ._estimators.loading import load
    from ._estimators.nested_model import NestedSequenceModel
    from ._estimators.sequence_model import SequenceModel
    from ._estimators.stream import Stream
    from ._support.convergence import ConvergenceWarning
    from .priors import Fixed, InverseGamma, LogNormal, Prior, SymbolFactors

    __version__: str

__all__ = [
    "END",
    "MISSING",
    "OTHER",
    "START",
    "ContextClassifier",
    "ConvergenceWarning",
    "Evaluation",
    "Events",
    "Fixed",
    "InteractionClassifier",
    "InverseGamma",
    "LogNormal",
    "NestedSequenceModel",
    "Prior",
    "Ranking",
    "SequenceModel",
    "Stream",
    "SymbolFactors",
    "WaitEvaluation",
    "compare",
    "contrast",
    "datasets",
    "io",
    "load",
    "priors",
    "splitting",
]

# Each name is imported when it is first used, since pandas and scikit-learn take seconds.
_HOMES = {
    **dict.fromkeys(["END", "MISSING", "OTHER", "START"], "_data.symbols"),
    **dict.fromkeys(["Fixed", "InverseGamma", "LogNormal", "Prior", "SymbolFactors"], "priors"),
    "ContextClassifier": "_estimators.context_classifier",
    "ConvergenceWarning": "_support.convergence",
    "Evaluation": "_estimators.evaluation",
    "Events": "_data.events",
    "InteractionClassifier": "_estimators.interaction_classifier",
    "NestedSequenceModel": "_estimators.nested_model",
    "Ranking": "_estimators.evaluation",
    "Stream": "_estimators.stream",
    "SequenceModel": "_estimators.sequence_model",
    "WaitEvaluation": "_estimators.evaluation",
    "compare": "_estimators.comparing",
    "contrast": "_estimators.contrasting",
    "load": "_estimators.loading",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return _import_module("importlib.metadata").version("pyblsm")
    if name not in __all__:
        raise AttributeError(f"module 'pyblsm' has no attribute {name!r}")
    module = _import_module(f".{_HOMES.get(name, name)}", __name__)
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})


if _unbuilt.is_built(__path__[0]):
    _old_modules.register()
else:
    _unbuilt.give_way(__path__[0])
