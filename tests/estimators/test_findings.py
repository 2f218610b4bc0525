"""Data with nothing in it gives no findings, and planted ones are found within their intervals."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pyblsm
from pyblsm import ContextClassifier, NestedSequenceModel, SequenceModel, plots
from pyblsm._cli import main
from pyblsm._data.labels import history_label

from oracle import draw_responses


def softmax_model(order, **settings):
    return SequenceModel(order, sampler="ep", n_jobs=1, random_state=0, **settings)


def nested_model(order, effects=(), **settings):
    return NestedSequenceModel(order, effects=effects, n_jobs=1, random_state=0, **settings)


@pytest.fixture(params=[softmax_model, nested_model])
def make(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def two_groups(rng, n=200, length=10):
    """With no memory."""
    group = rng.random(n) < 0.5
    return group, 1 * (rng.random((n, length)) < 0.2 + 0.6 * group[:, None])


def individuals(rng, n=20, length=200):
    """They differ by chance, and have no memory."""
    shares = rng.dirichlet([4, 4, 4], n).repeat(length, axis=0)
    return draw_responses(shares, rng).reshape(n, length)


def test_what_covariates_explain_is_no_rule(make, rng):
    group, data = two_groups(rng, 100, 30)
    assert make(3).fit(data).rules(1)["clear"].item()
    rules = make(3).fit(data, covariates=pd.DataFrame({"g": group})).rules()
    assert rules["gain"].max() < 10 and not rules["clear"].any()


def test_what_the_position_explains_is_no_rule(make, rng):
    data = 1 * (rng.random((200, 24)) < 0.5 + 0.4 * np.sin(np.arange(24) / 3))
    assert make(3).fit(data).rules(1)["clear"].item()
    assert not make(3, effects=["position"]).fit(data).rules()["clear"].any()


def test_a_baseline_has_the_patterns_covariates_and_the_shorter_ones_histories(rng):
    X, dose = rng.integers(2, size=(400, 2)), rng.integers(2, size=400)
    X[:, 0] |= dose & (rng.random(400) < 0.7)
    y = 1 * (rng.logistic(size=400) < 2 * dose + 2 * X.prod(axis=1) - 2)
    model = ContextClassifier(random_state=0).fit(X, y, covariates=pd.DataFrame({"dose": dose}))
    for rule in model.rules(4).to_dict("records"):
        own, wider = (
            (X[:, 2 - len(p) :] == p).all(axis=1) for p in (rule["pattern"], rule["pattern"][1:])
        )
        pairs = (
            X[wider].repeat(own.sum(), axis=0),
            pd.DataFrame({"dose": np.tile(dose[own], wider.sum())}),
        )
        expected = model.predict_proba(pairs[0], covariates=pairs[1])[:, rule["class"]].mean()
        assert rule["baseline"] == pytest.approx(expected, abs=0.01)


def test_a_rule_of_a_few_individuals_is_not_clear(make, rng):
    data = rng.integers(3, size=(60, 60))
    data[:3] = np.tile([3, 4, 3, 0], 15)
    rules = make(2).fit(data).rules()
    assert rules["gain"][0] > 50 and rules["n_sequences"][0] == 3
    assert not rules["clear"][rules["n_sequences"] == 3].any()


@pytest.mark.slow
def test_rules_intervals_cover_the_share_among_all_individuals(make, rng):
    """Each individual follows a 4 by a 0 with a chance of its own, which is 0.6 on average."""
    covered = []
    for _ in range(150):
        data, chances = rng.integers(3, size=(25, 40, 2)), rng.beta(6, 4, (25, 1))
        data[..., 1] = np.where(data[..., 0] == 2, rng.random((25, 40)) > chances, data[..., 1] % 2)
        data[..., 0] += 2
        rule = make(1).fit(data.reshape(25, -1)).rules(6).set_index("label").loc["4"]
        covered.append(rule["lower"] < [0.6, 0.4][rule["class"]] < rule["upper"])
    assert 0.83 < np.mean(covered) < 0.97  # 0.9, give or take 0.024


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 1])
def test_a_meaningless_label_has_no_effect(rng, n):
    excluded, labels = [], pd.DataFrame({"g": np.tile(["a", "b"], 10).repeat(200)})
    for _ in range(30):
        model = softmax_model(2).fit(individuals(rng).reshape(n, -1), covariates=labels)
        table = model.covariate_effects().query("after.isna() and value == 'a'")
        excluded.append((table["lower"] > 0) | (table["upper"] < 0))
    assert np.mean(excluded) < (0.18 if n > 1 else 0.25)  # 0.1, give or take 0.04


def test_effects_against_a_reference(rng):
    level = rng.integers(3, size=3000)
    y = 1 * (rng.logistic(size=3000) < level)
    model = ContextClassifier(0).fit(
        np.empty((3000, 0)), y, covariates=pd.DataFrame({"g": np.array(list("abc"))[level]})
    )
    table = model.covariate_effects(reference={"g": "a"}).query("`class` == 1")
    counts = pd.crosstab(level, y).to_numpy()
    log_odds, variances = np.log(counts[:, 1] / counts[:, 0]), (1 / counts).sum(axis=1)
    assert_allclose(2 * table["median"], log_odds - log_odds[0], atol=0.04)
    errors = np.sqrt(variances + variances[0]) * [0, 1, 1]
    assert_allclose((table["upper"] - table["lower"]) / 1.645, errors, rtol=0.06)
    with pytest.raises(ValueError, match="no level 'z'"):
        model.covariate_effects(reference={"g": "z"})
    with pytest.raises(ValueError, match="no covariate with levels"):
        model.covariate_effects(reference={"h": "a"})


def test_survey_weights_say_who_counts_at_any_scale(make, rng, tmp_path):
    group, data = two_groups(rng, 400)
    small, large = (make(0).fit(data, survey_weight=unit * (1 + 3 * group)) for unit in (1e-3, 7e5))
    assert_allclose(small.predict_interval([[0]]), large.predict_interval([[0]]), atol=1e-4)
    assert small.predict_next()[1] == pytest.approx(
        np.average(data.mean(1), weights=1 + 3 * group), abs=0.005
    )
    assert (
        np.diff(large.predict_interval([[0]])).min()
        > np.diff(make(0).fit(data).predict_interval([[0]])).min()
    )
    model = make(1).fit(data, survey_weight=1 + 3 * group, sample_weight=np.full(400, 2))
    model.save(tmp_path / "m")
    assert model.rules().equals(pyblsm.load(tmp_path / "m").rules())
    assert model.rules()["n_sequences"].max() == 800


@pytest.mark.slow
def test_survey_weights_add_no_information(rng):
    found = []
    for _ in range(20):
        (train, test), weights = rng.integers(3, size=(2, 300, 20)), rng.lognormal(8, 1, 300)
        model = softmax_model(5).fit(train, survey_weight=weights)
        found.append(
            [model.evaluate(test).log_loss - model.loo().log_loss, model.rules()["clear"].any()]
        )
    assert (np.mean(found, axis=0) < [0.01, 0.16]).all()


@pytest.mark.slow
def test_many_useless_covariates_cost_little_and_hide_no_real_one(rng):
    X, Z = rng.integers(3, size=(3300, 2)), pd.DataFrame(rng.normal(size=(3300, 50)))
    y = rng.integers(3, size=3300)
    model = ContextClassifier().fit(X[:300], y[:300], covariates=Z[:300])
    held_out = model.evaluate(X[300:], y[300:], covariates=Z[300:]).log_loss
    assert held_out < 1.15 and model.loo().log_loss > held_out - 0.05
    model.fit(X[:1000], 1 * (Z[7][:1000] > rng.logistic(size=1000)), covariates=Z[:1000])
    clear = model.covariate_effects(0.99).query("after.isna() and lower > 0")
    assert clear["covariate"].tolist() == [7]


def test_the_position_holds_beyond_training(make, rng):
    data = 1 * (rng.random((300, 20)) < np.linspace(0.05, 0.95, 20))
    assert make(2, effects=["position"]).fit(data).forecast(None, 23)[19:, 1].min() > 0.85


def test_a_new_level_may_be_like_any_other(make, rng):
    chances, site = 1 / (1 + np.exp(rng.normal(size=20))), np.arange(20).repeat(10)
    data = 1 * (rng.random((200, 20)) < chances[site, None])
    model = make(1).fit(data, covariates=pd.DataFrame({"site": site.astype(str)}))
    with pytest.warns(UserWarning, match="levels that training lacks"):
        low, high = model.predict_interval([[0, 0]], covariates=pd.DataFrame({"site": ["x"]}))[1, 1]
    assert np.sum((low < chances) & (chances < high)) >= 15


@pytest.mark.parametrize("value", ["yes", 1.0])
def test_a_value_or_a_blank_gets_a_warning(make, rng, value):
    group, data = two_groups(rng)
    with pytest.warns(UserWarning, match=f"'smoker' is {value!r} or missing"):
        make(1).fit(
            data, covariates=pd.DataFrame({"smoker": [value if g else None for g in group]})
        )


def test_rounding_is_no_covariate(make, rng):
    group, data = two_groups(rng)
    model = make(1).fit(data, covariates=pd.DataFrame({"dose": np.where(group, 0.3, 0.1 + 0.2)}))
    one, other = (model.predict_next([1], covariates=pd.DataFrame({"dose": [d]})) for d in (0.3, 9))
    assert_allclose(one, other)


@pytest.mark.parametrize(("fitted", "given"), [(True, "TRUE"), ("TRUE", True), ("true", "True")])
def test_true_is_true_however_it_is_written(make, rng, fitted, given):
    group, data = two_groups(rng)
    column = group if fitted is True else np.where(group, fitted, "FALSE")
    model = make(1).fit(data, covariates=pd.DataFrame({"g": column}))
    assert model.predict_next([1], covariates=pd.DataFrame({"g": [given]}))[1] > 0.75


@pytest.mark.parametrize("prior", ["gaussian", "adaptive"])
@pytest.mark.parametrize("unit", [1e4, 1e6])
def test_large_counts_are_fitted_within_their_intervals(prior, unit):
    journeys = [["ad", "mail", "buy"], ["ad", "quit"], ["search", "mail", "quit"]]
    model = softmax_model(3, end=True, prior=prior).fit(
        journeys, sample_weight=np.array([5, 10, 1]) * unit
    )
    low, high = model.predict_interval(journeys[2:])[0, list(model.classes_).index("search")]
    assert low < 1 / 16 < high


def test_inputs_that_mean_nothing_get_warnings(make):
    data = [["101", "205", "309"], ["101", "412"]] * 15
    for message, call in {
        "knows no symbol of the context": lambda: make(2).fit(data).predict_next([101]),
        "Check their type": lambda: make(2, min_count=2).fit(data).suggest([101]),
        "y is ignored": lambda: make(2).fit(data, [0, 1] * 15),
        "looks like a file's name": lambda: make(2).fit("songs/june.txt"),
        "pass those as survey_weight": lambda: make(2).fit(
            data, sample_weight=np.linspace(900, 2000, 30)
        ),
    }.items():
        with pytest.warns(UserWarning, match=message):
            call()
    with pytest.warns(UserWarning, match="left out of the score"):
        scores = make(2, handle_unknown="skip").fit(data).score_samples([["x"], data[0]])
    assert np.isnan(scores).tolist() == [True, False]


def test_labels_part_symbols_with_spaces_and_count_runs():
    assert history_label(["ER Triage", "CRP"], False) == "ER Triage › CRP"
    assert history_label(["job", *["school"] * 12, "job", "job"], False) == "job school ×12 job job"


def test_the_forecast_plot_shows_the_commonest_symbol():
    data = [[*"abcdefgh"[: 8 - n % 2], *"zzyzzx" * 5] for n in range(40)]
    legend = plots.forecast(
        softmax_model(1).fit(data), None, 30, ax=Figure().subplots()
    ).get_legend()
    assert {"a", "z"} <= {text.get_text() for text in legend.get_texts()}


def test_compare_holds_out_whole_sequences(rng):
    data = pyblsm.datasets.make_hmm(30, 21, random_state=0)
    table = pyblsm.compare({"blind": nested_model(0), "long": softmax_model(4)}, data, folds=30)
    assert list(table.index) == ["long", "blind"] and (table["seconds"] > 0).all()
    losses = np.array(
        [
            [-model.fit(np.delete(data, n, 0)).score(data[[n]]) for n in range(30)]
            for model in (softmax_model(4), nested_model(0))
        ]
    )
    assert_allclose(table["log_loss"], losses.mean(axis=1), rtol=1e-6)
    assert_allclose(table["gap"], losses.mean(axis=1) - losses[0].mean(), atol=1e-6)
    assert_allclose(
        table["gap_se"], (losses - losses[0]).std(axis=1, ddof=1) / np.sqrt(30), atol=1e-6
    )


def test_compare_predicts_later_stretches_from_earlier_ones():
    text = "abracadabra" * 20 + "abracadabrz" * 20
    table = pyblsm.compare({2: nested_model(2)}, text, folds=2)
    model = nested_model(2, alphabet="abcdrz")
    losses = [-model.fit(text[:n]).score(text[n : n + 110], context=text[:n]) for n in (220, 330)]
    assert table["log_loss"].item() == pytest.approx(np.mean(losses))


def test_compare_takes_weights_and_covariates_and_refuses_unlike_models(rng):
    group, data = two_groups(rng, 60)
    extras = {"covariates": pd.DataFrame({"g": group}), "survey_weight": rng.lognormal(size=60)}
    assert pyblsm.compare({"m": softmax_model(0)}, data, **extras)["log_loss"].item() < 0.6
    with pytest.raises(ValueError, match="differ in end"):
        pyblsm.compare({1: nested_model(1), 2: nested_model(1, end=True)}, data)
    with pytest.raises(TypeError, match="dictionary"):
        pyblsm.compare([nested_model(1)], data)


@pytest.mark.slow
def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyblsm.datasets.make_careers(120, random_state=0).to_csv("c.csv", index=False)

    def run(command):
        assert main(command.split()) == 0
        run.out, run.err = capsys.readouterr()
        return json.loads(run.out) if "--json" in command else run.out

    table = "c.csv --columns q1:q8 --order 2 --survey-weight weight"
    assert "r_hat" not in run(f"fit {table} --covariates grades --effects position -o m")
    assert len(run("covariates m").splitlines()) == 21 and " q3 " in run("covariates m -n 999")
    rows = run("covariates m --reference grades=low --json")
    assert len(rows) > 100 and {row["median"] for row in rows if row["value"] == "low"} == {0}
    assert {len(row["pattern"]) for row in run("rules m --min-order 2 --json")} == {2}
    ranking = [row["model"] for row in run(f"compare {table} --folds 2 --json")]
    assert sorted(ranking[:4]) == ["markov 1", "markov 2", "nested", "softmax"]
    Path("long.txt").write_text(pyblsm.datasets.letters(pyblsm.datasets.python_manual())[:1500])
    run("fit long.txt --order 3 --draws 8 --warmup 4 --chains 1 -o slow")
    assert "asks for the sampler" in run.err


@pytest.mark.parametrize("n_each", range(40, 60, 2))
def test_a_rule_without_exception_is_clear(n_each):
    """Its variance is 0, but for rounding."""
    sequences = [list("abc")] * n_each + [list("xby")] * (n_each + 7)
    model = pyblsm.NestedSequenceModel(2, effects=(), random_state=0).fit(sequences)
    assert model.rules(2, min_order=2).set_index("label")["clear"].to_dict() == {
        "ab": True,
        "xb": True,
    }
