"""The distribution of one part of a sum, given the sum.

A fitted model keeps only the sum of each group's coefficients. Splitting recovers a part of it:
if two independent variables, both Gaussian or both Cauchy, are centred on 0 with scales ``scale1``
and ``scale2`` and add up to ``total``, these functions describe the first.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import split as _core
from ._support.random import RandomState, as_generator

__all__ = ["cauchy_cdf", "cauchy_ppf", "sample"]

_Floats = NDArray[np.float64]

# The core squares its arguments, and these limits keep the squares finite and above 0.
_SMALLEST, _LARGEST = 1e-150, 1e150
_SCALE_RULE = (
    _SMALLEST,
    _LARGEST,
    "Pass a positive scale, and change the units of all arguments if it is that extreme.",
)
_RULES = {
    "x": (-np.inf, np.inf, "Remove or replace the missing values."),
    "q": (0.0, 1.0, "Pass a probability, such as 0.95 for 95%."),
    "total": (
        -_LARGEST,
        _LARGEST,
        "Pass a finite total, and change the units of all arguments if it is that large.",
    ),
    "scale1": _SCALE_RULE,
    "scale2": _SCALE_RULE,
}


def cauchy_cdf(
    x: ArrayLike, total: ArrayLike, scale1: ArrayLike, scale2: ArrayLike
) -> float | _Floats:
    """Return the probability that the first of two Cauchy parts is at most ``x``.

    Parameters
    ----------
    x : array_like
        Where to evaluate the distribution function. May be infinite.
    total : array_like
        The sum of the two parts, at most 1e150 in size.
    scale1, scale2 : array_like
        The widths of the first and second part, from 1e-150 to 1e150.

    Returns
    -------
    float or ndarray
        A float if all arguments are scalars, else an array of their broadcast shape.

    Notes
    -----
    Small probabilities keep their relative precision. For the upper tail, use
    ``cauchy_cdf(-x, -total, scale1, scale2)`` rather than subtracting from 1.

    Examples
    --------
    >>> round(cauchy_cdf(0.3, total=2, scale1=0.5, scale2=1.5), 6)
    0.498159
    """
    return _apply(_core.cauchy_cdf, x=x, total=total, scale1=scale1, scale2=scale2)


def cauchy_ppf(
    q: ArrayLike, total: ArrayLike, scale1: ArrayLike, scale2: ArrayLike
) -> float | _Floats:
    """Return quantiles of the first of two Cauchy parts: the inverse of `cauchy_cdf`.

    Parameters
    ----------
    q : array_like
        Probabilities from 0 to 1. Those two give minus and plus infinity.
    total, scale1, scale2
        As in :func:`cauchy_cdf`, whose result has the same type and shape.

    Examples
    --------
    >>> round(cauchy_ppf(0.5, total=3, scale1=1, scale2=1), 6)
    1.5
    """
    return _apply(_core.cauchy_ppf, q=q, total=total, scale1=scale1, scale2=scale2)


def sample(
    family: str,
    total: ArrayLike,
    scale1: ArrayLike,
    scale2: ArrayLike,
    size: int | Sequence[int] | None = None,
    random_state: RandomState = None,
) -> float | _Floats:
    """Draw the first of two parts, given their sum. The second is ``total`` minus the draw.

    Parameters
    ----------
    family : {"gaussian", "cauchy"}
        The distribution of both parts.
    total, scale1, scale2
        As in :func:`cauchy_cdf`. The scales of Gaussian parts are their standard deviations.
    size : int or tuple of int, optional
        The shape of the result, to which the arguments must broadcast. By default, their
        broadcast shape.
    random_state : int, Generator or RandomState, optional
        The source of randomness.

    Returns
    -------
    float or ndarray
        Independent, exact draws. A float if all arguments are scalars and there is no ``size``.

    Examples
    --------
    >>> sample("cauchy", total=[-1, 0, 4], scale1=1, scale2=2, size=(5, 3), random_state=0).shape
    (5, 3)
    """
    if not (isinstance(family, str) and family in ("gaussian", "cauchy")):
        raise ValueError(f"family is {family!r}. Pass 'gaussian' or 'cauchy'.")
    bit_generator = as_generator(random_state).bit_generator
    return _apply(
        lambda rows: _core.sample(family, rows, bit_generator),
        size,
        total=total,
        scale1=scale1,
        scale2=scale2,
    )


def _apply(
    function: Callable[[_Floats], _Floats],
    size: int | Sequence[int] | None = None,
    **arguments: ArrayLike,
) -> float | _Floats:
    """Check and broadcast the arguments, and call ``function`` with a row for each."""
    arrays = {name: _checked(name, values) for name, values in arguments.items()}
    shape = _result_shape(arrays, size)
    rows = np.empty((len(arrays), *shape))
    for i, array in enumerate(arrays.values()):
        rows[i] = array
    result = function(rows.reshape(len(arrays), -1))
    return float(result[0]) if size is None and not shape else result.reshape(shape)


def _checked(name: str, values: ArrayLike) -> _Floats:
    try:
        array = np.asarray(values)
        # Objects may be large integers or fractions, but text and complex numbers are refused.
        casting_is_safe = array.dtype.kind in "biufO"
        floats = array.astype(np.float64, copy=False) if casting_is_safe else None
    except (TypeError, ValueError, OverflowError):
        floats = None
    if floats is None:
        raise ValueError(f"{name} cannot be read as floats. Pass a real number or array of them.")
    lowest, highest, cure = _RULES[name]
    valid = (floats >= lowest) & (floats <= highest)
    if not valid.all():
        raise ValueError(
            f"{name} must be from {lowest:g} to {highest:g}; got {floats[~valid][0]}. {cure}"
        )
    return floats


def _result_shape(arrays: dict[str, _Floats], size: int | Sequence[int] | None) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"these shapes do not broadcast: {shapes}. Pass scalars or arrays of one shape."
        ) from None
    if size is None:
        return shape
    try:
        return np.broadcast_to(np.broadcast_to(0, shape), size).shape
    except (TypeError, ValueError):
        raise ValueError(
            f"size is {size!r}, which is not a shape that the arguments' shape {shape} broadcasts "
            "to. Pass a count or a tuple of counts that ends in that shape, or leave size out."
        ) from None
