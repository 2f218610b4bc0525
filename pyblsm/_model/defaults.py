"""The rules that fill in what the user leaves unsaid."""

import math
from collections.abc import Callable

from ..priors import LogNormal, Prior


def complete_prior(prior: Prior | str, default_scales: Callable[[str], LogNormal]) -> Prior:
    if isinstance(prior, str):
        prior = Prior(prior)
    intercept_scale = prior.intercept_scale or (10 if prior.family == "gaussian" else 5)
    return Prior(prior.family, prior.scales or default_scales(prior.family), intercept_scale)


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


def run_length(sampler: str, cost: int) -> tuple[int, int]:
    """Warm-up iterations and draws a chain, given `Design.cost`."""
    if sampler == "slice":
        return (500, 1000) if cost <= 20_000 else (250, 250)
    # An iteration's cost grows with the model, so larger ones get fewer.
    iterations = 120_000_000 // cost
    warmup = min(max(iterations // 5, 80), 300)
    return warmup, min(max(iterations - warmup, 144), 1500)
