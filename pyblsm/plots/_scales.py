"""The scales against their prior, and the symbol factors that multiply them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy import special

from .._estimators.base import Estimator
from .._softmax.model.hyperprior import INVERSE_GAMMA, LOG_NORMAL, Hyperprior
from .._support.parameters import check_integer, check_level
from . import _canvas

_LOG_LIMIT = np.log(1e100)  # the vaguest priors' quantiles overflow
_SERIES = (
    ("own", "Own: patterns that open with it", _canvas.BLUE, "o", -0.17),
    ("carry", "Carry: patterns that reach behind it", _canvas.ORANGE, "s", 0.17),
)


def scales(model: Estimator, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot each order's scale σ against its prior: how far back the memory reaches.

    Parameters
    ----------
    model : fitted estimator
    level : float, default 0.9
        The probability within the posterior's intervals and the prior's band.
    """
    hyperprior = _canvas.of_softmax(model, "scales").posterior.problem.stated_hyperprior
    level = check_level(level)
    orders = np.arange(1, model.scales_.shape[2])
    if not len(orders):
        raise ValueError("a model of order 0 has no scales to plot. Fit one of order 1 or more.")
    levels = np.array([(1 - level) / 2, 0.5, (1 + level) / 2])
    lower, median, upper = np.quantile(model.scales_[..., 1:], levels, axis=(0, 1))
    prior_lower, prior_median, prior_upper = _prior_quantiles(hyperprior, levels)

    ax = _canvas.axes(ax)
    edges = np.arange(len(orders) + 1) + 0.5
    band = ax.stairs(prior_upper, edges, baseline=prior_lower, fill=True, color=_canvas.PALE)
    middle = ax.stairs(prior_median, edges, baseline=None, color=_canvas.GREY, linestyle="--")
    ax.vlines(orders, lower, upper, color=_canvas.BLUE)
    (dots,) = ax.plot(orders, median, "o", color=_canvas.BLUE, markersize=4)
    band.sticky_edges.y.clear()
    ax.set(yscale="log", xlabel="Order", ylabel="Scale σ", xlim=edges[[0, -1]])
    _canvas.whole_x_ticks(ax)
    if len(orders) > 1:
        ax.annotate(
            "and older",
            (orders[-1], upper[-1]),
            (0, 4),
            textcoords="offset points",
            ha="center",
            rotation=90,
        )
        ax.set_xlabel(f"Order. The last, {orders[-1]}, also takes up all older memory")
    share = f"{100 * level:g}%"
    labels = [f"Posterior, {share}", f"Prior, {share}", "Prior median"]
    _canvas.legend(ax, [dots, band, middle], labels)
    return ax


def _prior_quantiles(hyperprior: Hyperprior, levels: np.ndarray) -> np.ndarray:
    """Levels x orders, from order 1."""
    shape, departure = hyperprior.shape, np.zeros((len(levels), 1))
    if hyperprior.kind == LOG_NORMAL:
        # A learnt decay adds an independent normal to each log scale.
        departure = special.ndtri(levels)[:, None] * np.hypot(shape, hyperprior.trend[1:])
    elif hyperprior.kind == INVERSE_GAMMA:
        gamma = np.maximum(special.gammainccinv(shape, levels), np.finfo(float).tiny)
        departure = (np.log(shape + 1) - np.log(gamma))[:, None]
    return np.exp(np.clip(hyperprior.location[1:] + departure, -_LOG_LIMIT, _LOG_LIMIT))


def factors(model: Estimator, n: int = 30, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the symbols' factors, as ``symbol_factors`` lists them, with their intervals.

    The symbols are in order of their carry factors: the past matters least behind the first.

    Parameters
    ----------
    model : fitted estimator
        With symbol factors.
    n : int, default 30
        How many symbols, at most 200. Those whose factors are most clearly not 1 are shown.
    """
    _canvas.fitted(model)
    table = model.symbol_factors(level)
    names = _canvas.class_labels(table.index)
    lower, upper = (table.filter(like=end).to_numpy() for end in ("lower", "upper"))
    clearness = np.maximum(lower, 1 / upper).max(axis=1)
    shown = np.argsort(-clearness, kind="stable")[: check_integer("n", n, 1, 200)]
    table = table.iloc[shown].sort_values("carry", kind="stable")
    labels = [names[symbol] for symbol in table.index]

    ax, points = _canvas.axes_for_rows(ax, labels), []
    for name, _, colour, marker, nudge in _SERIES:
        rows = np.arange(len(table)) + nudge
        ax.hlines(rows, table[f"{name}_lower"], table[f"{name}_upper"], color=colour)
        points += ax.plot(table[name], rows, marker, color=colour, markersize=4)
    ax.axvline(1, color=_canvas.GREY, linewidth=0.8)
    ax.set(xscale="log", xlabel=f"Factor on the scale, {100 * level:g}% interval", ylabel="Symbol")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    _canvas.legend(ax, points, [series[1] for series in _SERIES])
    return ax
