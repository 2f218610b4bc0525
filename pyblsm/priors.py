"""Priors: the family of the coefficients, and the hyperprior of their scales.

A coefficient of order ``o`` is Gaussian or Cauchy with scale σ_o. The intercept's scale σ₀ is
fixed, and the others have a :class:`LogNormal`, :class:`InverseGamma` or :class:`Fixed`
hyperprior. With :class:`SymbolFactors`, a pattern's scale depends on its symbols too.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._support.choices import FAMILIES
from ._support.limits import FACTOR_LIMITS, SCALE_LIMITS

__all__ = ["Fixed", "InverseGamma", "LogNormal", "Prior", "SymbolFactors"]


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {value!r}.")
    return float(value)


def _check_field(instance: Any, name: str, low: float, high: float) -> None:
    object.__setattr__(instance, name, _number(name, getattr(instance, name), low, high))


def _check_location(hyperprior: Any, name: str) -> None:
    """Check the decay, and the median, mode or value: one number, or one for each order."""
    _check_field(hyperprior, "decay", -100, 100)
    given = getattr(hyperprior, name)
    if isinstance(given, str) or not np.iterable(given):
        _check_field(hyperprior, name, *SCALE_LIMITS)
    elif hyperprior.decay:
        raise ValueError(f"{name} lists every order, so decay has no meaning. Leave decay at 0.")
    else:
        entries = tuple(_number(f"each {name}", entry, *SCALE_LIMITS) for entry in given)
        object.__setattr__(hyperprior, name, entries)


@dataclass(frozen=True)
class LogNormal:
    """Each log σ_o is normal.

    Parameters
    ----------
    median : float or list of float
        σ_o has median ``median / o**decay``. A list gives the medians of orders 1, 2, ... instead.
    spread : float
        The standard deviation of log σ_o.
    decay : float, default 0
        How fast the median falls with the order.
    decay_spread : float, default 0
        Above 0, the decay is learnt: it is normal with mean `decay` and this standard deviation.
    """

    median: float | Sequence[float]
    spread: float
    decay: float = 0
    decay_spread: float = 0

    def __post_init__(self) -> None:
        _check_location(self, "median")
        _check_field(self, "spread", 1e-6, 100)
        _check_field(self, "decay_spread", 0, 100)


@dataclass(frozen=True)
class InverseGamma:
    """Each σ_o is inverse gamma, as in the paper.

    Parameters
    ----------
    shape : float
        Smaller shapes have heavier tails.
    mode : float or list of float
        σ_o has mode ``mode / o**decay``. A list gives the modes of orders 1, 2, ... instead.
    decay : float, default 0
        How fast the mode falls with the order.
    """

    shape: float
    mode: float | Sequence[float]
    decay: float = 0

    def __post_init__(self) -> None:
        _check_location(self, "mode")
        _check_field(self, "shape", 1e-6, 1e9)


@dataclass(frozen=True)
class Fixed:
    """The scales are known, and not sampled.

    Parameters
    ----------
    value : float or list of float
        σ_o is ``value / o**decay``. A list gives the scales of orders 1, 2, ... instead.
    decay : float, default 0
        How fast the scale falls with the order.
    """

    value: float | Sequence[float]
    decay: float = 0

    def __post_init__(self) -> None:
        _check_location(self, "value")


@dataclass(frozen=True)
class SymbolFactors:
    """Lets a pattern's scale depend on its symbols.

    The scale is σ_o, times the *own* factor of the pattern's oldest symbol, times the *carry*
    factor of each newer one. So a low carry means that what lies behind the symbol matters little.
    Only the newest 20 symbols have factors.

    Parameters
    ----------
    spread : float, default 0.35
        The prior's standard deviation of each learnt log factor.
    own, carry : dict, optional
        With neither, the factors are learnt. With either they are fixed, and a symbol that is not
        listed has 1. :data:`pyblsm.START` and :data:`pyblsm.MISSING` may be listed too.
    """

    spread: float = 0.35
    own: Mapping[Hashable, float] | None = None
    carry: Mapping[Hashable, float] | None = None

    def __post_init__(self) -> None:
        _check_field(self, "spread", 1e-6, 3)
        for name in ("own", "carry"):
            if (given := getattr(self, name)) is None:
                continue
            if not hasattr(given, "items"):
                raise ValueError(
                    f"{name} must be a dict from symbols to factors, such as {{' ': 0.5}}; "
                    f"got {given!r}."
                )
            checked = {s: _number(f"{name}[{s!r}]", f, *FACTOR_LIMITS) for s, f in given.items()}
            object.__setattr__(self, name, checked)

    def __hash__(self) -> int:
        listed = (frozenset((each or {}).items()) for each in (self.own, self.carry))
        return hash((self.spread, *listed))


@dataclass(frozen=True)
class Prior:
    """The prior of all the coefficients.

    Parameters
    ----------
    family : {"gaussian", "cauchy"}
        Cauchy expects most patterns to matter little and a few to matter greatly.
    scales : LogNormal, InverseGamma or Fixed, optional
        The hyperprior of σ₁, σ₂, ... By default ``fit`` picks one, and shows it in ``prior_``.
    intercept_scale : float, optional
        σ₀. By default 10 for the Gaussian family and 5 for the Cauchy.
    factors : SymbolFactors, optional
        For histories. Only the Gaussian family can learn them, and ``prior_`` then holds them as
        fixed ones.
    """

    family: str
    scales: LogNormal | InverseGamma | Fixed | None = None
    intercept_scale: float | None = None
    factors: SymbolFactors | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            raise ValueError(f"family must be 'gaussian' or 'cauchy'; got {self.family!r}.")
        if not isinstance(self.scales, LogNormal | InverseGamma | Fixed | None):
            raise ValueError(
                "scales must be LogNormal(...), InverseGamma(...), Fixed(...) or None; "
                f"got {self.scales!r}."
            )
        if self.intercept_scale is not None:
            _check_field(self, "intercept_scale", *SCALE_LIMITS)
        if not isinstance(self.factors, SymbolFactors | None):
            raise ValueError(f"factors must be SymbolFactors(...) or None; got {self.factors!r}.")

    @classmethod
    def paper(cls, family: str) -> "Prior":
        """Li and Neal's prior: σ_o is inverse gamma with shape 0.25 and mode 0.1 / o.

        Use it to reproduce the paper, with ``sampler="slice"``. At high orders it predicts well
        only because that sampler stays near its start. The posterior itself puts the scales in
        the hundreds and overfits, as a sampler that mixes will show.
        """
        return cls(family, InverseGamma(shape=0.25, mode=0.1, decay=1))
