"""Groups, their original coefficients and the top patterns."""

import numpy as np
import pytest
from scipy import stats

from pyblsm import START, ContextClassifier, Fixed, Prior, SequenceModel

from oracle import QUICK


@pytest.fixture(params=["ab", "abc"])
def model(request, family):
    text = "".join(np.random.default_rng(0).choice(list(request.param), 40))
    return SequenceModel(6, prior=family, **QUICK).fit(text)


def test_shapes(model):
    n_classes = len(model.classes_)
    assert model.scales_.shape == (2, 10, 7)
    assert model.log_likelihood_.shape == (2, 10)
    np.testing.assert_allclose(model.scales_[..., 0], model.prior_.intercept_scale)
    draws = model.group_draws()
    assert draws.shape == (2, 10, model.n_groups_, n_classes)
    assert (draws[..., 0] == 0).all() == (n_classes == 2)
    np.testing.assert_array_equal(model.group_draws([3, 1]), draws[:, :, [3, 1]])


def test_split_coefficients_sum_to_their_group(model):
    for group, row in model.groups().iterrows():
        parts = model.split(group)
        assert parts.shape[2] == row.max_order - row.min_order + 1
        np.testing.assert_allclose(parts.sum(2), model.group_draws([group])[:, :, 0], atol=1e-9)
        np.testing.assert_array_equal(model.coefficient(row.pattern), parts[:, :, 0])


def test_split_coefficients_have_the_uncompressed_posterior(sampler, family):
    settings = {"prior": Prior(family, Fixed([2, 0.5, 1]), 1), "draws": 1000, "thin": 20}
    X, y = [list("abc")] * 6 + [list("xyz")], [1] * 6 + [0]
    fits = [
        ContextClassifier(compress=compress, sampler=sampler, random_state=0, **settings).fit(X, y)
        for compress in (True, False)
    ]
    for pattern in ("c", "bc", "abc"):
        assert stats.ks_2samp(*(fit.coefficient(pattern)[..., 1].ravel() for fit in fits))[1] > 1e-3


def test_an_unseen_pattern_comes_from_the_prior(family):
    model = SequenceModel(2, prior=family, draws=500, random_state=0).fit("abab")
    standardised = model.coefficient("bb")[..., 1] / model.scales_[..., 2]
    assert stats.kstest(standardised.ravel(), "norm" if family == "gaussian" else family)[1] > 1e-3
    np.testing.assert_array_equal(model.coefficient("bb"), model.coefficient(("b", "b")))
    assert not np.array_equal(model.coefficient("bb"), model.coefficient("aa"))


def test_top_patterns_are_the_clearest_centred_effects(model):
    table = model.top_patterns(10**6, level=0.5)
    draws = model.group_draws()
    bounds = np.quantile(draws - draws.mean(3, keepdims=True), [0.5, 0.25, 0.75], axis=(0, 1))
    expected = bounds[:, table.group, np.searchsorted(model.classes_, table["class"])]
    np.testing.assert_allclose(table[["median", "lower", "upper"]].T, expected, atol=1e-12)
    assert (np.diff(np.maximum(table.lower, -table.upper).clip(lower=0)) <= 0).all()
    assert len(table) == model.n_groups_ * (1 if len(model.classes_) == 2 else 3)
    assert table.pattern.tolist() == model.groups().pattern[table.group].tolist()


def test_a_planted_pattern_leads():
    X = np.random.default_rng(0).choice(list("abcd"), (800, 3))
    y = np.where(np.random.default_rng(1).random(800) < 0.3, "yes", "no")
    y[(X[:, 1] == "a") & (X[:, 2] == "b")] = "yes"
    top = ContextClassifier(random_state=0).fit(X, y).top_patterns(1).iloc[0]
    assert (top.pattern, top.label, top["class"]) == (("a", "b"), "ab", "yes")


def test_labels_are_readable():
    model = SequenceModel(3, **QUICK).fit([["to", "be", "or", "to", "be", "or"]])
    labels = dict(model.top_patterns(1000)[["pattern", "label"]].to_numpy())
    assert labels[()] == "(intercept)"
    assert labels[START, "to", "be"] == "<start> to be"
    assert {"␣", "\\n"} < set(SequenceModel(1, **QUICK).fit("a b\nc").top_patterns(99).label)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.split(-1), "row number"),
        (lambda m: m.split(10**6), "row number"),
        (lambda m: m.group_draws([0.5]), "row number"),
        (lambda m: m.group_draws(1), r"such as \[1\]"),
        (lambda m: m.coefficient("a" * 3), "model's order is 2"),
        (lambda m: m.coefficient(7), "tuple"),
        (lambda m: m.top_patterns(level=90), "between 0 and 1"),
        (lambda m: m.top_patterns(-1), "n must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(SequenceModel(2, **QUICK).fit("abba"))
