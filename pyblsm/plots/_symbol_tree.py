"""The nested model's tree of symbols."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._estimators.nested_model import NestedSequenceModel
from .._support.messages import Kind, Message
from .._support.parameters import check_integer
from . import _canvas

_LABEL_WIDTH = 44


def symbol_tree(model: Any, depth: int = 4, *, ax: Axes | None = None) -> Axes:
    """Draw the branches of ``symbol_tree``, each with its commonest symbols and its share.

    Parameters
    ----------
    model : fitted NestedSequenceModel
    depth : int, default 4
        How many forks from the root, at most 7.
    """
    classes = _canvas.fitted(model).training.classes
    if not isinstance(model, NestedSequenceModel):
        template = "only the nested model has a tree of symbols. Fit with {}."
        raise TypeError(Message(template, Kind("nested")))
    table = model.symbol_tree(check_integer("depth", depth, 1, 7))
    names = _canvas.class_labels(classes.symbols)
    listed = ([names[symbol] for symbol in each] for each in table["symbols"])
    labels = list(map(_label, listed, table["n_symbols"]))
    ax, widest = _canvas.axes_for_rows(ax, labels), table["share"].max()
    ax.barh(np.arange(len(table)), table["share"], color=_canvas.BLUE)
    rows = {path: float(row) for row, path in enumerate(table["path"])}
    deepest = max(map(len, rows))
    x = widest * 0.6 * (np.arange(deepest + 1) / deepest - 1)
    forks = {path[:length] for path in rows for length in range(len(path))}
    for fork in sorted(forks, key=len, reverse=True):
        sides = [rows[fork + turn] for turn in "01"]
        ends = [x[len(fork) + 1] if fork + turn in forks else 0 for turn in "01"]
        rows[fork] = sum(sides) / 2
        corners = [ends[0], x[len(fork)], x[len(fork)], ends[1]], np.repeat(sides, 2)
        ax.plot(*corners, color=_canvas.GREY, linewidth=1)
    ax.yaxis.tick_right()
    ax.set_xticks([tick for tick in ax.get_xticks() if 0 <= tick <= widest])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(1.05 * x[0], 1.02 * widest), xlabel="Share of the cases")
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(0, widest)
    return ax


def _label(names: list[str], n_symbols: int) -> str:
    while len(names) > 1 and len("  ".join(names)) > _LABEL_WIDTH:
        names.pop()
    return "  ".join(names) + (f"  +{n_symbols - len(names):,}" if n_symbols > len(names) else "")
