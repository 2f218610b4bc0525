"""Minus log probability along a sequence."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._data.extras import Extras
from .._data.labels import symbol_label
from .._estimators.sequence_estimator import SequenceEstimator, observe_symbols
from .._questions.scores import log_probabilities
from .._support.parameters import check_integer
from . import _canvas

_MOST_NAMED = 50  # more symbols than this would overlap along the axis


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
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    _canvas.of_sequences(model, "surprise")
    data, observed = observe_symbols(model, sequence, context, from_start, Extras(None, covariates))
    if len(data.lengths) > 1:
        raise ValueError(f"got {len(data.lengths)} sequences. Plot them one at a time.")
    if not (observed.responses >= 0).any():
        raise ValueError("the sequence is empty, or all missing. Pass at least one symbol.")
    positions = np.arange(len(observed.responses))
    window = max(len(positions) // 40, 5) if window is None else window
    window = check_integer("window", window, 1, 2**31 - 1)
    losses = -log_probabilities(observed)
    mean = pd.Series(losses).rolling(window, min_periods=1, center=True).mean().to_numpy()

    ax = _canvas.axes(ax, (8, 3.6))
    named = len(positions) <= _MOST_NAMED
    dots: dict[str, Any] = {"markersize": 7 if named else 3, "rasterized": len(positions) > 5000}
    lines = ax.plot(positions, losses, ".", color=_canvas.ORANGE, **dots)
    lines += ax.plot(positions, mean, color=_canvas.BLUE)
    ax.set(xlabel="Symbol" if named else "Position", ylabel="Surprise, in nats")
    if named:
        names = [_canvas.keep_start(symbol_label(data.indexed[i])) for i in range(len(positions))]
        rotation = 90 if max(map(len, names)) > 1 else 0
        ax.set_xticks(positions, names, rotation=rotation, fontsize="small", **_canvas.LITERAL)
    _canvas.legend(ax, lines, ["Each symbol", f"Mean of {window:,}"])
    return ax
