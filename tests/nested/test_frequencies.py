"""On small data of any shape, held-out log loss is never far above that of plain frequencies."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblsm import NestedSequenceModel

N_HELD_OUT = 2000


class Shape(NamedTuple):
    n_symbols: int
    n_cases: int
    length: int
    skew: float  # the exponent of Zipf's law
    stickiness: float
    missing: tuple[float, float]  # in training, and after
    is_declared: bool
    has_weights: bool
    has_covariates: bool
    from_start: bool
    effects: str | tuple
    seed: int


def on_a_log_scale(low, high):
    return st.integers(0, 20).map(lambda step: round(low * (high / low) ** (step / 20)))


SHAPES = st.builds(
    Shape,
    on_a_log_scale(2, 2000),
    on_a_log_scale(10, 5000),
    st.sampled_from([5, 50, 5000]),
    st.sampled_from([0, 1, 2.5]),
    st.sampled_from([0, 0.5, 0.9]),
    st.sampled_from([(0, 0), (0, 0.2), (0.2, 0.2)]),
    *[st.booleans()] * 4,
    st.sampled_from(["auto", ()]),
    st.integers(0, 1000),
)


def draw_sequences(shape, n_cases, missing, rng):
    """A symbol is the last one again, or else a fresh draw. -1 is missing."""
    shares, length = np.arange(1.0, shape.n_symbols + 1) ** -shape.skew, min(shape.length, n_cases)
    symbols = rng.choice(shape.n_symbols, (n_cases // length, length), p=shares / shares.sum())
    newest = np.where(rng.random(symbols.shape) < shape.stickiness, 0, np.arange(length))
    symbols = np.take_along_axis(symbols, np.maximum.accumulate(newest, axis=1), axis=1)
    return np.where(rng.random(symbols.shape) < missing, -1, symbols)


def losses(shape):
    """The model's, and that of the training counts plus a half."""
    rng = np.random.default_rng(shape.seed)
    train = draw_sequences(shape, shape.n_cases, shape.missing[0], rng)
    train[0, :2] = 0, 1  # a model needs two classes
    test = draw_sequences(shape, N_HELD_OUT, shape.missing[1], rng)
    weights = rng.integers(1, 4, len(train)) if shape.has_weights else np.ones(len(train))
    by_case = np.broadcast_to(weights[:, None], train.shape)[train >= 0]
    counts = np.bincount(train[train >= 0], by_case, shape.n_symbols)
    is_known = (counts > 0) | shape.is_declared
    test = np.where(is_known[test], test, -1)
    test[0, 0] = 0

    def inputs(symbols):
        n, sequences = len(symbols), np.where(symbols < 0, None, symbols).tolist()
        frame = pd.DataFrame({"income": rng.lognormal(0, 2, n), "site": rng.choice(["a", "b"], n)})
        return {"sequences": sequences} | ({"covariates": frame} if shape.has_covariates else {})

    alphabet = range(shape.n_symbols) if shape.is_declared else None
    model = NestedSequenceModel(effects=shape.effects, alphabet=alphabet, n_jobs=1, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # such as that the symbols look like ids
        model.fit(**inputs(train), sample_weight=weights)
        found = model.evaluate(**inputs(test), from_start=shape.from_start).log_loss
    smoothed = (counts + 0.5) * is_known
    return found, -np.log(smoothed[test[test >= 0]] / smoothed.sum()).mean()


def check(shape):
    found, plain = losses(shape)
    assert found < 1.15 * plain + 6 / np.sqrt(shape.n_cases)


@settings(max_examples=15)
@given(SHAPES)
def test_it_is_never_far_worse(shape):
    check(shape)


@pytest.mark.slow
def test_by_how_much_it_can_be_worse():
    rng, rows = np.random.default_rng(0), []

    def pick(*options):
        return options[rng.integers(len(options))]

    for seed in range(1000):
        sizes = round(2 * 1000 ** rng.random()), round(10 * 500 ** rng.random()), pick(5, 50, 5000)
        habits = pick(0, 1, 2.5), pick(0, 0.5, 0.9), pick((0, 0), (0, 0.2), (0.2, 0.2))
        shape = Shape(*sizes, *habits, *(rng.random(4) < 0.5).tolist(), pick("auto", ()), seed)
        rows.append((shape.n_cases, shape.has_weights, *losses(shape)))
    n_cases, has_weights, found, plain = np.transpose(rows)
    sizes = pd.cut(n_cases, [9, 99, 999, 5000])
    excess = pd.Series(found - plain).groupby([sizes, has_weights], observed=True)
    print(excess.quantile([0.5, 0.95, 1]).unstack().round(2))
    print(f"within the bound: {np.mean(found < 1.15 * plain + 6 / np.sqrt(n_cases))}")
    assert np.mean(found < 1.15 * plain + 6 / np.sqrt(n_cases)) >= 0.995
    assert (found < 1.5 * plain + 6 / np.sqrt(n_cases)).all()
