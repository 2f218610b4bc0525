"""Bad parameters and unusable data get an error that names the cause."""

import pytest

from pyblsm import ContextClassifier, Fixed, InverseGamma, LogNormal, Prior, SequenceModel

from oracle import QUICK


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("order", value) for value in (-1, 2.5, None, True, 10**9)],
        *[("prior", value) for value in ("laplace", None, Fixed(1), Prior("cauchy", Fixed([1])))],
        *[("alphabet", value) for value in ("aab", 3, {"a", "b"}, ["a", "b", None], ["a", "c"])],
        *[("n_jobs", value) for value in (0, 1.5)],
        *[("random_state", value) for value in (-1, "seed")],
        *[("max_memory", value) for value in (0, "1G", float("nan"))],
        ("sampler", "gibbs"),
        ("compress", "no"),
        ("chains", 0),
        ("warmup", -1),
        ("draws", 0),
        ("thin", 0),
        ("progress", "yes"),
        ("tokens", "words"),
    ],
)
def test_invalid_parameters(name, value):
    with pytest.raises(ValueError, match=name):
        SequenceModel(**{**QUICK, name: value}).fit("abab")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Prior("student"), "family"),
        (lambda: Prior("cauchy", 1.0), "scales"),
        (lambda: Prior("cauchy", intercept_scale=0), "intercept_scale"),
        (lambda: LogNormal(float("nan"), 1), "median"),
        (lambda: LogNormal(1, 0), "spread"),
        (lambda: LogNormal([1, 2], 1, decay=1), "decay"),
        (lambda: InverseGamma(-1, 1), "shape"),
        (lambda: InverseGamma(1, "1"), "mode"),
        (lambda: Fixed([1, float("inf")]), "value"),
    ],
)
def test_invalid_priors(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([], [], "empty"),
        ([[1], [2]], [0, 0], r"only one class.*classes="),
        ([[1], [2]], [0, 1, 0], "2 rows but y has 3"),
        ([[1], [2, 1]], [0, 1], "row 1 of X has 2 columns"),
        (["ab", "ba"], [0, 1], "2-D"),
        ([[1], [2]], [0.5, 1.5], "continuous"),
        ([[1], [2]], None, "requires y"),
    ],
)
def test_unusable_tables(X, y, message):
    with pytest.raises(ValueError, match=message):
        ContextClassifier(**QUICK).fit(X, y)


def test_wrong_number_of_columns():
    with pytest.raises(ValueError, match="order is 3, but X has only 2"):
        ContextClassifier(3, **QUICK).fit([[1, 1], [2, 1]], [0, 1])
    with pytest.raises(ValueError, match=r"X has 3 features, but .* expecting 2"):
        ContextClassifier(1, **QUICK).fit([[1, 1], [2, 1]], [0, 1]).predict([[1, 1, 1]])


def test_one_class_fits_when_others_are_declared():
    with pytest.warns(UserWarning, match="not sorted"):
        model = ContextClassifier(classes=["b", "a"], **QUICK).fit([[1]] * 20, ["a"] * 20)
    assert model.classes_.tolist() == ["b", "a"]
    assert 0 < model.predict_proba([[1]])[0, 0] < 0.1
