"""What the plots share: axes, colours, and text that shows as itself."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._data.labels import symbol_label, told_apart
from .._data.symbols import Alphabet
from .._estimators.base import Estimator, fit_of
from .._estimators.sequence_estimator import SequenceEstimator
from .._softmax.fit import Fit
from .._support.messages import Kind, Message

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
BLUE, ORANGE = COLOURS[:2]
GREY, PALE = "#666666", "#DDDDDD"
# In seconds.
TIME_UNITS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "days": 86_400}
TIME_UNITS["years"] = 365.25 * 86_400
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def fitted(model: Any) -> Any:
    if not isinstance(model, Estimator):
        raise TypeError(
            f"expected a fitted pyblsm model, but got {type(model).__name__}. "
            "Pass what fit() or pyblsm.load() returned."
        )
    return fit_of(model)


def of_softmax(model: Any, plot: str) -> Fit:
    if not isinstance(fit := fitted(model), Fit):
        template = "the {} plot is for the softmax model, and this is a nested one. Fit with {}."
        raise TypeError(Message(template, plot, Kind("softmax")))
    return fit


def of_sequences(model: Any, plot: str) -> Any:
    fit = fitted(model)
    if not isinstance(model, SequenceEstimator):
        raise TypeError(
            f"{plot} follows a sequence, but {type(model).__name__} predicts separate rows. "
            "Fit a SequenceModel, or use plots.calibration."
        )
    return fit


def corpus_of(model: Any, plot: str) -> Any:
    """What reads new data for a model of sequences."""
    training = of_sequences(model, plot).training
    return getattr(training, "sequences", training)


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # callers with their own axes need no backend

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes; got {type(ax).__name__}. "
            "Pass one of the axes that pyplot.subplots() returned, or leave it out."
        )
    return ax


def axes_for_rows(ax: Axes | None, labels: Sequence[str]) -> Axes:
    """Row 0 is at the top. A new figure grows with its rows and labels, so none is squeezed."""
    ax = axes(ax, (max(6.4, 5 + 0.09 * max(map(len, labels))), 1.4 + 0.24 * max(len(labels), 3)))
    ax.set_yticks(range(len(labels)), labels, **LITERAL)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    return ax


def draw_intervals(ax: Axes, table: pd.DataFrame, centre: str) -> Artist:
    """A row for each of the table's, from its `lower` to its `upper`."""
    rows = np.arange(len(table))
    ax.hlines(rows, table["lower"], table["upper"], color=BLUE)
    return ax.plot(table[centre], rows, "o", color=BLUE, markersize=5)[0]


def annotate_rows(ax: Axes, are_clear: Iterable[bool], title: str, texts: Sequence[str]) -> None:
    """Greys the labels of rows that may be chance, and adds a column of text on the right."""
    for label, is_clear in zip(ax.get_yticklabels(), are_clear, strict=True):
        if not is_clear:
            label.set(color="#999999", fontstyle="italic")
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(len(texts)), texts, fontsize="small")
    right.tick_params(length=0)
    right.set_ylabel(title)


def whole_x_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5]))


def legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str], columns: int = 4) -> None:
    """Above the axes, where it hides no data."""
    # The labels go in afterwards, since a legend drops those that start with an underscore.
    box = ax.legend(
        handles,
        ["label"] * len(handles),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1.2,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)


def keep_end(text: str, width: int) -> str:
    """Shorten a pattern, keeping its newest symbols."""
    return text if len(text) <= width else "…" + text[1 - width :]


def keep_start(text: str, width: int = 16) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def class_labels(symbols: Iterable[Hashable]) -> dict[Hashable, str]:
    """By symbol: a label that is short, as long as no two are alike."""
    symbols = list(symbols)
    names = told_apart(symbols)
    whole = {each: names.get(each) or symbol_label(each) for each in symbols}
    labels = {each: keep_start(text) for each, text in whole.items()}
    for longer in (lambda text: text[:8] + keep_end(text[8:], 16), str):
        counts = Counter(labels.values())
        labels |= {each: longer(whole[each]) for each, text in labels.items() if counts[text] > 1}
    return labels


def effect_labels(
    causes: Iterable[str], responses: Iterable[Hashable], classes: Alphabet, width: int = 60
) -> list[str]:
    names = class_labels(classes.symbols)
    return [f"{keep_end(a, width)} → {names[b]}" for a, b in zip(causes, responses, strict=True)]
