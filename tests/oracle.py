"""Independent answers: brute force and importance sampling of the uncompressed model."""

import contextlib
import signal
import threading
from collections import defaultdict
from functools import cache, partial
from itertools import combinations

import numpy as np
import pytest
from scipy.special import log_softmax, softmax

from pyblsm import Fixed, InverseGamma, LogNormal

# For tests that need a fit, but not a good one.
QUICK = {"chains": 2, "warmup": 10, "draws": 10, "n_jobs": 1, "random_state": 0}
SHORT = "--chains 2 --warmup 20 --draws 20 --jobs 1 --seed 0"
# Every engine, with every family that it takes.
FITS = [(s, f) for s in ("slice", "hybrid") for f in ("gaussian", "cauchy")] + [("ep", "gaussian")]


def draw_responses(probabilities, rng):
    return (probabilities[:, :-1].cumsum(axis=1) < rng.random((len(probabilities), 1))).sum(axis=1)


def suffixes(row, order):
    return [tuple(row[len(row) - o :]) for o in range(order + 1)]


def subsets(row, order):
    return [pattern for o in range(order + 1) for pattern in combinations(enumerate(row), o)]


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


def multiplier(factors, pattern):
    if factors is None:
        return 1
    own, carry = factors.own or {}, factors.carry or {}
    each = [(carry if place else own).get(symbol, 1) for place, symbol in enumerate(pattern)]
    return np.prod(each[-20:])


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
        coefficients *= multiplier(prior.factors, pattern)
        coefficients[0] *= n_classes > 2
        for number in numbers:
            logits[number] += coefficients
    return scales, logits.transpose(2, 0, 1)


def importance_sample(
    prior, X, y, X_new, order, n_classes, patterns_of=suffixes, n=700_000, sample_weight=1
):
    """Posterior means and their standard errors: X_new's probabilities, then the log scales."""
    rng = np.random.default_rng(1)
    scales, logits = draw_logits(prior, [*X, *X_new], order, n_classes, n, rng, patterns_of)
    log_weights = log_softmax(logits[:, : len(X)], axis=2)[:, np.arange(len(X)), y]
    weights = softmax((log_weights * sample_weight).sum(axis=1))
    probabilities = softmax(logits[:, len(X) :], axis=2).reshape(n, -1)
    quantities = np.column_stack([probabilities, np.log(scales)])
    means = weights @ quantities
    return means, np.sqrt(weights**2 @ (quantities - means) ** 2)


def assert_agrees(estimator, X, y, X_new, expected, n_fits=12, **fitting):
    """Compare with `importance_sample`, taking the sampler's error from independent fits."""
    estimates = []
    for seed in range(n_fits):
        fit = estimator.set_params(random_state=seed).fit(X, y, **fitting)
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


# For a Dask cluster. Even with no dashboard it takes a port, which other tests may hold.
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@contextlib.contextmanager
def interrupted_after(seconds):
    """Press Ctrl-C, and check that the block ends with it and leaves no thread."""
    before = set(threading.enumerate())
    press = signal.raise_signal
    if hasattr(signal, "pthread_kill"):  # which also ends a wait
        press = partial(signal.pthread_kill, threading.get_ident())
    timer = threading.Timer(seconds, press, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            timer.start()
            yield caught
    finally:
        timer.cancel()
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert set(threading.enumerate()) <= before


# The first three rows are one group over orders 1 to 3, so a partial match inherits their data.
X = [[0, 0, 0]] * 3 + [[0, 1, 1], [1, 1, 1], [1, 0, 1]]
Y = {2: [1, 1, 1, 0, 0, 1], 3: [2, 2, 2, 0, 0, 1]}
X_NEW = [
    [0, 0, 0],  # whole groups only
    [1, 0, 0],  # two of a group's three patterns, and one unseen
    [1, 1, 0],  # one of the three, and two unseen
    [2, 1, 1],  # whole groups, and one unseen
    [2, 2, 2],  # only the intercept is seen
]
HYPERPRIORS = {
    "fixed": Fixed(1.5, decay=0.3),
    "log-normal": LogNormal(1.2, 0.6, decay=0.5, decay_spread=0.5),
    "inverse gamma": InverseGamma(3, 1, decay=0.5),
}


@cache
def expected(prior, n_classes):
    return importance_sample(prior, X, Y[n_classes], X_NEW, 3, n_classes)
