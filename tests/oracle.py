"""Independent answers: brute force and importance sampling of the uncompressed model."""

from collections import defaultdict

import numpy as np
from scipy.special import log_softmax, softmax

from pyblsm import Fixed, InverseGamma

# For tests that need a fit, but not a good one.
QUICK = {"chains": 2, "warmup": 10, "draws": 10, "n_jobs": 1, "random_state": 0}


def suffixes(row, order):
    return [tuple(row[len(row) - o :]) for o in range(order + 1)]


def brute_force_groups(X, order, patterns_of=suffixes):
    """A dict from each set of cases to the patterns that occur in exactly those."""
    cases = defaultdict(set)
    for number, row in enumerate(X):
        for pattern in patterns_of(row, order):
            cases[pattern].add(number)
    groups = defaultdict(list)
    for pattern, found in cases.items():
        groups[frozenset(found)].append(pattern)
    return dict(groups)


def draw_scales(prior, order, n, rng):
    hyperprior, orders = prior.scales, np.arange(1, order + 1)
    if isinstance(hyperprior, Fixed):
        scales = np.tile(hyperprior.value / orders**hyperprior.decay, (n, 1))
    elif isinstance(hyperprior, InverseGamma):
        scale = (hyperprior.shape + 1) * hyperprior.mode / orders**hyperprior.decay
        scales = scale / rng.gamma(hyperprior.shape, size=(n, order))
    else:
        median = hyperprior.median / orders ** rng.normal(
            hyperprior.decay, hyperprior.decay_spread, (n, 1)
        )
        scales = median * rng.lognormal(0, hyperprior.spread, (n, order))
    return np.column_stack([np.full(n, prior.intercept_scale), scales])


def draw_logits(prior, rows, order, n_classes, n, rng, patterns_of=suffixes):
    """Draws from the prior: the scales, and n x rows x classes logits."""
    scales = draw_scales(prior, order, n, rng)
    standard = rng.standard_normal if prior.family == "gaussian" else rng.standard_cauchy
    holders = defaultdict(list)
    for number, row in enumerate(rows):
        for pattern in patterns_of(row, order):
            holders[pattern].append(number)
    logits = np.zeros((len(rows), n_classes, n))
    for pattern, numbers in holders.items():
        coefficients = standard((n_classes, n)) * scales[:, len(pattern)]
        coefficients[0] *= n_classes > 2
        for number in numbers:
            logits[number] += coefficients
    return scales, logits.transpose(2, 0, 1)


def importance_sample(prior, X, y, X_new, order, n_classes, patterns_of=suffixes, n=700_000):
    """Posterior means and their standard errors: X_new's probabilities, then the log scales."""
    rng = np.random.default_rng(1)
    scales, logits = draw_logits(prior, [*X, *X_new], order, n_classes, n, rng, patterns_of)
    log_weights = log_softmax(logits[:, : len(X)], axis=2)[:, np.arange(len(X)), y].sum(axis=1)
    weights = softmax(log_weights)
    probabilities = softmax(logits[:, len(X) :], axis=2).reshape(n, -1)
    quantities = np.column_stack([probabilities, np.log(scales)])
    means = weights @ quantities
    return means, np.sqrt(weights**2 @ (quantities - means) ** 2)


def assert_agrees(estimator, X, y, X_new, expected, n_fits=12):
    """Compare with `importance_sample`, taking the sampler's error from independent fits."""
    estimates = []
    for seed in range(n_fits):
        fit = estimator.set_params(random_state=seed).fit(X, y)
        estimates.append(np.append(fit.predict_proba(X_new), np.log(fit.scales_).mean(axis=(0, 1))))
    means, errors = expected
    errors = np.hypot(errors, np.std(estimates, axis=0, ddof=1) / np.sqrt(n_fits))
    assert errors[: -fit.scales_.shape[2]].max() < 0.006, f"too noisy to show a fault: {errors}"
    np.testing.assert_array_less(np.abs(np.mean(estimates, axis=0) - means), 5 * errors + 1e-9)


def assert_same_draws(one, other, data):
    np.testing.assert_array_equal(one.scales_, other.scales_)
    np.testing.assert_array_equal(one.log_likelihood_, other.log_likelihood_)
    np.testing.assert_array_equal(one.draw_indices_, other.draw_indices_)
    np.testing.assert_array_equal(one.group_draws(), other.group_draws())
    np.testing.assert_array_equal(one.predict_proba(data), other.predict_proba(data))
