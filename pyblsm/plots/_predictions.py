"""Predictions: against what happened, by bin and along a sequence, and of what may come."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy import special

from .._data.extras import Extras
from .._estimators.asking import observe_symbols
from .._estimators.base import Estimator
from .._estimators.classifier import Classifier, observe_rows
from .._estimators.sequence_estimator import SequenceEstimator
from .._questions import scores
from .._support.limits import MAX_CASES
from .._support.parameters import check_integer, check_level
from . import _canvas

_MOST_NAMED = 50  # more symbols than this would overlap along the axis


def calibration(
    model: Estimator,
    data: Any,
    y: Any = None,
    *,
    context: Any = None,
    from_start: bool = True,
    sample_weight: Any = None,
    covariates: Any = None,
    bins: int = 10,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot how often responses occur against the probability that the model gave them.

    Every class's probability in every case is binned; with two classes, only the second's. The
    bars are Wilson intervals, which take the predictions in a bin as independent.

    Parameters
    ----------
    model : fitted estimator
    data, y
        Held-out sequences for a ``SequenceModel``, or ``X`` and ``y`` for a classifier.
    context, from_start, sample_weight, covariates
        As in ``SequenceModel.evaluate``.
    bins : int, default 10
        How many bins of equal width. Empty ones are left out.
    level : float, default 0.9
        The intervals' confidence level.
    """
    symbols = _canvas.fitted(model).training.classes.symbols
    bins, level = check_integer("bins", bins, 1, 1000), check_level(level)
    extras = Extras(sample_weight, covariates)
    observed = _observe(model, data, y, context, from_start, extras)
    is_binary = len(symbols) == 2
    counts, *sums = scores.calibration(observed, int(is_binary), bins)
    used = counts > 0
    x, frequency = (np.minimum(each[used] / counts[used], 1) for each in sums)

    ax = _canvas.axes(ax, (4.8, 4.8))
    ax.vlines(x, *_wilson(frequency, counts[used], level), color=_canvas.BLUE)
    lines = ax.plot(x, frequency, "o", color=_canvas.BLUE, markersize=5)
    lines += ax.plot([0, 1], [0, 1], "--", color=_canvas.GREY, linewidth=0.8, zorder=1)
    of_class = f" of {_canvas.class_labels(symbols)[symbols[1]]}" if is_binary else ""
    ax.set_xlabel(f"Predicted probability{of_class}", **_canvas.LITERAL)
    ax.set_ylabel("Observed frequency")
    _canvas.legend(ax, lines, [f"Observed, {100 * level:g}% interval", "Calibrated"])
    return ax


def _observe(
    model: Estimator, data: Any, y: Any, context: Any, from_start: bool, extras: Extras
) -> scores.Observed:
    if isinstance(model, Classifier):
        if y is None:
            raise ValueError("a classifier's calibration needs the responses. Pass y as well.")
        if context is not None or not from_start:
            raise ValueError("context and from_start are for a SequenceModel. Leave them out.")
        return observe_rows(model, data, y, extras)
    assert isinstance(model, SequenceEstimator)
    if y is not None:
        raise ValueError("the symbols of a sequence are its own responses. Leave y out.")
    return observe_symbols(model, data, context, from_start, extras)[1]


def _wilson(frequency: np.ndarray, n: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    weight = special.ndtri((1 + level) / 2) ** 2 / n
    centre = frequency + weight / 2
    radius = np.sqrt(weight * frequency * (1 - frequency) + weight**2 / 4)
    return (centre - radius) / (1 + weight), (centre + radius) / (1 + weight)


def surprise(
    model: SequenceEstimator,
    sequence: Any,
    *,
    context: Any = None,
    from_start: bool = True,
    covariates: Any = None,
    window: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot minus the log probability of each symbol, to spot unusual stretches.

    Up to 50 symbols are named along the axis. A missing symbol leaves a gap.

    Parameters
    ----------
    model : fitted SequenceModel or NestedSequenceModel
    sequence
        One sequence.
    context, from_start, covariates
        As in ``predict_proba``.
    window : int, optional
        How many symbols the centred moving mean covers. By default a fortieth, and at least 5.
    """
    classes = _canvas.of_sequences(model, "surprise").training.classes
    log, observed = observe_symbols(model, sequence, context, from_start, Extras(None, covariates))
    if len(log) > 1:
        raise ValueError(f"got {len(log)} sequences. Plot them one at a time.")
    if not (observed.responses >= 0).any():
        raise ValueError("the sequence is empty, or all missing. Pass at least one symbol.")
    positions = np.arange(len(observed.responses))
    window = max(len(positions) // 40, 5) if window is None else window
    window = check_integer("window", window, 1, 2**31 - 1)
    losses = -scores.log_probabilities(observed)
    mean = pd.Series(losses).rolling(window, min_periods=1, center=True).mean().to_numpy()

    ax = _canvas.axes(ax, (8, 3.6))
    named = len(positions) <= _MOST_NAMED
    dots: dict[str, Any] = {"markersize": 7 if named else 3, "rasterized": len(positions) > 5000}
    lines = ax.plot(positions, losses, ".", color=_canvas.ORANGE, **dots)
    lines += ax.plot(positions, mean, color=_canvas.BLUE)
    ax.set(xlabel="Symbol" if named else "Position", ylabel="Surprise, in nats")
    if named:
        labels = _canvas.class_labels([*classes.symbols, *log.data.indexed.symbols])
        names = [labels[log.data.indexed[i]] for i in range(len(positions))]
        rotation = 90 if max(map(len, names)) > 1 else 0
        ax.set_xticks(positions, names, rotation=rotation, fontsize="small", **_canvas.LITERAL)
    _canvas.legend(ax, lines, ["Each symbol", f"Mean of {window:,}"])
    return ax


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
    labels = _canvas.class_labels(symbols)
    names = [labels[symbols[k]] for k in shown]
    colours = list(_canvas.COLOURS[: len(shown)])
    tops = found[:, shown].cumsum(axis=1).T
    if len(shown) < len(symbols):
        names = [*names, "All the others" if "Others" in labels.values() else "Others"]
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
