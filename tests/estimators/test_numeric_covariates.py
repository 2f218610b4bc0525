"""Outliers, long tails and the limit on levels, in both models."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from pyblsm import ContextClassifier, NestedSequenceModel, SequenceModel, plots
from pyblsm._data import covariates
from pyblsm._data.knots import find_knots
from pyblsm._estimators.base import fit_of
from pyblsm._softmax.training import terms

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
Z, U = RNG.normal(size=600), RNG.random(600)
SYMBOLS = (RNG.random((600, 8)) < expit(2 * Z[:, None])).astype(int)
FIRST = np.arange(600) == 0


@pytest.fixture(params=[SequenceModel, NestedSequenceModel])
def model(request):
    return request.param(1, effects=(), n_jobs=1, random_state=0)


def column(values):
    return pd.DataFrame({"x": values})


def loss(model, values):
    model.fit(SYMBOLS[:300], covariates=column(values[:300]))
    return model.evaluate(SYMBOLS[300:], covariates=column(values[300:])).log_loss


@pytest.mark.parametrize(
    "values",
    [np.where(FIRST, 999, Z), np.where(FIRST, -1e99, Z), np.exp(10 + 2 * Z), -np.exp(3 * Z), Z**5],
    ids=["typo", "huge", "incomes", "debts", "two tails"],
)
def test_far_values_cost_little(model, values):
    assert loss(model, values) < 1.04 * loss(model, Z)


@pytest.mark.parametrize("share", [0.1, 0.6])
def test_a_code_for_unknown_is_as_good_as_a_missing_value(model, share):
    coded, blank = (loss(model, np.where(share > U, code, Z)) for code in (999, np.nan))
    assert coded < 1.02 * blank


def test_a_wild_new_value_counts_as_missing(model):
    model.fit(SYMBOLS, covariates=column(Z))
    with pytest.warns(UserWarning, match="'x' has values far beyond.* 999.* Check its units"):
        wild = model.predict_next(covariates=column([999]))
    assert_array_equal(wild, model.predict_next(covariates=column([np.nan])))
    far, near = (model.predict_next(covariates=column([x]))[1] for x in (6, 3))
    assert far > near


@pytest.mark.parametrize("n", [100, 5000])
def test_ordinary_columns_stay_one_line(n):
    rng = np.random.default_rng(n)
    rare = rng.random(n) < 0.1
    ordinary = [rng.normal(size=n), rng.random(n), rare, ~rare, rare * rng.normal(50, 5, n)]
    ordinary += [rng.poisson(0.2, n), rng.poisson(30, n), rng.geometric(0.3, n)]
    ordinary += [rng.exponential(size=n), rare * rng.exponential(size=n), np.arange(n) == 0]
    for values in ordinary:
        low, high = find_knots(values.astype(float), None)
        assert low < values.min() and values.max() < high


def test_weights_are_copies(model):
    values, counts = np.exp(2 * Z[:200]), np.where(Z[:200] > 0.5, 4, 1)
    model.fit(SYMBOLS[:200], sample_weight=counts, covariates=column(values))
    knots = fit_of(model).training.covariates[0].knots
    weighted = model.predict_proba(SYMBOLS[:20], covariates=column(values[:20]))
    model.fit(SYMBOLS[:200].repeat(counts, 0), covariates=column(values.repeat(counts)))
    assert fit_of(model).training.covariates[0].knots == knots != find_knots(values, None)
    copied = model.predict_proba(SYMBOLS[:20], covariates=column(values[:20]))
    assert_allclose(weighted, copied, atol=0.02)


@pytest.mark.parametrize("has_knots", [True, False])
def test_a_saved_model_keeps_its_knots_or_their_lack(model, has_knots, monkeypatch):
    frame = column(np.exp(2 * Z))
    with monkeypatch.context() as patch:
        if not has_knots:  # as earlier releases fitted
            patch.setattr(covariates, "find_knots", lambda *_: ())
        model.fit(SYMBOLS, covariates=frame)
    again = pickle.loads(pickle.dumps(model))
    assert_array_equal(*(m.predict_proba(SYMBOLS, covariates=9 * frame) for m in (model, again)))


def test_knots_out_of_order_are_refused():
    model = SequenceModel(0).fit(SYMBOLS, covariates=column(Z))
    training = fit_of(model).training
    vars(training)["covariates"] = (replace(training.covariates[0], knots=(1.0, 0.0)),)
    with pytest.raises(ValueError, match="knots"):
        pickle.loads(pickle.dumps(model))


def test_effects_are_by_range_and_in_the_users_units():
    values = np.where(FIRST, 99999, 50 + 10 * Z)
    model = ContextClassifier(0).fit(SYMBOLS, SYMBOLS[:, 0], covariates=column(values))
    usual, far = model.covariate_effects().query("`class` == 1").itertuples()
    ends = [f"{end:.3g}" for end in (values.min(), values[1:].max())]
    assert [usual.value, far.value] == [" to ".join(ends), f"{ends[1]} to 100000"]
    assert usual.median == pytest.approx(2 / 10 / 2, rel=0.2)  # centred over two classes
    labels = plots.covariates(model, ax=Figure().subplots()).get_yticklabels()
    assert [a.get_text() for a in labels] == [f"x + 1 in {b.value} → 1" for b in (usual, far)]


def test_the_limit_is_counted_as_a_user_counts(model, monkeypatch):
    for module in (covariates, terms):
        monkeypatch.setattr(module, "MAX_FEATURES", 8)
    levels = {"shop": np.resize(list("abcde"), 600), "sex": U < 0.5}
    frame = column(np.exp(2 * Z)).assign(**levels)
    model.fit(SYMBOLS, covariates=frame)
    with pytest.raises(ValueError, match=r"9 levels in all, 5 of them in 'shop', .* limit is 8"):
        model.fit(SYMBOLS, covariates=frame.assign(age=U))
    with pytest.raises(ValueError, match="effects make 8 levels and the covariates have 8"):
        SequenceModel(1, effects=["position"]).fit(SYMBOLS, covariates=frame)
