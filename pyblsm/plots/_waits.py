"""Predicted waits against those that were observed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._estimators.nested_model import NestedSequenceModel
from .._support.messages import Timed, refusal
from . import _canvas

_BINS, _FEWEST_IN_A_BIN, _MOST_TICKS = 10, 20, 6
_MULTIPLES = {"s": (1, 10), "min": (1, 10), "h": (1, 6), "days": (1, 7, 30, 100)}


def waits(
    model: NestedSequenceModel,
    events: Any,
    *,
    context: Any = None,
    from_start: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot each observed wait against the median of ``predict_wait``, on logarithmic axes.

    Waits of 0 have a place of their own, beyond a dotted line. The waits are also sorted by their
    predictions into up to ten bins, whose observed medians should lie on the diagonal.

    Parameters
    ----------
    model : NestedSequenceModel, fitted with times
    events : Events
        Held-out sequences.
    context, from_start
        As in ``predict_wait``.
    """
    corpus = _canvas.corpus_of(model, "waits")
    if corpus.timing is None:
        raise refusal("the model was fitted without times. Fit it again with {}.", Timed())
    predicted = model.predict_wait(events, [0.5], context=context, from_start=from_start)[:, 0]
    timing = corpus.closed(corpus.read(events, model.tokens)).timing()
    if timing is None or not (known := ~np.isnan(predicted + timing.waits)).any():
        raise ValueError("there are no waits. Pass a sequence of at least two events.")
    pairs = np.array([predicted[known], timing.waits[known]])
    n_bins = np.clip(known.sum() // _FEWEST_IN_A_BIN, 1, _BINS)
    bins = np.searchsorted(np.sort(pairs[0]), pairs[0]) * n_bins // known.sum()  # ties share one
    medians = np.column_stack([np.median(pairs[:, bins == n], axis=1) for n in np.unique(bins)])

    positive = np.concatenate([each[each > 0] for each in (pairs, medians)])
    low, high = (positive.min(), positive.max()) if len(positive) else (1, 1)
    margin = max(high / low, 100) ** 0.04
    zero = low / margin**3  # where 0 is drawn
    ax = _canvas.axes(ax, (5.2, 5.2))
    dots: dict[str, Any] = {"markersize": 3, "alpha": 0.3, "rasterized": known.sum() > 5000}
    lines = ax.loglog(*pairs.clip(zero), ".", color=_canvas.ORANGE, **dots)
    lines += ax.plot(*medians.clip(zero), "o", color=_canvas.BLUE, markersize=5)
    limits = (low if pairs.all() else zero) / margin, high * margin
    lines += ax.plot(limits, limits, "--", color=_canvas.GREY, linewidth=0.8)
    ticks = _ticks(corpus.timing.kind, low / margin, high * margin)
    if not pairs.all():
        ticks = {zero: "0"} | ticks
        for draw in (ax.axvline, ax.axhline):
            draw(low / margin**1.5, color=_canvas.GREY, linestyle=":", linewidth=0.8)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(list(ticks), list(ticks.values()), fontsize="small")
    ax.minorticks_off()
    ax.set(xlim=limits, ylim=limits, xlabel="Predicted median wait", ylabel="Observed wait")
    _canvas.legend(ax, lines, ["Each wait", "Observed median", "As predicted"])
    return ax


def _ticks(kind: str, low: float, high: float) -> dict[float, str]:
    """Round amounts with their labels, far enough apart to be read."""
    if kind == "numbers":
        powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
        leads = (1, 2, 5) if high < 100 * low else (1,)
        amounts = {n * 10.0**power: f"{n * 10.0**power:g}" for power in powers for n in leads}
    else:
        amounts = {
            n * size: f"{n} {name[:-1] if n == 1 and name in ('days', 'years') else name}"
            for name, size in _canvas.TIME_UNITS.items()
            for n in _MULTIPLES.get(name, (1, 10, 100))
        }
    ticks, least = {}, low
    for amount, label in amounts.items():
        if least <= amount <= high:
            ticks[amount], least = label, amount * (high / low) ** (1 / _MOST_TICKS)
    return ticks or {high: f"{high:.3g}" + " s" * (kind != "numbers")}
