"""Pictures of what a model learnt, and of whether to trust it.

Each function draws on `ax`, or on a new figure, and returns the axes. None shows the figure or
changes matplotlib's settings.
"""

from ._calibration import calibration
from ._chains import autocorrelation, trace
from ._compression import compression
from ._covariates import covariates
from ._effects import compare_medians, patterns
from ._factors import factors
from ._forecast import forecast
from ._rules import rules
from ._scales import scales
from ._surprise import surprise
from ._symbol_tree import symbol_tree
from ._tree import tree

__all__ = [
    "autocorrelation",
    "calibration",
    "compare_medians",
    "compression",
    "covariates",
    "factors",
    "forecast",
    "patterns",
    "rules",
    "scales",
    "surprise",
    "symbol_tree",
    "trace",
    "tree",
]
