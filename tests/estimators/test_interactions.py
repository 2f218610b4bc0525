import json
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyblsm
from pyblsm import MISSING, InteractionClassifier, LogNormal, Prior
from pyblsm._estimators.base import fit_of

from oracle import (
    QUICK,
    assert_agrees,
    assert_same_draws,
    brute_force_groups,
    importance_sample,
    subsets,
)


@st.composite
def problems(draw):
    n_columns, n_values = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    row = st.lists(st.integers(0, n_values - 1), min_size=n_columns, max_size=n_columns)
    rows = draw(st.lists(row, min_size=3, max_size=14))
    return rows, draw(st.integers(0, n_columns + 1)), draw(st.integers(1, 3)), draw(st.booleans())


@given(problems())
def test_groups_equal_brute_force(problem):
    X, order, min_cases, compress = problem
    model = InteractionClassifier(order, classes=[0, 1], min_cases=min_cases, compress=compress)
    model.set_params(**QUICK | {"warmup": 0, "draws": 1}).fit(X, [0] * len(X))
    expected = [
        (sorted(run), len(cases))
        for cases, patterns in brute_force_groups(X, order, subsets).items()
        for run in ([patterns] if compress else [[pattern] for pattern in patterns])
        if len(cases) >= min_cases
    ]
    assert (model.n_groups_, model.n_patterns_) == (len(expected), sum(len(p) for p, _ in expected))
    found, grouping = [], fit_of(model).grouping
    training = fit_of(model).training
    for group, row in model.groups().iterrows():
        patterns = [training.decode_pattern(pattern) for pattern in grouping.patterns(group)]
        assert (row.pattern, row.min_order) == (patterns[0], len(patterns[0]))
        assert row.max_order == len(patterns[-1]) == max(map(len, patterns))
        assert grouping.find(training.encode_pattern(patterns[-1], grouping)) == group
        found.append((sorted(patterns), row.n_cases))
    assert sorted(found) == sorted(expected)


X = [[0, 0, 0], [0, 0, 0], [0, 0, 0], [1, 1, 0], [1, 1, 0], [1, 2, 1]]
Y = {2: [1, 1, 1, 0, 0, 1], 3: [2, 2, 2, 0, 0, 1]}
X_NEW = [[0, 0, 0], [0, 1, 1], [1, 0, 0], [0, 2, 2], [3, 3, 3]]  # the second is in three in part


@cache
def expected(prior, n_classes, min_cases):
    cases = Counter(pattern for row in X for pattern in subsets(row, 2))

    def with_coefficients(row, order):
        return [p for p in subsets(row, order) if min_cases == 1 or cases[p] >= min_cases]

    return importance_sample(prior, X, Y[n_classes], X_NEW, 2, n_classes, with_coefficients)


@pytest.mark.slow
@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize(("n_classes", "min_cases"), [(2, 1), (3, 1), (2, 2)])
def test_agrees_with_importance_sampling(sampler, family, n_classes, min_cases, compress):
    prior = Prior(family, LogNormal(0.8 if family == "gaussian" else 0.3, 0.5), intercept_scale=1)
    model = InteractionClassifier(
        prior=prior, sampler=sampler, compress=compress, min_cases=min_cases
    )
    model.set_params(chains=1, warmup=150, draws=1500)
    if family == "cauchy":  # values that cancel in the tails move slowly
        slowest = (n_classes, compress) == (3, False)
        model.set_params(thin={"slice": 10, "hybrid": 6}[sampler] if slowest else 3)
    assert_agrees(model, X, Y[n_classes], X_NEW, expected(prior, n_classes, min_cases))


@pytest.mark.slow
@pytest.mark.parametrize("compress", [True, False])
def test_matches_the_authors_package(shared, sampler, family, compress):
    reference = json.loads((shared / "reference" / "interactions.json").read_text())
    prior = Prior(family, LogNormal(median=0.5, spread=0.5, decay=1))
    model = InteractionClassifier(3, prior=prior, sampler=sampler, compress=compress, chains=2)
    model.set_params(draws=8000, random_state=0).fit(reference["X"], reference["y"])
    assert model.n_groups_ == reference["n_groups" if compress else "n_patterns"]
    assert model.n_patterns_ == reference["n_patterns"]
    gaps = np.abs(model.predict_proba(reference["X_new"]) - reference[family])
    assert gaps.mean() <= 0.006
    assert gaps.max() <= 0.04


def test_a_row_does_not_depend_on_the_others(family):
    model = InteractionClassifier(3, prior=family, **QUICK).fit(X, Y[3])
    alone = [model.predict_proba([row])[0] for row in X_NEW]
    np.testing.assert_array_equal(model.predict_proba(X_NEW), alone)


def test_split_and_coefficient(family):
    model = InteractionClassifier(3, prior=family, **QUICK).fit(X, Y[3])
    group = model.groups().pattern.tolist().index(((0, 0),))
    parts = model.split(group)
    assert parts.shape == (2, 10, 6, 3)
    np.testing.assert_allclose(parts.sum(axis=2), model.group_draws([group])[:, :, 0], atol=1e-9)
    np.testing.assert_array_equal(model.coefficient([(2, 0), (0, 0), (1, 0)]), parts[:, :, -1])
    assert model.coefficient([(0, 0), (1, 7)]).std() > 0
    for pattern in ([(0, 0), (0, 1)], [(9, 0)], [0, 1]):
        with pytest.raises(ValueError, match=r"\(column, value\) pairs"):
            model.coefficient(pattern)
    with pytest.raises(ValueError, match="min_cases=2"):
        model.set_params(min_cases=2).fit(X, Y[3]).coefficient([(1, 2)])


def test_column_names_and_missing_values_appear_in_the_top_patterns():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.choice(np.array(["a", "b", None]), (600, 4)), columns=list("wxyz"))
    y = (rng.random(600) < 0.2) | (frame.x.isna() & (frame.z == "b"))
    model = InteractionClassifier(prior="cauchy", chains=2, draws=200, random_state=0).fit(frame, y)
    top = model.top_patterns(1).iloc[0]
    assert top.pattern == (("x", MISSING), ("z", "b"))
    assert (top.label, top["class"]) == ("x=<missing> & z=b", True)


def test_countless_patterns_are_counted_and_not_listed():
    model = InteractionClassifier(50, **QUICK).fit([[0] * 50, [1] * 50], [0, 1])
    assert (model.n_groups_, model.n_patterns_) == (3, 2**51 - 1)
    assert np.isfinite(model.predict_log_proba([[0] * 25 + [1] * 25])).all()
    assert np.isfinite(model.coefficient([(column, 1) for column in range(30)])).all()
    with pytest.raises(ValueError, match="too many to list"):
        model.split(1)


@pytest.mark.parametrize("compress", [True, False])
def test_too_many_groups_stop_early(compress):
    table = np.random.default_rng(0).integers(3, size=(300, 60))
    model = InteractionClassifier(10, compress=compress, max_memory=10**6)
    with pytest.raises(ValueError, match="lower order or a higher min_cases"):
        model.fit(table, table[:, 0])


def test_saving_and_resuming(tmp_path, sampler, family):
    model = InteractionClassifier(min_cases=2, prior=family, sampler=sampler, **QUICK).fit(X, Y[3])
    model.save(tmp_path / "model.blsm")
    loaded = pyblsm.load(tmp_path / "model.blsm").resume(5)
    assert_same_draws(loaded, model.set_params(draws=15).fit(X, Y[3]), X_NEW)
