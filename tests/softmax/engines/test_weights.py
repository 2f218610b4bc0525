"""A weight of w counts as w copies, in every engine."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pyblsm import ContextClassifier, InteractionClassifier, Prior, SequenceModel

from oracle import (
    FITS,
    HYPERPRIORS,
    QUICK,
    X_NEW,
    X,
    Y,
    assert_agrees,
    assert_same_draws,
    importance_sample,
    subsets,
    suffixes,
)

FRACTIONS = np.array([0.3, 0.05, 1.5, 0.6, 2.5, 0.2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "order", "patterns_of", "n_classes"),
    [
        (ContextClassifier, 3, suffixes, 2),
        (ContextClassifier, 3, suffixes, 3),
        (InteractionClassifier, 2, subsets, 2),
    ],
)
def test_samplers_are_exact_for_fractions(sampler, family, kind, order, patterns_of, n_classes):
    prior, y = Prior(family, HYPERPRIORS["log-normal"], intercept_scale=1), Y[n_classes]
    expected = importance_sample(
        prior, X, y, X_NEW, order, n_classes, patterns_of, 300_000, FRACTIONS
    )
    model = kind(order, prior=prior, sampler=sampler, chains=1, warmup=150, draws=2500, n_jobs=1)
    assert_agrees(model, X, y, X_NEW, expected, sample_weight=FRACTIONS)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_deterministic_fit_is_close_for_fractions(n_classes):
    prior, y = Prior("gaussian", HYPERPRIORS["fixed"], intercept_scale=1), Y[n_classes]
    means, errors = importance_sample(
        prior, X, y, X_NEW, 3, n_classes, suffixes, 200_000, FRACTIONS
    )
    model = ContextClassifier(prior=prior, sampler="ep").fit(X, y, sample_weight=FRACTIONS)
    found = model.predict_proba(X_NEW).ravel()
    assert_allclose(found, means[: len(found)], atol=0.02 + 4 * errors.max())


@pytest.mark.parametrize(("sampler", "family"), FITS)
@settings(max_examples=8)
@given(weights=st.lists(st.integers(0, 4), min_size=4, max_size=4).filter(any))
def test_whole_weights_are_repeats(sampler, family, weights):
    sequences = np.array([list("abca"), list("bbca"), list("aaab"), list("ccba")])
    shared = {"alphabet": "abc", "sampler": sampler, "prior": family, **QUICK}
    weighted = SequenceModel(2, **shared).fit(sequences, sample_weight=weights)
    repeated = SequenceModel(2, **shared).fit(sequences.repeat(weights, axis=0))
    assert_same_draws(weighted, repeated, sequences)
    pd.testing.assert_frame_equal(weighted.groups(), repeated.groups())
    scores = weighted.evaluate(sequences, sample_weight=weights)
    assert_allclose(scores, repeated.evaluate(sequences.repeat(weights, axis=0)))


def test_a_weight_of_zero_removes_the_case_and_its_symbols():
    sequences, weights = [list("abab"), list("xyz"), list("bba")], [1, 0, 2]
    model = SequenceModel(1, **QUICK).fit(sequences, sample_weight=weights)
    assert model.classes_.tolist() == ["a", "b"]
    assert model.evaluate(sequences, sample_weight=weights).n_cases == model.loo().n_cases == 10


@pytest.mark.parametrize(("sampler", "family"), FITS)
@pytest.mark.parametrize("size", [1e-300, 1e-9, 1e6, 1e9, 1e300])
@pytest.mark.filterwarnings("ignore:a weight counts as")
def test_any_finite_weight_fits_and_is_saved(sampler, family, size):
    model = ContextClassifier(sampler=sampler, prior=family, **QUICK | {"warmup": 200})
    model.fit(
        [[0], [0], [1], [1]], [0, 1, 0, 1], sample_weight=size * np.array([0.25, 0.75, 0.9, 0.1])
    )
    found = model.predict_proba([[0], [1]])[:, 1]
    assert_allclose(found, [0.75, 0.1] if size > 1 else 0.5, atol=0.01 if size > 1 else 0.45)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba([[0], [1]])[:, 1], found)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "is -1.0 for row 1"),
        ([1, np.nan, 1], "is nan for row 1"),
        ([1, None, 1], "is nan for row 1"),
        ([1, np.inf, 1], "finite"),
        ([0, 0, 0], "zero"),
        ([1, 1], "each of 3 rows"),
        (["a", "b", "c"], "must be numbers"),
        (pd.Series([1, 2, 3], [2, 1, 0]), "misaligned"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=message):
        ContextClassifier(**QUICK).fit(pd.DataFrame([0, 1, 0]), [0, 1, 1], sample_weight=weights)
