"""Pictures of what a model learnt, and of whether to trust it.

Each function draws on `ax`, an optional matplotlib ``Axes``, or else on a new figure, and returns
the ``Axes``. None shows the figure or changes matplotlib's settings. Where a plot has intervals,
`level` is the probability within each, and is 0.9 by default.
"""

from ._chains import autocorrelation, trace
from ._compression import compression
from ._contrast import contrast
from ._effects import compare_medians, covariates, patterns
from ._outlook import outlook
from ._predictions import calibration, forecast, surprise
from ._rules import rules, tree
from ._scales import factors, scales
from ._symbol_tree import symbol_tree
from ._waits import waits

__all__ = [
    "autocorrelation",
    "calibration",
    "compare_medians",
    "compression",
    "contrast",
    "covariates",
    "factors",
    "forecast",
    "outlook",
    "patterns",
    "rules",
    "scales",
    "surprise",
    "symbol_tree",
    "trace",
    "tree",
    "waits",
]
