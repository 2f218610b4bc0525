"""Effects on the logits, centred over the classes: the groups' and the covariates'."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._data.symbols import brief
from .._estimators.base import Estimator
from .._softmax.fit import Fit
from .._support.parameters import check_integer
from . import _canvas

_MOST_VECTOR_POINTS = 5000
_MOST_GROUPS = 50_000


def patterns(model: Estimator, n: int = 20, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the clearest effects, as ``top_patterns`` lists them, with their intervals.

    Parameters
    ----------
    model : fitted estimator
    n : int, default 20
        How many effects, at most 200.
    """
    _canvas.of_softmax(model, "patterns")
    table = model.top_patterns(check_integer("n", n, 1, 200), level=level)
    labels = list(map(_canvas.effect_label, table["label"], table["class"]))
    return _draw_effects(ax, table, labels, level, "Pattern")


def compare_medians(
    model_a: Estimator,
    model_b: Estimator,
    *,
    names: tuple[str, str] = ("Model A", "Model B"),
    ax: Axes | None = None,
) -> Axes:
    """Plot two models' median effects against each other, a point for each group and class.

    Groups are matched by their shortest pattern, and those of one model alone are left out. With
    two classes the effects mirror each other, so only those of `model_a`'s second are shown. Of
    a large model, only the 50,000 groups with the most cases count.

    Parameters
    ----------
    model_a, model_b : fitted estimators
        With the same classes, and usually the same training data.
    names : pair of str
        What to call the models on the horizontal and the vertical axis.
    """
    first, second = (_canvas.of_softmax(each, "compare_medians") for each in (model_a, model_b))
    if not isinstance(names, tuple | list) or len(names) != 2:
        raise ValueError(f"names must be a pair, such as ('Gaussian', 'Cauchy'); got {names!r}.")
    classes_a, classes_b = first.training.classes.symbols, second.training.classes.symbols
    if set(classes_a) != set(classes_b):
        raise ValueError(
            f"the models' classes differ: {brief(classes_a)} against {brief(classes_b)}. "
            "Fit both with the same alphabet or classes."
        )
    in_a, in_b = _largest_groups(first), _largest_groups(second)
    pairs = [(group, in_b[pattern]) for pattern, group in in_a.items() if pattern in in_b]
    groups_a, groups_b = np.transpose(pairs)  # never empty: both have the intercept
    shown = classes_a[1:] if len(classes_a) == 2 else classes_a
    x = first.posterior.median_effects(groups_a)[:, [classes_a.index(c) for c in shown]].ravel()
    y = second.posterior.median_effects(groups_b)[:, [classes_b.index(c) for c in shown]].ravel()

    ax = _canvas.axes(ax, (4.8, 4.8))
    ax.plot(x, y, ".", color=_canvas.BLUE, alpha=0.5, rasterized=len(x) > _MOST_VECTOR_POINTS)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    ax.plot(ends, ends, "--", color=_canvas.GREY, linewidth=0.8)
    ax.set_xlabel(f"{names[0]}: median effect", **_canvas.LITERAL)
    ax.set_ylabel(f"{names[1]}: median effect", **_canvas.LITERAL)
    return ax


def _largest_groups(fit: Fit) -> dict[tuple[Hashable, ...], int]:
    """Their numbers, by their shortest patterns."""
    groups = np.sort(np.argsort(-fit.grouping.cases_by_group(), kind="stable")[:_MOST_GROUPS])
    return dict(zip(fit.shortest_patterns(groups), groups.tolist(), strict=True))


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
    return _draw_effects(ax, table, labels, level, "Covariate")


def _draw_effects(
    ax: Axes | None, table: pd.DataFrame, labels: list[str], level: float, cause: str
) -> Axes:
    ax = _canvas.axes_for_rows(ax, labels)
    _canvas.draw_intervals(ax, table, "median")
    ax.axvline(0, color=_canvas.GREY, linewidth=0.8)
    ax.set(xlabel=f"Effect on the logit, {100 * level:g}% interval", ylabel=f"{cause} → response")
    return ax


def _without_mirrors(table: pd.DataFrame) -> pd.DataFrame:
    for column in ("value", "class"):
        codes, distinct = pd.factorize(table[column])
        table = table[codes == 1] if len(distinct) == 2 else table
    return table


def _label(name: Hashable, value: Hashable, after: Hashable, response: Hashable) -> str:
    text = _canvas.class_label(name)
    text += " + 1" if value is None else f" = {_canvas.class_label(value)}"
    text += "" if after is None else f", after {_canvas.class_label(after)}"
    return _canvas.effect_label(text, response)
