"""The nested model as users meet it."""

import tracemalloc
import warnings

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

import pyblsm
from pyblsm import ConvergenceWarning, NestedSequenceModel, SequenceModel
from pyblsm._estimators.base import fit_of
from pyblsm._nested import choices, fitting
from pyblsm._support import limits

from oracle import interrupted_after

HMM = pyblsm.datasets.make_hmm(200, 21, random_state=0)
pytestmark = pytest.mark.filterwarnings("error::pyblsm.ConvergenceWarning")


def fitted(data, order=10, sample_weight=None, **settings):
    model = NestedSequenceModel(order, random_state=0, **settings)
    return model.fit(data, sample_weight=sample_weight)


@pytest.fixture(params=[(), "auto", ("repeats", "recent", "position")], ids=["tree", "auto", "all"])
def effects(request):
    return request.param


def test_constant_data(effects):
    model = fitted("a" * 5000, alphabet="ab", effects=effects)
    assert 0.999 < model.predict_next("aaaaaaaaaaaa")[0] < 1


@pytest.mark.slow
def test_a_long_cycle(effects):
    cycle = np.tile(np.arange(3000), 6)
    scores = fitted(cycle, effects=effects).evaluate(cycle[20:3000], context=cycle[:20])
    assert scores.error_rate < 0.01 and scores.log_loss < (
        2 if effects else 0.4
    )  # guessing scores 8


@pytest.mark.parametrize(("n_classes", "order"), [(2, 10), (30, 10), (4, 300), (3, 0)])
def test_noise_costs_little(effects, n_classes, order):
    train, test = np.random.default_rng(0).integers(n_classes, size=(2, 8000))
    loss = fitted(train, order, effects=effects).evaluate(test).log_loss
    assert loss == pytest.approx(np.log(n_classes), rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("effects", [(), "auto"])
def test_a_huge_alphabet_needs_no_table_of_it(effects):
    rng = np.random.default_rng(0)
    pairs = rng.permutation(80_000).reshape(-1, 2)
    data = pairs[np.concatenate([rng.permutation(40_000) for _ in range(4)])].ravel()
    model = fitted(data.reshape(-1, 100), 2, effects=effects)
    tracemalloc.start()
    test = pairs[:3000].ravel()
    assert np.mean(model.predict(test)[1::2] == test[1::2]) > 0.95
    assert model.evaluate(test).log_loss < 0.62 * np.log(80_000)
    assert len(model.generate(2000)) == 2000 and len(model.rules(5)) == 5
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**29  # a table of the test cases alone would take 3.6 GiB


@pytest.mark.slow
def test_declared_symbols_that_never_occur_take_little(effects):
    model = fitted(HMM, alphabet=range(5000), effects=effects)
    rows = model.predict_proba(HMM[:2])
    assert rows.min() > 0 and rows[:, [1, 2]].sum(axis=1).min() > 0.99


@pytest.mark.parametrize("weights", [(1e-3,) * 3, (5e8, 1e9, 1e8), (1e-3, 1e9, 1), (5e6, 1e7, 1e6)])
def test_extreme_weights(effects, weights):
    journeys = [["ad", "mail", "buy"], ["ad", "quit"], ["search", "mail", "quit"]]
    model = fitted(journeys, 3, weights, end=True, effects=effects)
    search, share = list(model.classes_).index("search"), weights[2] / sum(weights)
    low, high = model.predict_interval(journeys[2:])[0, search]
    assert low < share < high and (high - low < 1e-3 or sum(weights) < 1)


def test_a_weight_is_so_many_copies(effects):
    weights = np.random.default_rng(0).integers(4, size=len(HMM))
    weighted, copied = (
        fitted(HMM, 4, weights, effects=effects),
        fitted(HMM.repeat(weights, 0), 4, effects=effects),
    )
    np.testing.assert_allclose(weighted.predict_proba(HMM), copied.predict_proba(HMM), atol=5e-3)


def test_threads_change_nothing(effects, any_shards, monkeypatch):
    monkeypatch.setattr(choices, "_THREADED_CHOICES", 1)
    monkeypatch.setattr(choices, "_SHORTEST_SEGMENT", 64)
    data = np.random.default_rng(0).zipf(1.4, (100, 40)) % 300
    one, three = (fitted(data, 3, n_jobs=n, effects=effects) for n in (1, 3))
    np.testing.assert_array_equal(one.predict_proba(data[:9]), three.predict_proba(data[:9]))


def test_it_works_with_scikit_learn():
    search = GridSearchCV(NestedSequenceModel(effects=(), random_state=0), {"order": [0, 4]}, cv=2)
    model = search.fit(HMM).best_estimator_
    assert model.order == 4 and model.effects_ == ()


def test_it_warns_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_SWEEPS", 3)
    with pytest.warns(ConvergenceWarning, match="has not converged after 3 sweeps"):
        fitted(HMM, effects=())


def test_it_shows_progress(capsys):
    fitted(HMM, progress=True)
    assert "sweeps" in capsys.readouterr().err


def test_ctrl_c_stops_it_and_keeps_the_earlier_fit():
    model = fitted(HMM, 12, effects=())
    before, large = fit_of(model), np.random.default_rng(0).integers(4, size=3_000_000)
    with interrupted_after(0.3):
        model.fit(large)
    assert fit_of(model) is before


def test_what_cannot_fit_is_refused(monkeypatch):
    data = np.random.default_rng(0).integers(500, size=200_000)
    monkeypatch.setattr(limits, "machine_memory", lambda: 30_000_000)
    with pytest.raises(ValueError, match=r"200,000 cases would need .* lower order"):
        fitted(data, effects=())
    with pytest.raises(ValueError, match=r"500 classes.*NestedSequenceModel needs far less"):
        SequenceModel(2).fit(data)


@pytest.mark.parametrize(
    "name", ["loo", "groups", "top_patterns", "resume", "scales_", "n_groups_"]
)
def test_what_it_lacks_is_said_to_be_the_other_models(name):
    with pytest.raises(AttributeError, match=f"no {name}, which is SequenceModel's"):
        getattr(NestedSequenceModel(), name)


@pytest.fixture(scope="module")
def planted():
    """After 2 0, a 3 mostly comes. The symbol before a 1 never matters."""
    rng, codes = np.random.default_rng(0), [0, 0]
    for _ in range(12_000):
        codes.append(3 if codes[-2:] == [2, 0] and rng.random() < 0.8 else int(rng.integers(4)))
    return fitted(np.reshape(codes[2:], (40, -1)), 4, effects=())


def test_rules_find_a_planted_pattern(planted):
    top = planted.rules(3).iloc[0]
    assert (top["pattern"], top["class"], top["clear"], top["n_sequences"]) == ((2, 0), 3, True, 40)
    assert top["probability"] == pytest.approx(0.85, abs=0.04)
    assert top["baseline"] == pytest.approx(0.25 + 0.6 * 0.24, abs=0.03)
    assert not planted.rules(10, min_order=3)["clear"].any()


def test_the_summary_and_the_factors_find_it_too(planted):
    added = planted.summary()["sd"]
    assert list(added.index) == [f"order {o}" for o in (1, 2, 3, 4)]
    assert added["order 2"] > 5 * added["order 3"]
    factors = planted.symbol_factors()
    assert factors["carry"].idxmax() == 0 and list(factors.index) == [0, 1, 2, 3, pyblsm.START]


def test_the_symbol_tree_covers_every_symbol_once():
    with warnings.catch_warnings(action="ignore"):
        model = fitted("abracadabra" * 20, 2)
    assert model.symbol_tree(0).iloc[0].tolist() == ["", 1, 5, tuple("abrcd")]
    leaves = model.symbol_tree(9).set_index("symbols")
    assert sorted(leaves.index) == [(s,) for s in "abcdr"]
    assert leaves["share"][[("a",)]].item() == pytest.approx(5 / 11)
    assert sum(0.5 ** leaves["path"].str.len()) == 1
