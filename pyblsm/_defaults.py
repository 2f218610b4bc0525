"""The rules that fill in what the user leaves unsaid."""

from .priors import LogNormal, Prior


def complete_prior(prior: Prior | str) -> Prior:
    if isinstance(prior, str):
        prior = Prior(prior)
    gaussian = prior.family == "gaussian"
    scales = prior.scales or LogNormal(median=2 if gaussian else 1, spread=1, decay=2)
    return Prior(prior.family, scales, prior.intercept_scale or (10 if gaussian else 5))


def run_length(sampler: str, n_values: int) -> tuple[int, int]:
    """Warm-up iterations and draws a chain, for a model of `n_values` sampled coefficients."""
    return (500, 1000) if n_values <= 20_000 else (250, 250)
