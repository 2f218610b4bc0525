"""A prior's hyperprior, spelled out order by order as the core reads it."""

from dataclasses import dataclass, replace

import numpy as np

from pyblsm._support.limits import SCALE_LIMITS
from pyblsm.priors import Fixed, InverseGamma, LogNormal, Prior

FIXED, LOG_NORMAL, INVERSE_GAMMA = range(3)
# Values are summed to logits, in which their common parts cancel. Beyond this scale, rounding would
# leave nothing of what remains.
WIDEST = 3e4
FLAT, DWARFING = 10, 100  # a scale that is nearly flat, and a ratio that is as good as infinite


@dataclass(frozen=True)
class Hyperprior:
    """See csrc/model/hyperprior.h. Entry 0 of the arrays is the intercept's."""

    kind: int
    shape: float
    location: np.ndarray
    trend: np.ndarray

    def narrowed(self) -> "Hyperprior":
        """With no scale above `WIDEST`, and the same predictions.

        Once scales are flat, predictions depend only on their ratios, and a large ratio acts as an
        infinite one. So the gaps between them close until all fit.
        """
        if self.location.max() <= np.log(WIDEST):
            return self
        wide = self.location > np.log(FLAT)
        levels, level_of_order = np.unique(self.location[wide], return_inverse=True)
        heights = np.minimum(np.diff(levels, prepend=np.log(FLAT)), np.log(DWARFING)).cumsum()
        heights *= min(np.log(WIDEST / FLAT) / heights[-1], 1)
        location = self.location.copy()
        location[wide] = np.log(FLAT) + heights[level_of_order]
        return replace(self, location=location)

    @classmethod
    def of(cls, prior: Prior, order: int) -> "Hyperprior":
        """Spell out a prior that leaves nothing to the defaults."""
        scales = prior.scales
        match scales:
            case LogNormal():
                kind, shape, given = LOG_NORMAL, scales.spread, scales.median
            case InverseGamma():
                kind, shape, given = INVERSE_GAMMA, scales.shape, scales.mode
            case Fixed():
                kind, shape, given = FIXED, 1.0, scales.value
        assert scales is not None and prior.intercept_scale is not None
        if isinstance(given, tuple) and len(given) != order:
            raise ValueError(
                f"the prior lists {len(given)} scales, but order is {order}. "
                f"Give one for each order from 1 to {order}, or a single number."
            )
        log_orders = np.log(np.arange(1, order + 1))
        location = np.clip(np.log(given) - scales.decay * log_orders, *np.log(SCALE_LIMITS))
        location = np.append(np.log(prior.intercept_scale), location)
        trend = log_orders * (scales.decay_spread if isinstance(scales, LogNormal) else 0)
        return cls(kind, shape, location, np.append(0, trend))
