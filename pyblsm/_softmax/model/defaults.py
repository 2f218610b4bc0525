"""The rules that fill in what the user leaves unsaid."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyblsm._support.choices import FAMILIES
from pyblsm.priors import LogNormal, Prior, SymbolFactors


def as_prior(prior: Any) -> Prior:
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, str) and prior in FAMILIES:
        return Prior(prior)
    if isinstance(prior, str) and prior == "adaptive":
        return Prior("gaussian", factors=SymbolFactors())
    raise ValueError(
        f"prior must be 'gaussian', 'cauchy', 'adaptive' or a Prior(family, scales); got {prior!r}."
    )


def complete_prior(prior: Prior, default_scales: Callable[[str], LogNormal]) -> Prior:
    intercept_scale = prior.intercept_scale or (10 if prior.family == "gaussian" else 5)
    scales = prior.scales or default_scales(prior.family)
    return replace(prior, scales=scales, intercept_scale=intercept_scale)


def history_scales(family: str, n_classes: int) -> LogNormal:
    # With more symbols, each longer pattern is rarer and says more, so the scales fall more slowly.
    decay = round(max(1.8 - 0.25 * math.log(n_classes), 0.9), 2)
    if family == "gaussian":
        return LogNormal(2, 0.6, decay, decay_spread=0.2)
    # Cauchy widths add up where Gaussian variances do, so they must fall faster.
    return LogNormal(1, 0.6, round(decay + 0.5, 2), decay_spread=0.2)


def interaction_scales(family: str, n_columns: int, order: int) -> LogNormal:
    """Medians at which a case's patterns of order o have a combined width of 1 / o."""
    root = 2 if family == "gaussian" else 1
    patterns = [min(max(math.comb(n_columns, o), 1), 10**25) for o in range(1, order + 1)]
    return LogNormal([1 / o / n ** (1 / root) for o, n in enumerate(patterns, 1)], spread=1)
