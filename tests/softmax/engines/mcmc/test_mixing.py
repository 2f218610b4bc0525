"""Overlapping groups mix on large data, and a fit warns when its groups' values do not."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats

from pyblsm import (
    ContextClassifier,
    ConvergenceWarning,
    Fixed,
    InteractionClassifier,
    LogNormal,
    Prior,
    SequenceModel,
)
from pyblsm._estimators.base import fit_of
from pyblsm._softmax.engines.mcmc import convergence

from oracle import QUICK

SEEDED = {"random_state": 0, "n_jobs": 1}


def one_column():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(20_000, 1))
    return X, rng.random(len(X)) < np.where(X[:, 0], 0.7, 0.3)


def four_columns(n_classes):
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(30_000, 4))
    logits = 0.7 * rng.normal(size=(3, n_classes))[X[:, 2]]
    logits += rng.normal(size=(3, 3, n_classes))[X[:, 0], X[:, 1]]
    return X, (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)


def worst_r_hat(model):
    draws = model.group_draws()[..., int(len(model.classes_) == 2) :]
    return array_stats.rhat(draws.transpose(2, 3, 0, 1)).max()


def test_one_column_agrees_with_the_same_model_as_a_tree(family):
    prior = Prior(family, LogNormal(0.5, 1), intercept_scale=5)
    ours, tree = (
        model(1, prior=prior, sampler="hybrid", **SEEDED).fit(*one_column())
        for model in (InteractionClassifier, ContextClassifier)
    )
    draws, expected = ours.coefficient([(0, 1)])[..., 1], tree.coefficient((1,))[..., 1]
    assert array_stats.rhat(draws) < 1.02
    for level in (0.05, 0.5, 0.95):
        errors = [array_stats.mcse(x, method="quantile", prob=level) for x in (draws, expected)]
        assert abs(np.quantile(draws, level) - np.quantile(expected, level)) < 4 * np.hypot(*errors)


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [2, 3])
def test_every_group_mixes_on_large_data(family, n_classes):
    with warnings.catch_warnings(action="error"):
        model = InteractionClassifier(2, prior=family, **SEEDED).fit(*four_columns(n_classes))
    assert worst_r_hat(model) < 1.05


@pytest.mark.parametrize("compress", [True, False])
def test_groups_mix_with_copied_and_constant_columns(family, compress):
    X, y = one_column()
    model = InteractionClassifier(2, prior=family, compress=compress, **SEEDED)
    assert worst_r_hat(model.fit(np.hstack([X, X, 0 * X]), y)) < 1.05


def test_groups_mix_when_a_rare_value_has_no_group(family):
    X, y = one_column()
    X[:3] = 2
    model = InteractionClassifier(1, prior=family, min_cases=5, **SEEDED)
    assert worst_r_hat(model.fit(X, y)) < 1.05


@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize("min_cases", [1, 4])
def test_a_partition_has_each_leaf_of_its_whole_once(compress, min_cases):
    rng = np.random.default_rng(0)
    X = rng.choice(3, size=(500, 4), p=[0.6, 0.38, 0.02])[:, [0, 1, 2, 3, 3]]
    model = InteractionClassifier(3, compress=compress, min_cases=min_cases, **QUICK)
    design = fit_of(model.fit(X, X[:, 0] > 0)).posterior.run.target.design
    leaves = np.split(design.members, design.end[:-1])
    for near, found in enumerate([design.partitions, design.near_partitions][:min_cases]):
        groups, end = found
        assert len(end) > 10
        for whole, *parts in np.split(groups, end[:-1]):
            assert whole not in parts
            assert (parts[-1] < 0) == near
            listed = np.concatenate([leaves[part] if part >= 0 else [~part] for part in parts])
            np.testing.assert_array_equal(np.sort(listed), leaves[whole])


@pytest.mark.parametrize("model", [InteractionClassifier, ContextClassifier])
@pytest.mark.parametrize("chains", [1, 4])
def test_values_that_do_not_mix_get_a_warning(model, chains):
    # The slice sampler has no trades, and with fixed scales only the values can show it.
    prior = Prior("gaussian", Fixed(1))
    with pytest.warns(ConvergenceWarning, match=r"converged: R-hat of group \d is"):
        model(1, prior=prior, sampler="slice", chains=chains, **SEEDED).fit(*one_column())


@pytest.fixture(scope="module")
def good_run():
    text = np.random.default_rng(0).integers(3, size=400)
    return fit_of(SequenceModel(4, sampler="hybrid", **SEEDED).fit(text)).posterior.run


def test_the_warning_names_the_group(good_run):
    assert convergence.verdict(good_run) == "converged"
    group = np.argsort(-good_run.target.design.cases_by_group())[2]
    jump = np.zeros_like(good_run.values[0])
    jump[0, group] = 100
    run = replace(good_run, values=tuple(values + jump for values in good_run.values))
    assert convergence.verdict(run).startswith(f"not converged: R-hat of group {group} is")


@pytest.mark.parametrize("n_stored", [1, 7, 8, 12, 25, 50, 100])
def test_few_stored_draws_raise_no_false_alarm(good_run, n_stored):
    assert convergence.trouble(good_run.thinned(n_stored * good_run.draw_bytes)) is None


def test_trades_do_not_depend_on_where_segments_end(family):
    X, y = four_columns(3)
    X[:3, 0] = 3
    settings = {"prior": family, "min_cases": 5, "chains": 1, "warmup": 40, **SEEDED}
    whole = InteractionClassifier(2, draws=30, **settings).fit(X, y)
    pieces = InteractionClassifier(2, draws=3, **settings).fit(X, y).resume(10).resume(17)
    np.testing.assert_array_equal(pieces.group_draws(), whole.group_draws())
