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
    classes = _canvas.of_softmax(model, "patterns").training.classes
    table = model.top_patterns(check_integer("n", n, 1, 200), level=level)
    labels = _canvas.effect_labels(table["label"], table["class"], classes)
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
    training = _canvas.of_softmax(model, "covariates").training
    own = [each.name for each in training.covariates]
    numeric = [each.name for each in training.covariates if each.levels is None]
    table = model.covariate_effects(level)
    names = list(dict.fromkeys(table["covariate"]))
    wanted = (own or names) if only is None else [only] if isinstance(only, str) else list(only)
    shown = [name for name in wanted if name in names]
    if not shown or (only is not None and shown != wanted):
        raise ValueError(
            f"the covariates that vary are: {brief(names) or 'none'}. Choose from those."
        )
    titles, lasts = _canvas.class_labels(names), _canvas.class_labels(table["after"].dropna())
    parts = []
    for name in shown:
        part = table[[each == name for each in table["covariate"]]]
        values = _value_labels(part["value"], name in numeric)
        causes = [
            titles[name] + values[value] + ("" if last is None else f", after {lasts[last]}")
            for value, last in zip(part["value"], part["after"], strict=True)
        ]
        mirrored = ["class"] if name in numeric else ["value", "class"]
        parts.append(_without_mirrors(part.assign(cause=causes), mirrored))
    table = pd.concat(parts)
    clearness = table["median"].abs() / np.maximum(table["upper"] - table["lower"], 1e-300)
    table = table.iloc[np.sort(np.argsort(-clearness.to_numpy())[: check_integer("n", n, 1, 200)])]

    labels = _canvas.effect_labels(table["cause"], table["class"], training.classes)
    return _draw_effects(ax, table, labels, level, "Covariate")


def _draw_effects(
    ax: Axes | None, table: pd.DataFrame, labels: list[str], level: float, cause: str
) -> Axes:
    ax = _canvas.axes_for_rows(ax, labels)
    _canvas.draw_intervals(ax, table, "median")
    ax.axvline(0, color=_canvas.GREY, linewidth=0.8)
    ax.set(xlabel=f"Effect on the logit, {100 * level:g}% interval", ylabel=f"{cause} → response")
    return ax


def _without_mirrors(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    for column in columns:
        codes, distinct = pd.factorize(table[column])
        table = table[codes == 1] if len(distinct) == 2 else table
    return table


def _value_labels(values: pd.Series, is_numeric: bool) -> dict[Hashable, str]:
    if is_numeric:
        return {each: " + 1" if each is None else f" + 1 in {each}" for each in values}
    return {each: f" = {label}" for each, label in _canvas.class_labels(values).items()}
