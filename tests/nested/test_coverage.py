"""90% intervals hold the true probabilities, on data drawn from a known model."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

from pyblsm import NestedSequenceModel

from oracle import draw_responses

EFFECTS = ("repeats", "recent", "position")


def logits_from_the_prior(n_classes, n_columns, rng):
    """At order 2: older symbol x newer symbol x columns. The last symbol is the start."""
    own, carry = rng.lognormal(0, 0.35, (2, n_classes + 1, 1))
    first = 1.2 * own * rng.normal(size=(n_classes + 1, n_columns))
    second = 0.6 * own[:, None] * carry * rng.normal(size=(n_classes + 1, n_classes + 1, n_columns))
    return rng.normal(size=n_columns) + rng.lognormal(0, 0.25, n_columns) * (first + second)


def nested_truth(n_classes, rng):
    right, truth = expit(logits_from_the_prior(n_classes, n_classes - 1, rng)), []
    pending = [(n_classes, 1.0)]
    for fork in range(n_classes - 1):
        size, reached = pending.pop()
        for part in [
            (size // 2, reached * right[..., fork]),
            (size - size // 2, reached * (1 - right[..., fork])),
        ]:
            (pending if part[0] > 1 else truth).append(part)
    return np.stack([reached for _, reached in truth], axis=-1)


def softmax_truth(n_classes, rng):
    return softmax(logits_from_the_prior(n_classes, n_classes, rng), axis=-1)


def coverage(make_truth, n_classes, n_sequences, seed, effects=()):
    rng = np.random.default_rng(seed)
    truth, codes = make_truth(n_classes, rng), np.full((n_sequences + 10, 22), n_classes)
    for step in range(2, 22):
        codes[:, step] = draw_responses(truth[codes[:, step - 2], codes[:, step - 1]], rng)
    model = NestedSequenceModel(2, effects=effects, alphabet=range(n_classes), random_state=0)
    bounds = model.fit(codes[10:, 2:]).predict_interval(codes[:10, 2:])
    true = truth[codes[:10, :-2], codes[:10, 1:-1]].reshape(-1, n_classes)
    return np.mean((bounds[..., 0] < true) & (true < bounds[..., 1]))


@pytest.mark.slow
@pytest.mark.parametrize(("make_truth", "least"), [(nested_truth, 0.85), (softmax_truth, 0.75)])
@pytest.mark.parametrize(("n_classes", "n_sequences", "n_runs"), [(4, 50, 100), (200, 2500, 3)])
def test_intervals_cover(make_truth, least, n_classes, n_sequences, n_runs):
    found = [coverage(make_truth, n_classes, n_sequences, seed) for seed in range(n_runs)]
    print(f"covered: {np.mean(found):.3f}, give or take {np.std(found) / np.sqrt(n_runs):.3f}")
    assert least < np.mean(found) < 0.95


def coverage_with_real_effects(seed):
    """Two symbols, whose logit also has a part for the step, a covariate and the recent past."""
    rng, n = np.random.default_rng(seed), 160
    by_history = logits_from_the_prior(2, 1, rng)[..., 0]
    by_step, ages = 0.3 * rng.normal(size=(3, 20)), rng.normal(size=n)
    slope, pull = 0.3 * rng.normal(size=2)
    codes, true, lately = np.full((n, 22), 2), np.empty((n, 20)), np.zeros(n)
    for step in range(20):
        older, last = codes[:, step], codes[:, step + 1]
        logits = by_history[older, last] + by_step[last, step] + slope * ages + pull * lately
        true[:, step] = expit(logits)
        codes[:, step + 2] = rng.random(n) < true[:, step]
        lately = 2**-0.25 * lately + codes[:, step + 2] - 0.5
    model = NestedSequenceModel(2, effects=EFFECTS, alphabet=range(2), random_state=0)
    model.fit(codes[10:, 2:], covariates=pd.DataFrame({"age": ages[10:]}))
    bounds = model.predict_interval(codes[:10, 2:], covariates=pd.DataFrame({"age": ages[:10]}))[
        :, 1
    ]
    return np.mean((bounds[:, 0] < true[:10].ravel()) & (true[:10].ravel() < bounds[:, 1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "one_run",
    [partial(coverage, nested_truth, 4, 50, effects=EFFECTS), coverage_with_real_effects],
    ids=["idle effects", "real effects"],
)
def test_intervals_cover_with_effects(one_run):
    """The terms' variances add up as if they were independent, which errs on the wide side."""
    found = [one_run(seed) for seed in range(60)]
    print(f"covered: {np.mean(found):.3f}, give or take {np.std(found) / np.sqrt(60):.3f}")
    assert 0.85 < np.mean(found) < 0.99
