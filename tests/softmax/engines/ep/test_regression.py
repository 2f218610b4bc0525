"""Fits with covariates, against a sampler of the same model and against planted effects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, softmax

from pyblsm import ContextClassifier, Fixed, Prior
from pyblsm._softmax.engines.ep import coefficients, regression

from oracle import draw_responses

PRIOR = Prior("gaussian", Fixed(0.7, decay=0), intercept_scale=2)
LEVELS = np.array(["p", "q", "r"])


def simulate(n, n_classes, rng, scale=0.5):
    """Age overlaps the last symbol, and the group overlaps age."""
    X = rng.integers(2, size=(n, 2))
    age = 40 + 8 * X[:, 1] + 6 * rng.normal(size=n)
    group = np.digitize(age + 8 * rng.normal(size=n), [40, 48])
    by_age, by_group = (
        scale * rng.normal(size=(3, n_classes)) / age.std(),
        scale * rng.normal(size=(3, 3, n_classes)),
    )
    by_age[1:], by_group[1:] = by_age[1:] / 2, by_group[1:] / 2
    by_age -= by_age.mean(axis=1, keepdims=True)
    by_group -= by_group.mean(axis=1, keepdims=True)
    by_group -= by_group.mean(axis=2, keepdims=True)
    logits = 0.7 * rng.normal(size=(2, 2, n_classes))[X[:, 0], X[:, 1]]
    logits += (age - age.mean())[:, None] * (by_age[0] + by_age[1 + X[:, 1]])
    logits += by_group[0, group] + by_group[1 + X[:, 1], group]
    frame = pd.DataFrame({"age": age, "group": LEVELS[group]})
    planted = np.append(by_age, by_group)
    return X, draw_responses(softmax(logits, axis=1), rng), frame, planted


def design(X, frame):
    """A column for each coefficient of the uncompressed model, and its block; -1 is the tree."""
    last, age = np.eye(2)[X[:, 1]], frame["age"].to_numpy()
    tree = np.column_stack([np.full(len(X), 2), 0.7 * last, 0.7 * np.eye(4)[2 * X[:, 0] + X[:, 1]]])
    age = ((age - age.mean()) / age.std())[:, None]
    group = (frame["group"].to_numpy()[:, None] == LEVELS) - 1 / 3
    parts = [tree, age, age * last, group, np.hstack([group * last[:, :1], group * last[:, 1:]])]
    return np.hstack(parts), np.repeat(np.arange(-1, 4), [part.shape[1] for part in parts])


def hamiltonian_draws(columns, blocks, y, n_classes, rng, n_chains=60, n_steps=150):
    """Of the coefficients, for which each block's log scale is normal about log 0.3."""
    members, observed = blocks[:, None] == np.arange(4), np.eye(n_classes)[y]
    free = np.arange(n_classes) >= (n_classes == 2)

    def split(point):
        scales = np.exp((np.log(0.3) + 1.25 * point[:, :4]) @ members.T)[..., None] * free
        return scales, scales * point[:, 4:].reshape(n_chains, -1, n_classes)

    def density(point):
        scales, values = split(point)
        logs = log_softmax(columns @ values, axis=2)
        slopes = columns.T @ (observed - np.exp(logs))
        gradient = np.hstack(
            [
                1.25 * (slopes * values).sum(axis=2) @ members,
                (slopes * scales).reshape(n_chains, -1),
            ]
        )
        return (logs * observed).sum(axis=(1, 2)) - (point**2).sum(axis=1) / 2, gradient - point

    point, draws = 0.1 * rng.normal(size=(n_chains, 4 + len(blocks) * n_classes)), []
    for _ in range(n_steps):
        momentum, size = rng.normal(size=point.shape), rng.uniform(0.02, 0.08, (n_chains, 1))
        (log_density, gradient), moved = density(point), point
        energy = log_density - (momentum**2).sum(axis=1) / 2
        for _ in range(20):
            momentum = momentum + size / 2 * gradient
            moved = np.clip(moved + size * momentum, -20, 20)
            log_density, gradient = density(moved)
            momentum = momentum + size / 2 * gradient
        gain = log_density - (momentum**2).sum(axis=1) / 2 - energy
        point = np.where((gain > -rng.exponential(size=n_chains))[:, None], moved, point)
        draws.append(split(point)[1])
    return np.concatenate(draws[n_steps // 3 :])


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [2, 3])
def test_it_agrees_with_an_independent_sampler(n_classes):
    rng = np.random.default_rng(n_classes)
    X, y, frame, _ = simulate(200, n_classes, rng)
    model = ContextClassifier(prior=PRIOR, random_state=0).fit(X, y, covariates=frame)
    columns, blocks = design(X, frame)
    draws = hamiltonian_draws(columns, blocks, y, n_classes, rng)
    probabilities = softmax(columns @ draws, axis=2)
    gaps = model.predict_proba(X, covariates=frame) - probabilities.mean(axis=0)
    widths = np.diff(model.predict_interval(X, covariates=frame))[..., 0]
    widths /= np.diff(np.quantile(probabilities, [0.05, 0.95], axis=0), axis=0)[0]

    draws -= draws.mean(axis=2, keepdims=True)
    by_group = draws[:, blocks >= 2].reshape(len(draws), 3, 3, n_classes)
    by_group -= by_group.mean(axis=2, keepdims=True)
    by_age = draws[:, (blocks == 0) | (blocks == 1)] / frame["age"].std(ddof=0)
    effects = np.hstack([each.reshape(len(draws), -1) for each in (by_age, by_group)])
    table = model.covariate_effects()
    lower, median, upper = np.quantile(effects, [0.05, 0.5, 0.95], axis=0)
    ratios = (table["upper"] - table["lower"]) / (upper - lower)
    shifts = np.abs(table["median"] - median) / effects.std(axis=0)
    assert np.abs(gaps).mean() < 0.015  # predictions take each block's scale at one value
    assert 0.9 < np.median(widths) < 1.1
    assert shifts.max() < 0.25
    assert ratios.between(0.8, 1.25).all()


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [2, 4])
def test_intervals_cover_planted_effects(n_classes):
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        X, y, frame, planted = simulate(1000, n_classes, rng, scale=rng.lognormal(-1.2, 0.7))
        table = ContextClassifier(random_state=0).fit(X, y, covariates=frame).covariate_effects()
        covered.append((table["lower"] < planted) & (planted < table["upper"]))
    print(f"coverage {np.mean(covered):.3f}")
    assert 0.85 < np.mean(covered) < 0.95


def test_loo_agrees_with_refits(monkeypatch):
    monkeypatch.setattr(regression, "MAX_SCALE_STEP", 0)  # as loo holds the scales
    X, y, frame, _ = simulate(50, 3, np.random.default_rng(0), scale=1)
    model, losses = ContextClassifier(prior=PRIOR), []
    for weights in 1 - np.eye(len(X)):
        model.fit(X, y, covariates=frame, sample_weight=weights)
        losses.append(model.evaluate(X, y, covariates=frame, sample_weight=1 - weights).log_loss)
    model.fit(X, y, covariates=frame)
    optimism = np.mean(losses) - model.evaluate(X, y, covariates=frame).log_loss
    assert abs(model.loo().log_loss - np.mean(losses)) < optimism / 8


def test_thinning_faint_sites_changes_little(monkeypatch):
    X, y, frame, _ = simulate(2000, 5, np.random.default_rng(0), scale=2)
    exact = ContextClassifier(random_state=0).fit(X, y, covariates=frame)
    monkeypatch.setattr(coefficients, "EXACT_OPERATIONS", 0)
    thinned = ContextClassifier(random_state=0).fit(X, y, covariates=frame)
    bounds = [model.predict_interval(X, covariates=frame) for model in (exact, thinned)]
    assert 0 < np.abs(np.subtract(*bounds)).max() < 0.01


def test_whole_weights_are_repeats_with_the_adaptive_prior():
    rng = np.random.default_rng(0)
    X, y, frame, _ = simulate(100, 3, rng)
    weights = rng.integers(4, size=100)
    rows = np.arange(100).repeat(weights)
    weighted = ContextClassifier(prior="adaptive").fit(
        X, y, covariates=frame, sample_weight=weights
    )
    repeated = ContextClassifier(prior="adaptive").fit(
        X[rows], y[rows], covariates=frame.iloc[rows]
    )
    assert_allclose(
        *(m.predict_proba(X, covariates=frame) for m in (weighted, repeated)), atol=1e-4
    )
