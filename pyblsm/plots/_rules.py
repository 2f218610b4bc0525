"""The strongest rules: each against its baseline, or all as a context tree."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from .._estimators.base import Estimator
from .._softmax.groups.grouping import Pattern
from .._softmax.groups.tree import ContextTree
from .._softmax.rules import SoftmaxStudy
from .._support.parameters import check_integer, check_n_jobs
from . import _canvas

_BRANCHES_WIDTH = 0.25  # to the left of the bars, which are 1 wide
_RANK_COLOURS = ("#56B4E9", "#9AD2F2", "#CCE8F8")
_CHARACTER_WIDTH = 0.035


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
    min_order : int, default 1
        The shortest patterns to show.
    """
    classes = _canvas.fitted(model).training.classes
    longer = {} if min_order == 1 else {"min_order": min_order}  # a subclass may not take it
    table = model.rules(check_integer("n", n, 1, 200), level, **longer)
    if table.empty:
        raise ValueError("the model has no patterns. Fit it with an order of 1 or more.")
    rows = np.arange(len(table))
    labels = _canvas.effect_labels(table["label"], table["class"], classes)
    ax = _canvas.axes_for_rows(ax, labels)
    points = _canvas.draw_intervals(ax, table, "probability")
    ax.hlines(rows, table["baseline"], table["probability"], color=_canvas.PALE, zorder=0)
    (baselines,) = ax.plot(
        table["baseline"], rows, "o", color=_canvas.GREY, fillstyle="none", markersize=5
    )
    observed = ax.scatter(table["observed"], rows, marker="|", color=_canvas.ORANGE, zorder=3)
    _canvas.annotate_rows(ax, table["clear"], "Cases", [f"{n:,.0f}" for n in table["n_cases"]])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(-0.02, 1.02), xlabel="Probability of the response", ylabel="Pattern → response")
    _canvas.legend(
        ax,
        [baselines, points, observed],
        ["Pattern one shorter", f"Pattern, {100 * level:g}% interval", "Observed"],
    )
    return ax


def tree(model: Estimator, n: int = 20, *, ax: Axes | None = None) -> Axes:
    """Draw the patterns that ``rules`` ranks first as a context tree, with their predictions.

    A node hangs from the longest shown pattern that it ends with. Its bar is the mean prediction
    for the training cases that have the pattern.

    Parameters
    ----------
    model : fitted SequenceModel or ContextClassifier
    n : int, default 20
        How many nodes, with the root; at most 200.
    """
    fit = _canvas.of_softmax(model, "tree")
    grouping, training = fit.grouping, fit.training
    if not isinstance(grouping, ContextTree):
        raise TypeError(
            f"the groups of {type(model).__name__} form no tree. Use plots.rules instead."
        )
    n = check_integer("n", n, 1, 200)
    study = SoftmaxStudy(fit, check_n_jobs(model.n_jobs))
    patterns = [rule.candidate.pattern for rule in study.strongest(n - 1, 1)]
    found = [grouping.find(training.encode_pattern(p, grouping)) for p in patterns]
    groups: list[Any] = [0, *found]
    # Sorted newest symbol first, every pattern comes just before those that extend it.
    groups.sort(key=lambda group: next(grouping.patterns(group))[::-1])
    nodes = [next(grouping.patterns(group)) for group in groups]
    probabilities = study.averages(np.array(groups))

    labels = [_canvas.keep_end(training.label(training.decode_pattern(node)), 40) for node in nodes]
    ax = _canvas.axes_for_rows(ax, ["(any)", *labels[1:]])
    _draw_branches(ax, nodes)
    _draw_bars(ax, probabilities, list(_canvas.class_labels(training.classes.symbols).values()))
    ax.set_xticks([0, 0.5, 1])
    ax.set(xlim=(-_BRANCHES_WIDTH - 0.02, 1), xlabel="Probability of the response")
    ax.set_ylabel("History ends with")
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(0, 1)
    return ax


def _parents(nodes: list[Pattern]) -> list[int]:
    """The row of each node's longest suffix. The root is its own parent."""
    parents = [0]
    for row, node in enumerate(nodes[1:], 1):
        above = row - 1
        while node[len(node) - len(nodes[above]) :] != nodes[above]:
            above = parents[above]
        parents.append(above)
    return parents


def _draw_branches(ax: Axes, nodes: list[Pattern]) -> None:
    parents, depths = _parents(nodes), np.zeros(len(nodes))
    for row, parent in enumerate(parents[1:], 1):
        depths[row] = depths[parent] + 1
    x, rows = _BRANCHES_WIDTH * (depths / (depths.max() + 1) - 1), np.arange(len(nodes))
    ax.hlines(rows, x, 0, color=_canvas.PALE, linewidth=0.8, linestyle=":")
    for row, parent in enumerate(parents[1:], 1):
        ax.plot(x[[parent, parent, row]], [parent, row, row], color=_canvas.GREY, linewidth=1)
    ax.plot(x, rows, "o", color=_canvas.GREY, markersize=4)


def _draw_bars(ax: Axes, probabilities: np.ndarray, names: list[str]) -> None:
    """A colour for each class while there are enough, and else each row's likeliest classes."""
    rows, colours = np.arange(len(probabilities)), list(_canvas.COLOURS)
    by_class = len(names) <= len(colours)
    if by_class:
        shown, colours = np.tile(np.arange(len(names)), (len(rows), 1)), colours[: len(names)]
    else:
        colours = list(_RANK_COLOURS)
        shown = np.argsort(-probabilities, axis=1, kind="stable")[:, : len(colours)]
    left = np.zeros(len(rows))
    for classes, colour in zip(shown.T, colours, strict=True):
        widths = probabilities[rows, classes]
        ax.barh(rows, widths, left=left, color=colour, edgecolor="white", linewidth=0.5)
        ink = "white" if colour == _canvas.BLUE else "black"
        for row, name in enumerate(names[number] for number in classes):
            if widths[row] > _CHARACTER_WIDTH * (len(name) + 0.3):
                _write(ax, left[row] + widths[row] / 2, row, name, "center", ink)
        left += widths
    if not by_class:
        ax.barh(rows, 1 - left, left=left, color=_canvas.PALE, edgecolor="white", linewidth=0.5)
        names_of_colours = ["Likeliest", "Second", "Third", "Others"]
        _canvas.legend(ax, [Patch(color=c) for c in [*colours, _canvas.PALE]], names_of_colours)
    else:
        columns = 7 if max(map(len, names)) <= 2 else 3
        _canvas.legend(ax, [Patch(color=c) for c in colours], names, columns)
    # A segment may be too narrow for its name, so the likeliest is also named beside the bar.
    for row, best in enumerate(probabilities.argmax(axis=1)):
        _write(ax, 1.02, row, f"{probabilities[row, best]:.0%} {names[best]}", "left", "black")


def _write(ax: Axes, x: float, row: int, text: str, align: str, ink: str) -> None:
    ax.text(x, row, text, ha=align, va="center", color=ink, fontsize="small", **_canvas.LITERAL)
