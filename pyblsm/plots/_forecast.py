"""What may come, step by step."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._estimators.sequence_estimator import SequenceEstimator
from .._support.limits import MAX_CASES
from .._support.parameters import check_integer
from . import _canvas


def forecast(
    model: SequenceEstimator,
    context: Any,
    steps: int = 20,
    *,
    from_start: bool = True,
    covariates: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the probabilities of ``forecast``, stacked. All but the seven commonest share a band.

    Parameters
    ----------
    model : fitted SequenceModel or NestedSequenceModel
    context, steps, from_start, covariates
        As in ``forecast``.
    """
    symbols = _canvas.of_sequences(model, "forecast").training.classes.symbols
    steps = check_integer("steps", steps, 1, MAX_CASES)
    found = model.forecast(context, steps, from_start=from_start, covariates=covariates)
    is_likeliest_next = found[0] == found[0].max()
    ranked = np.argsort(-found.mean(axis=0) - is_likeliest_next, kind="stable")
    shown = np.sort(ranked[: len(_canvas.COLOURS)])
    names = [_canvas.class_label(symbols[k]) for k in shown]
    colours = list(_canvas.COLOURS[: len(shown)])
    tops = found[:, shown].cumsum(axis=1).T
    if len(shown) < len(symbols):
        names = [*names, "Others"]
        colours = [*colours, _canvas.PALE]
        tops = np.vstack([tops, np.ones(steps)])

    ax, edges = _canvas.axes(ax), np.arange(steps + 1) + 0.5
    bands = [
        ax.stairs(top, edges, baseline=bottom, fill=True, color=colour, linewidth=0)
        for bottom, top, colour in zip([np.zeros(steps), *tops], tops, colours, strict=False)
    ]
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1), xlabel="Steps ahead", ylabel="Probability")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _canvas.whole_x_ticks(ax)
    _canvas.legend(ax, bands, names, 8 if max(map(len, names)) <= 6 else 4)
    return ax
