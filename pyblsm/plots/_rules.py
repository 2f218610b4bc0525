"""The strongest rules, each against its baseline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._estimators.base import Estimator
from .._support.parameters import check_integer
from . import _canvas


def rules(
    model: Estimator, n: int = 20, *, level: float = 0.9, min_order: int = 1, ax: Axes | None = None
) -> Axes:
    """Plot the rows of ``rules``, strongest first: each probability, its interval and its baseline.

    The labels of rules that are not clear are grey.

    Parameters
    ----------
    model : fitted estimator
    n : int, default 20
        How many rules, at most 200.
    level : float, default 0.9
        The probability within each interval.
    min_order : int, default 1
        The shortest patterns to show.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    _canvas.fitted(model)
    longer = {} if min_order == 1 else {"min_order": min_order}  # a subclass may not take it
    table = model.rules(check_integer("n", n, 1, 200), level, **longer)
    if table.empty:
        raise ValueError("the model has no patterns. Fit it with an order of 1 or more.")
    rows = np.arange(len(table))
    labels = list(map(_canvas.effect_label, table["label"], table["class"]))
    ax = _canvas.axes_for_rows(ax, labels)
    points = _canvas.draw_intervals(ax, table, "probability")
    ax.hlines(rows, table["baseline"], table["probability"], color=_canvas.PALE, zorder=0)
    (baselines,) = ax.plot(
        table["baseline"], rows, "o", color=_canvas.GREY, fillstyle="none", markersize=5
    )
    _canvas.label_rows(ax, labels)
    for label, is_clear in zip(ax.get_yticklabels(), table["clear"], strict=True):
        label.set(**{} if is_clear else {"color": "#999999", "fontstyle": "italic"})
    observed = ax.scatter(table["observed"], rows, marker="|", color=_canvas.ORANGE, zorder=3)
    counts = ax.secondary_yaxis("right")
    counts.set_yticks(rows, [f"{count:,.0f}" for count in table["n_cases"]], fontsize="small")
    counts.tick_params(length=0)
    counts.set_ylabel("Cases")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(-0.02, 1.02), xlabel="Probability of the response", ylabel="Pattern → response")
    _canvas.legend(
        ax,
        [baselines, points, observed],
        ["Pattern one shorter", f"Pattern, {100 * level:g}% interval", "Observed"],
    )
    return ax
