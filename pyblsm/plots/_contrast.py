"""Where kinds of sequence differ."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._contrast.table import LEVEL
from .._data.labels import symbol_label
from . import _canvas


def contrast(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot what :func:`pyblsm.contrast` returned: each row's shares, and its p-value.

    The labels of rows with a p-value above 0.05 are grey.
    """
    columns = [name for name in getattr(table, "columns", ()) if str(name).startswith("share(")]
    if not columns or not 1 <= len(table) <= 200:
        raise ValueError("expected 1 to 200 rows of the table that pyblsm.contrast returns.")
    rows, shares, names = (
        np.arange(len(table)),
        table[columns],
        _canvas.class_labels(table["class"].unique()),
    )
    pairs = zip(table["label"], table["class"], strict=True)
    ax = _canvas.axes_for_rows(ax, [f"{_canvas.keep_end(a, 60)} → {names[b]}" for a, b in pairs])
    ax.hlines(rows, shares.min(axis=1), shares.max(axis=1), color=_canvas.PALE, zorder=0)
    points = [
        ax.plot(shares[name], rows, marker, color=colour, markersize=5)[0]
        for name, colour, marker in zip(columns, cycle(_canvas.COLOURS), cycle("osD^v<>P"))
    ]
    p_values = table["p_value"]
    _canvas.annotate_rows(ax, p_values <= LEVEL, "p-value", [f"{each:.3f}" for each in p_values])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(-0.02, 1.02), xlabel="Share of the response", ylabel="Pattern → response")
    kinds = [symbol_label(name.removeprefix("share(")[:-1]) for name in columns]
    _canvas.legend(ax, points, list(map(_canvas.keep_start, kinds)))
    return ax
