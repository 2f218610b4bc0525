"""The symbol factors of the adaptive prior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from .._estimators.base import Estimator
from .._support.parameters import check_integer
from . import _canvas

_SERIES = (
    ("own", "Own: patterns that open with it", _canvas.BLUE, "o", -0.17),
    ("carry", "Carry: patterns that reach behind it", _canvas.ORANGE, "s", 0.17),
)


def factors(model: Estimator, n: int = 30, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the symbols' factors, as ``symbol_factors`` lists them, with their intervals.

    The symbols are in order of their carry factors: the past matters least behind the first.

    Parameters
    ----------
    model : fitted estimator
        With symbol factors.
    n : int, default 30
        How many symbols, at most 200. Those whose factors are most clearly not 1 are shown.
    level : float, default 0.9
        The probability within each interval.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    _canvas.fitted(model)
    table = model.symbol_factors(level)
    lower, upper = (table.filter(like=end).to_numpy() for end in ("lower", "upper"))
    clearness = np.maximum(lower, 1 / upper).max(axis=1)
    shown = np.argsort(-clearness, kind="stable")[: check_integer("n", n, 1, 200)]
    table = table.iloc[shown].sort_values("carry", kind="stable")
    labels = list(map(_canvas.class_label, table.index))

    ax, points = _canvas.axes_for_rows(ax, labels), []
    for name, _, colour, marker, nudge in _SERIES:
        rows = np.arange(len(table)) + nudge
        ax.hlines(rows, table[f"{name}_lower"], table[f"{name}_upper"], color=colour)
        points += ax.plot(table[name], rows, marker, color=colour, markersize=4)
    ax.axvline(1, color=_canvas.GREY, linewidth=0.8)
    ax.set(xscale="log", xlabel=f"Factor on the scale, {100 * level:g}% interval", ylabel="Symbol")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    _canvas.label_rows(ax, labels)
    _canvas.legend(ax, points, [series[1] for series in _SERIES])
    return ax
