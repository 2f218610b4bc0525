"""Bayesian logistic sequence models (Li and Neal, 2007): predict from a long history."""

from importlib.metadata import version as _version

from . import datasets, io, priors, splitting
from ._data.symbols import MISSING, START
from ._engines.mcmc.diagnostics import ConvergenceWarning
from ._estimators.context_classifier import ContextClassifier
from ._estimators.evaluation import Evaluation
from ._estimators.interaction_classifier import InteractionClassifier
from ._estimators.loading import load
from ._estimators.sequence_model import SequenceModel
from .priors import Fixed, InverseGamma, LogNormal, Prior

__version__ = _version("pyblsm")

__all__ = [
    "MISSING",
    "START",
    "ContextClassifier",
    "ConvergenceWarning",
    "Evaluation",
    "Fixed",
    "InteractionClassifier",
    "InverseGamma",
    "LogNormal",
    "Prior",
    "SequenceModel",
    "datasets",
    "io",
    "load",
    "priors",
    "splitting",
]
