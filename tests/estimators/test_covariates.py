"""How the estimators take covariates and effects."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

from pyblsm import ContextClassifier, InteractionClassifier, SequenceModel, plots

RNG = np.random.default_rng(0)
PEOPLE = pd.DataFrame({"sex": ["f", "$m$"] * 30, "age": RNG.normal(40, 10, 60)})
LIVES = [
    list(RNG.choice(list("abc"), 12, p=[0.8, 0.1, 0.1] if n % 2 else [0.1, 0.1, 0.8]))
    for n in range(60)
]


@pytest.fixture(scope="module")
def model():
    model = SequenceModel(3, effects=["position", "recent", "lags"], random_state=0)
    return model.fit(LIVES, covariates=PEOPLE)


def test_rows_for_sequences_and_for_symbols_agree(model):
    by_symbol = PEOPLE.loc[PEOPLE.index.repeat(12)]
    other = sklearn.clone(model).fit(LIVES, covariates=by_symbol)
    assert model.sampler_ == "ep"
    assert_array_equal(
        model.predict_proba(LIVES, covariates=by_symbol),
        other.predict_proba(LIVES, covariates=PEOPLE),
    )


@given(st.lists(st.sampled_from(["a", "b", "c", None]), min_size=2, max_size=20), st.data())
def test_a_context_counts_as_the_sequences_opening(model, sequence, data):
    cut, row = data.draw(st.integers(1, len(sequence) - 1)), PEOPLE[:1]
    whole = model.predict_proba([sequence], covariates=row)
    rest = model.predict_proba([sequence[cut:]], context=[sequence[:cut]], covariates=row)
    assert_allclose(rest, whole[cut:], atol=1e-5)
    assert_allclose(model.predict_next([sequence[:cut]], covariates=row), whole[cut], atol=1e-5)


def test_numbers_are_reported_in_their_own_units(model):
    months = sklearn.clone(model).fit(LIVES, covariates=PEOPLE.assign(age=12 * PEOPLE["age"] + 7))
    years, months = (m.covariate_effects().query("covariate == 'age'") for m in (model, months))
    assert_allclose(years[["median", "upper"]], 12 * months[["median", "upper"]], atol=1e-5)
    assert years["after"].tolist()[:3] == [None] * 3


def test_missing_values_have_no_effect_and_new_levels_an_unknown_one(model):
    rows = pd.DataFrame({"sex": [None, "F ", "f"], "age": [None, PEOPLE["age"].mean(), None]})
    with pytest.warns(UserWarning, match=r"training lacks \('F '\).* against 'f'\."):
        missing, new, known = model.predict_proba([["a"]] * 3, covariates=rows)
        widths = np.diff(model.predict_interval([["a"]] * 3, covariates=rows))
    assert_allclose(missing, new, atol=0.06)
    assert (widths[1] > 2 * widths[0]).all()
    assert known[2] > missing[2] + 0.1


@pytest.mark.slow
def test_generate_follows_the_covariates(model):
    for number, usual in enumerate("ca"):
        row = PEOPLE[number : number + 1]
        drawn = [model.generate(2, covariates=row, random_state=seed) for seed in range(200)]
        share = np.mean([sequence[0] == usual for sequence in drawn])
        assert share == pytest.approx(model.predict_next(covariates=row).max(), abs=4 * 0.035)


def test_it_is_saved_whole(model):
    again = pickle.loads(pickle.dumps(model))
    assert_array_equal(*(m.predict_interval(LIVES, covariates=PEOPLE) for m in (model, again)))
    pd.testing.assert_frame_equal(model.covariate_effects(), again.covariate_effects())
    assert again.loo() == model.loo()
    assert_array_equal(again.log_likelihood_, model.log_likelihood_)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(
    "column", [[1.0] * 60, ["x"] * 60, [None] * 60, [True, False] * 30, [0] * 59 + [1e99]]
)
def test_odd_columns_fit(order, column):
    frame = pd.DataFrame({"odd": column})
    model = SequenceModel(order, effects=["lags"]).fit(LIVES, covariates=frame)
    assert model.evaluate(LIVES, covariates=frame).log_loss < 1
    assert np.isfinite(model.covariate_effects()["upper"].to_numpy(float)).all()


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (None, "absent: 'sex', 'age'"),
        (PEOPLE[["sex"]], "absent: 'age'"),
        (PEOPLE.assign(x=1), "extra covariates 'x'"),
        (PEOPLE[["age", "sex"]], "another order"),
        (PEOPLE[:7], "has 7 rows"),
        (PEOPLE.assign(sex=1), "was the levels"),
        (PEOPLE.assign(age="old"), "was numeric"),
        (PEOPLE.assign(age=np.inf), "infinite"),
    ],
)
def test_other_columns_are_refused(model, frame, message):
    with pytest.raises(ValueError, match=message):
        model.predict_proba(LIVES, covariates=frame)


@pytest.mark.parametrize(
    ("settings", "frame", "message"),
    [
        ({}, PEOPLE.assign(id=list(map(str, range(60)))), "looks like an id"),
        ({}, PEOPLE[::-1], "misaligned"),
        ({}, PEOPLE.assign(age=[1, "?"] * 30), "mixes numbers"),
        ({"sampler": "hybrid"}, PEOPLE, "takes no covariates"),
        ({"prior": "cauchy"}, PEOPLE, "Gaussian family"),
        ({"effects": ["age"]}, None, "must list some of"),
    ],
)
def test_bad_fits_are_refused(settings, frame, message):
    with pytest.raises(ValueError, match=message):
        SequenceModel(1, **settings).fit(pd.DataFrame(LIVES), covariates=frame)


def test_interactions_take_none():
    with pytest.raises(ValueError, match="add them to the other columns"):
        InteractionClassifier().fit(LIVES, PEOPLE["sex"], covariates=PEOPLE)


def test_metadata_routing():
    data = {"covariates": PEOPLE, "sample_weight": np.arange(60) % 3}
    requests, expected = dict.fromkeys(data, True), []
    for train, test in KFold(2).split(LIVES):
        fitted, scored = (
            {name: each.take(rows) for name, each in data.items()} for rows in (train, test)
        )
        model = SequenceModel(1).fit(np.take(LIVES, train, 0), **fitted)
        expected.append(model.score(np.take(LIVES, test, 0), **scored))
    with sklearn.config_context(enable_metadata_routing=True):
        model = SequenceModel(1).set_fit_request(**requests).set_score_request(**requests)
        assert_allclose(cross_val_score(model, LIVES, cv=2, params=data), expected)
        classifier = ContextClassifier().set_fit_request(**requests).set_score_request(**requests)
        search = GridSearchCV(classifier, {"order": [0]}, cv=2, error_score="raise")
        assert search.fit(LIVES, PEOPLE["sex"], **data).best_score_ == 1


def test_plots(model):
    ax = plots.covariates(model, 1, ax=Figure().subplots())
    assert ax.get_yticklabels()[0].get_text() in ("sex = f → a", "sex = f → c")
    row = model.covariate_effects().query("value == 'f'")
    assert ax.lines[0].get_xdata()[0] in row["median"].tolist()
    ax = plots.covariates(model, 3, only=["position"], ax=Figure().subplots())
    assert all(label.get_text().startswith("position = ") for label in ax.get_yticklabels())
    with pytest.raises(ValueError, match="Choose from those"):
        plots.covariates(model, only=["height"])
    ax = plots.surprise(model, LIVES[0], covariates=PEOPLE[:1], ax=Figure().subplots())
    assert ax.lines[0].get_ydata().mean() == pytest.approx(
        -model.score(LIVES[0], covariates=PEOPLE[:1])
    )
    ax = plots.calibration(model, LIVES, covariates=PEOPLE, bins=2, ax=Figure().subplots())
    assert_allclose(*ax.lines[0].get_data(), atol=0.05)
    assert plots.tree(model, 2, ax=Figure().subplots()).patches
