"""Bayesian logistic sequence models (Li and Neal, 2007): predict from a long history."""

from importlib.metadata import version as _version

from . import datasets, io, priors, splitting
from ._context_classifier import ContextClassifier
from ._diagnostics import ConvergenceWarning
from ._evaluation import Evaluation
from ._interaction_classifier import InteractionClassifier
from ._loading import load
from ._sequence_model import SequenceModel
from ._symbols import MISSING, START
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
