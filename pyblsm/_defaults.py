"""The rules that fill in what the user leaves unsaid."""

import math

from .priors import LogNormal, Prior


def complete_prior(prior: Prior | str, n_classes: int) -> Prior:
    if isinstance(prior, str):
        prior = Prior(prior)
    # With more symbols, each longer pattern is rarer and says more, so the scales fall more slowly.
    decay = round(max(1.8 - 0.25 * math.log(n_classes), 0.9), 2)
    if prior.family == "gaussian":
        scales, intercept_scale = LogNormal(2, 0.6, decay, decay_spread=0.2), 10
    else:
        # Cauchy widths add up where Gaussian variances do, so they must fall faster.
        scales, intercept_scale = LogNormal(1, 0.6, round(decay + 0.5, 2), decay_spread=0.2), 5
    return Prior(prior.family, prior.scales or scales, prior.intercept_scale or intercept_scale)


def run_length(sampler: str, n_values: int) -> tuple[int, int]:
    """Warm-up iterations and draws a chain, for a model of `n_values` groups x free classes."""
    if sampler == "slice":
        return (500, 1000) if n_values <= 20_000 else (250, 250)
    # An iteration's cost grows with the model, so larger ones get fewer.
    iterations = 80_000_000 // n_values
    warmup = min(max(iterations // 5, 80), 300)
    return warmup, min(max(iterations - warmup, 144), 1500)
