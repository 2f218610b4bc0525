"""The nested model's tree term as a Gaussian process, with dense matrices and no compression."""

import numpy as np
from scipy.special import expit

from pyblsm._data.passage import Passage
from pyblsm._nested.cases import Cases, Keys
from pyblsm._nested.scales import Scales

START, FIRST = 1, 2


def passage_of(sequences):
    codes = np.concatenate(sequences).astype(np.int32) + FIRST
    return Passage(codes, np.array([len(each) for each in sequences]))


def cases_of(sequences):
    cases = Cases.of(passage_of(sequences))
    return cases.take(np.concatenate(sequences) >= 0)


def keys_of(sequences, n_classes, order):
    return Keys.of_histories(cases_of(sequences), n_classes, order)


def histories(sequences, order):
    """Codes, newest first."""
    padded = [[START] * order + [s + FIRST for s in each] for each in sequences]
    rows = [each[t - order : t][::-1] for each in padded for t in range(order, len(each))]
    return np.array(rows, int).reshape(len(rows), order)


def paths(tree):
    """By symbol: its list of (fork, whether it goes right)."""
    return [
        [
            (f, rank >= tree.middle[f])
            for f, (low, high, _) in enumerate(tree.forks)
            if low <= rank < high
        ]
        for rank in tree.rank_of
    ]


def random_scales(keys, n_forks, rng):
    order = np.log(1 / np.arange(1, keys.order + 2)) + rng.normal(0, 0.3, keys.order + 1)
    own, carry = rng.normal(0, 0.2, (2, keys.n_codes))
    return Scales(order, own, carry, rng.normal(0, 0.3, n_forks), keys.factor_depth)


def covariance(a, b, scales, fork):
    """Of the logits after two sets of histories."""
    factored = np.arange(a.shape[1]) < scales.factor_depth
    carried = np.cumsum(scales.carry[a] * factored, axis=1) - scales.carry[a] * factored
    variances = np.exp(
        2 * (scales.order[1:] + scales.own[a] * factored + carried + scales.fork[fork])
    )
    shared = np.cumprod(a[:, None] == b[None], axis=2)
    return np.exp(2 * scales.order[0]) + (shared * variances[:, None]).sum(axis=2)


def mean_logistic(mean, variance):
    nodes = np.linspace(-10, 10, 4001)
    weights = np.exp(-(nodes**2) / 2)
    logits = np.asarray(mean)[..., None] + np.sqrt(variance)[..., None] * nodes
    return expit(logits) @ weights / weights.sum()
