"""The covariates' effects."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._data.symbols import brief
from .._estimators.base import Estimator
from .._support.parameters import check_integer
from . import _canvas


def covariates(
    model: Estimator,
    n: int = 20,
    *,
    only: Sequence[Hashable] | None = None,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot the clearest effects that ``covariate_effects`` lists, with their intervals.

    Of two levels, or two classes, only one is shown, since the other's effect mirrors it.

    Parameters
    ----------
    model : fitted estimator
        With covariates or effects.
    n : int, default 20
        How many effects, at most 200.
    only : list, optional
        The covariates to show. By default the user's own, or if there are none, the effects.
    level : float, default 0.9
        The probability within each interval.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    own = [each.name for each in _canvas.of_softmax(model, "covariates").training.covariates]
    table = model.covariate_effects(level)
    names = list(dict.fromkeys(table["covariate"]))
    wanted = (own or names) if only is None else [only] if isinstance(only, str) else list(only)
    shown = [name for name in wanted if name in names]
    if not shown or (only is not None and shown != wanted):
        raise ValueError(
            f"the covariates that vary are: {brief(names) or 'none'}. Choose from those."
        )
    parts = [
        _without_mirrors(table[[each == name for each in table["covariate"]]]) for name in shown
    ]
    table = pd.concat(parts)
    clearness = table["median"].abs() / np.maximum(table["upper"] - table["lower"], 1e-300)
    table = table.iloc[np.sort(np.argsort(-clearness.to_numpy())[: check_integer("n", n, 1, 200)])]

    labels = list(map(_label, table["covariate"], table["value"], table["after"], table["class"]))
    ax = _canvas.axes_for_rows(ax, labels)
    _canvas.draw_intervals(ax, table, "median")
    ax.axvline(0, color=_canvas.GREY, linewidth=0.8)
    _canvas.label_rows(ax, labels)
    ax.set(xlabel=f"Effect on the logit, {100 * level:g}% interval", ylabel="Covariate → response")
    return ax


def _without_mirrors(table: pd.DataFrame) -> pd.DataFrame:
    for column in ("value", "class"):
        codes, distinct = pd.factorize(table[column])
        table = table[codes == 1] if len(distinct) == 2 else table
    return table


def _label(name: Hashable, value: Hashable, after: Hashable, response: Hashable) -> str:
    text = _canvas.class_label(name) + (
        " + 1" if value is None else f" = {_canvas.class_label(value)}"
    )
    text += "" if after is None else f", after {_canvas.class_label(after)}"
    return _canvas.effect_label(text, response)
