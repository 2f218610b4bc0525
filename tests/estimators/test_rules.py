"""Rules against their definition, and against planted ones."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import rel_entr

from pyblsm import ContextClassifier, InteractionClassifier, SequenceModel, plots

from oracle import QUICK

ROWS = st.lists(st.lists(st.integers(0, 2), min_size=5, max_size=5), min_size=3, max_size=25)


@pytest.mark.parametrize("kind", ["ep", "slice", "interactions"])
@settings(max_examples=10)
@given(ROWS, st.booleans())
def test_rules_are_averages_of_predictions(kind, rows, compress):
    X, y, weights = np.array(rows)[:, :3], np.array(rows)[:, 3], np.array(rows)[:, 4] + 0.5
    estimator = InteractionClassifier if kind == "interactions" else ContextClassifier
    sampler = "hybrid" if kind == "interactions" else kind
    model = estimator(3, classes=range(3), sampler=sampler, compress=compress, **QUICK)
    predictions = model.fit(X, y, sample_weight=weights).predict_proba(X)

    def average(pairs):
        has = weights * np.all([X[:, column] == value for column, value in pairs], axis=0)
        return has.sum(), has @ predictions / has.sum()

    table = model.rules(1000)
    assert len(table) == model.n_groups_ - 1
    assert table["gain"].is_monotonic_decreasing
    for rule in table.to_dict("records"):
        pairs, k = rule["pattern"], rule["class"]
        if kind == "interactions":
            shorter = combinations(pairs, len(pairs) - 1)
        else:
            pairs = list(enumerate(pairs, 3 - len(pairs)))
            shorter = [pairs[1:]]
        n_cases, own = average(pairs)
        baseline = min((average(each)[1] for each in shorter), key=lambda q: rel_entr(own, q).sum())
        expected = n_cases, own[k], baseline[k], n_cases * rel_entr(own, baseline).sum()
        assert_allclose(
            [rule[name] for name in ("n_cases", "probability", "baseline", "gain")],
            expected,
            atol=1e-6,
        )
        assert own[k] - baseline[k] > (own - baseline).max() - 1e-6
        has = weights * np.all([X[:, column] == value for column, value in pairs], axis=0)
        assert rule["observed"] == pytest.approx(has @ (y == k) / n_cases)


def planted(n, seed, chance=0.9):
    """Noise over four letters, but for d after abc."""
    rng = np.random.default_rng(seed)
    text = list(rng.choice(list("abcd"), n))
    for i in range(3, n):
        if text[i - 3 : i] == list("abc"):
            text[i] = "d" if rng.random() < chance else rng.choice(list("abc"))
    return "".join(text)


@pytest.mark.parametrize("sampler", ["ep", "hybrid"])
def test_a_planted_rule_comes_first(sampler):
    model = SequenceModel(4, sampler=sampler, chains=2, draws=200, random_state=0)
    first, second = model.fit(planted(20_000, 0)).rules(2).to_dict("records")
    assert (first["label"], first["class"]) == ("abc", "d")
    assert first["lower"] < 0.9 < first["upper"] < first["lower"] + 0.25
    assert first["gain"] > 2 * second["gain"]


def test_chance_gives_small_gains():
    gains = [
        SequenceModel(5, sampler="ep").fit(planted(5000, seed, 0.25)).rules(1)["gain"][0]
        for seed in range(10)
    ]
    assert max(gains) < 5


def test_the_engines_intervals_agree():
    text, tables = planted(3000, 1, 0.8), []
    for sampler in ("ep", "hybrid"):
        model = SequenceModel(4, sampler=sampler, chains=2, draws=500, random_state=0).fit(text)
        tables.append(model.rules(1)[["lower", "probability", "upper"]])
    assert_allclose(*tables, atol=0.03)


def test_a_decisive_column_is_certain():
    X = np.random.default_rng(0).integers(2, size=(20_000, 2))
    model = ContextClassifier(sampler="ep").fit(X, X[:, 1])
    table = model.rules(2)
    assert (table["lower"] > 0.99).all()
    assert_allclose(table["baseline"], 0.5, atol=0.02)
    expected = model.groups().loc[model.top_patterns(3)["group"], ["max_order", "n_cases"]]
    assert model.top_patterns(3).iloc[:, -2:].to_dict("list") == expected.to_dict("list")


@pytest.mark.parametrize("sampler", ["ep", "hybrid"])
def test_order_zero_has_no_rules(sampler):
    assert SequenceModel(0, sampler=sampler, **QUICK).fit("abba").rules().shape == (0, 12)


def test_plots():
    model = SequenceModel(3, sampler="ep").fit(planted(10_000, 0))
    ax, table = plots.rules(model, 3, ax=Figure().subplots()), model.rules(3)
    assert ax.get_yticklabels()[0].get_text() == "abc → d"
    assert_allclose([line.get_xdata() for line in ax.lines], table[["probability", "baseline"]].T)
    ax = plots.tree(model, 4, ax=Figure().subplots())
    assert {label.get_text() for label in ax.get_yticklabels()} == {"(any)", *table["label"]}
    ax = plots.forecast(model, "ab", 4, ax=Figure().subplots())
    bands = [each.get_data().values - each.get_data().baseline for each in ax.patches]
    assert_allclose(np.transpose(bands), model.forecast("ab", 4))
