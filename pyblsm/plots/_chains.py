"""One quantity's draws, chain by chain."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._data.symbols import FIRST_CODE, brief
from .._estimators.base import Estimator
from .._support.messages import Call, Option, refusal
from .._support.parameters import check_integer
from . import _canvas

_DASHES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class _Series:
    name: str
    indices: np.ndarray
    draws: np.ndarray  # chains x indices
    is_scale: bool = False


def trace(
    model: Estimator,
    quantity: str | None = None,
    *,
    pattern: Sequence[Any] | None = None,
    response: Hashable = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the draws of one quantity, a line for each chain.

    Parameters
    ----------
    model : fitted estimator
    quantity : str, optional
        A row of ``summary()``: "sigma_1", "sigma_2", ... or "log_likelihood", the default.
    pattern : tuple, optional
        Plot this pattern's ``coefficient`` instead.
    response : optional
        The coefficient's class. By default, the one whose median is farthest from 0.
    """
    series = _select(model, quantity, pattern, response)
    ax = _canvas.axes(ax)
    _draw_chains(ax, series.indices, series.draws, linewidth=0.7)
    ax.set(xlabel="Draw", yscale="log" if series.is_scale else "linear")
    ax.set_ylabel(series.name, **_canvas.LITERAL)
    return ax


def autocorrelation(
    model: Estimator,
    quantity: str | None = None,
    *,
    pattern: Sequence[Any] | None = None,
    response: Hashable = None,
    max_lag: int = 50,
    ax: Axes | None = None,
) -> Axes:
    """Plot the autocorrelation of one quantity, a line for each chain.

    Parameters
    ----------
    model, quantity, pattern, response
        As in :func:`trace`.
    max_lag : int, default 50
        The longest lag, in draws. A shorter run shows all the lags it has.
    """
    series = _select(model, quantity, pattern, response)
    max_lag = check_integer("max_lag", max_lag, 1, 2**62)
    if not np.ptp(series.draws, axis=1).all():
        raise refusal(
            "{} is constant in a chain, so it has no autocorrelation. Choose a quantity that "
            "is sampled, or add draws with {}.",
            series.name,
            Call("resume"),
        )
    centred = series.draws - series.draws.mean(axis=1, keepdims=True)
    # Padding to twice the length keeps a chain's end from wrapping round to its start.
    power = np.abs(np.fft.rfft(centred, 2 * centred.shape[1])) ** 2
    lags = series.indices[series.indices <= max_lag]
    covariance = np.fft.irfft(power)[:, : len(lags)]

    ax = _canvas.axes(ax)
    _draw_chains(ax, lags, covariance / covariance[:, :1], linewidth=1.3)
    ax.axhline(0, color=_canvas.GREY, linewidth=0.8, zorder=1)
    ax.set_xlabel("Lag, in draws")
    ax.set_ylabel(f"{series.name}\nautocorrelation", **_canvas.LITERAL)
    return ax


def _select(model: Estimator, quantity: Any, pattern: Any, response: Hashable) -> _Series:
    order = _canvas.of_softmax(model, "chains'").grouping.order
    if pattern is not None:
        if quantity is not None:
            raise ValueError("got both a quantity and a pattern. Pass only one of them.")
        return _coefficient(model, pattern, response)
    if response is not None:
        raise refusal(
            "response picks the class of a coefficient. Pass {} as well.", Option("pattern")
        )
    indices = np.arange(model.draws_)
    names = ["log_likelihood", *(f"sigma_{o}" for o in range(1, order + 1))]
    if quantity is not None and not (isinstance(quantity, str) and quantity in names):
        raise refusal(
            "quantity must be a row of {} ({}) up to order {}; got {!r}. For a coefficient, "
            "pass {} instead.",
            Call("summary"),
            brief(names, 4),
            order,
            quantity,
            Option("pattern"),
        )
    number = 0 if quantity is None else names.index(quantity)
    if number == 0:
        return _Series("Log-likelihood", indices, model.log_likelihood_)
    return _Series(f"Scale σ of order {number}", indices, model.scales_[..., number], True)


def _coefficient(model: Estimator, pattern: Any, response: Hashable) -> _Series:
    training = _canvas.fitted(model).training
    draws, classes = model.coefficient(pattern), training.classes
    if response is None:
        number = int(np.abs(np.median(draws, axis=(0, 1))).argmax())
    else:
        number = classes.code(response) - FIRST_CODE
    if number < 0:
        raise ValueError(
            f"response {response!r} is not a class. Pass one of {brief(classes.symbols)}."
        )
    cause = training.label(tuple(pattern))
    (label,) = _canvas.effect_labels([cause], [classes.symbols[number]], classes, 24)
    return _Series(f"Coefficient of\n{label}", model.draw_indices_, draws[..., number])


def _draw_chains(ax: Axes, x: np.ndarray, chains: np.ndarray, linewidth: float) -> None:
    colours, lines = _canvas.COLOURS[:-1], []  # yellow is too faint for a line
    for number, chain in enumerate(chains):
        turn, colour = divmod(number, len(colours))
        dashes = _DASHES[turn % len(_DASHES)]
        lines += ax.plot(x, chain, dashes, color=colours[colour], linewidth=linewidth, alpha=0.85)
    _canvas.whole_x_ticks(ax)
    if len(lines) <= 2 * len(colours):
        _canvas.legend(ax, lines, [f"Chain {number}" for number in range(len(lines))])
