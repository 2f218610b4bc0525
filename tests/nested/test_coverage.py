"""90% intervals hold the true probabilities, on data drawn from a known model."""

import numpy as np
import pytest
from scipy.special import expit, softmax

from pyblsm import NestedSequenceModel

from oracle import draw_responses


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


def coverage(make_truth, n_classes, n_sequences, seed):
    rng = np.random.default_rng(seed)
    truth, codes = make_truth(n_classes, rng), np.full((n_sequences + 10, 22), n_classes)
    for step in range(2, 22):
        codes[:, step] = draw_responses(truth[codes[:, step - 2], codes[:, step - 1]], rng)
    model = NestedSequenceModel(2, effects=(), alphabet=range(n_classes), random_state=0)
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
