"""Models that earlier versions saved or pickled open whole."""

import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyblsm
from pyblsm._core import chain as core
from pyblsm._estimators.base import fit_of
from pyblsm._softmax import unknowns
from pyblsm._softmax.engines.mcmc.saving import TUNING_ROWS
from pyblsm._storage import container

from oracle import QUICK

FIXTURES = Path(__file__).parents[1] / "fixtures"
# What the version that wrote each fixture made of it. The probabilities are its mean over 200
# seeds for the splits, and the errors their standard deviation.
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())


def opened(name):
    path = FIXTURES / name
    return pyblsm.load(path) if path.suffix == ".blsm" else pickle.loads(path.read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_it_has_the_same_draws_and_predictions_and_goes_on(name, tmp_path, monkeypatch):
    # Those versions did not average over a missing value, so the counts get no say here.
    monkeypatch.setattr(unknowns, "PRIOR_CASES", 1e15)
    expected, model = EXPECTED[name], opened(name)
    assert repr(model.classes_.tolist()) == expected["classes"]
    assert repr(model.groups().pattern.tolist()) == expected["patterns"]
    # The deterministic fit's draws are made anew, in single precision, by this processor.
    rounding = 1e-4 if model.sampler_ == "ep" else 0
    np.testing.assert_allclose(
        model.group_draws()[-1, -1, :, -1], expected["last_draw"], 0, rounding
    )
    rows = expected["rows"]
    if hasattr(model, "feature_names_in_"):
        rows = pd.DataFrame(rows, columns=model.feature_names_in_, dtype=object)
    more = {}
    if "covariates" in expected:
        more["covariates"] = pd.DataFrame(expected["covariates"])
        np.testing.assert_allclose(
            model.covariate_effects()["median"], expected["effects"], atol=0.02
        )
    gaps = np.abs(model.predict_proba(rows, **more) - expected["probabilities"])
    np.testing.assert_array_less(gaps, 5 * np.array(expected["errors"]) + 1e-6 + rounding)

    model.save(tmp_path / "again.blsm")
    again = pyblsm.load(tmp_path / "again.blsm")
    assert again.get_params() == model.get_params()
    np.testing.assert_allclose(
        model.resume(4).log_likelihood_[:, :6], expected["log_likelihood"], rounding
    )
    assert np.isfinite(model.log_likelihood_[:, 6:]).all()
    np.testing.assert_array_equal(again.resume(4).scales_, model.scales_)


@pytest.mark.parametrize("name", ["version4-nested.blsm", "version4-nested.pickle"])
def test_a_nested_model_predicts_as_it_did(name):
    expected, model = json.loads((FIXTURES / "expected-nested.json").read_text()), opened(name)
    assert model.effects_ == ("repeats", "recent", "position")
    found = model.predict_proba(expected["rows"], covariates=pd.DataFrame(expected["covariates"]))
    # That version did not average over the missing value, on which the last two rows follow.
    np.testing.assert_allclose(found[:-2], expected["probabilities"][:-2], rtol=1e-3)


# What the version that wrote each of these made of it.
NESTED = json.loads((FIXTURES / "expected-nested-models.json").read_text())


@pytest.mark.parametrize("name", NESTED)
def test_a_nested_model_is_whole_and_can_be_saved_again(name, tmp_path):
    expected, first = NESTED[name], opened(name)
    first.save(tmp_path / "again")
    more = {"covariates": pd.DataFrame(expected["covariates"])} if expected["covariates"] else {}
    for model in first, pyblsm.load(tmp_path / "again"):
        assert list(model.effects_) == expected["effects"]
        assert repr(model.classes_.tolist()) == expected["classes"]
        assert model.rules(3)["pattern"].map(repr).tolist() == expected["rules"]
        for method in "predict_proba", "predict_interval":
            found = getattr(model, method)(expected["rows"], **more)
            np.testing.assert_allclose(found[-3:], expected[method], rtol=1e-3)


@pytest.mark.parametrize("name", NESTED)
def test_a_nested_model_can_learn_on(name):
    expected, model = NESTED[name], opened(name)
    frame = pd.DataFrame(expected["covariates"])[:1] if expected["covariates"] else None
    rows = [[*expected["rows"][0][:2], "new", "newer"]]
    for _ in range(8):
        model.partial_fit(rows, covariates=frame)
    assert "newer" in model.suggest([rows[0][:3]], 3, covariates=frame)


def test_a_model_with_times_answers_as_it_did(tmp_path):
    expected, first = (
        json.loads((FIXTURES / "expected-times.json").read_text()),
        opened("version6-times.blsm"),
    )
    first.save(tmp_path / "again")
    events = pyblsm.Events(**expected["events"], covariates=pd.DataFrame({"amount": [1.0]}))
    for model in first, pyblsm.load(tmp_path / "again"):
        assert "time" in model.effects_
        for method in "predict_proba", "predict_wait", "evaluate_waits":
            found = np.nan_to_num(getattr(model, method)(events))
            np.testing.assert_allclose(found, expected[method], rtol=1e-3)


def test_a_model_that_has_learnt_on_answers_as_it_did():
    expected = json.loads((FIXTURES / "expected-learnt.json").read_text())
    model = opened("version6-learnt.blsm")
    found = model.predict_proba(expected["text"])
    np.testing.assert_allclose(found, expected["predict_proba"], rtol=1e-3)
    assert model.partial_fit("q").classes_[-2:].tolist() == ["z", "q"]  # its second occurrence


def test_the_pickled_values_of_the_third_release_open():
    estimator, other, evaluation = opened("release3-values.pickle")
    assert estimator.get_params() == pyblsm.NestedSequenceModel(3, min_count=2).get_params()
    assert (other, evaluation) == (pyblsm.OTHER, pyblsm.Evaluation(0.5, 0.25, 4))


def test_pickled_values_and_unfitted_estimators_open():
    estimator, evaluation, start = opened("release1-values.pickle")
    wanted = pyblsm.SequenceModel(3, prior=pyblsm.Prior.paper("cauchy"))
    assert estimator.get_params() == wanted.get_params()
    assert (evaluation.error_rate, start) == (0.25, pyblsm.START)


def test_the_pickled_values_of_the_second_release_open():
    estimator, evaluation, end, missing, warning, data = opened("release2-values.pickle")
    prior = pyblsm.Prior("gaussian", factors=pyblsm.SymbolFactors())
    assert estimator.get_params() == pyblsm.SequenceModel(3, prior=prior, end=True).get_params()
    assert (type(evaluation), evaluation) == (pyblsm.Evaluation, (0.5, 0.25, 4))
    assert (end, missing) == (pyblsm.END, pyblsm.MISSING)
    assert (type(warning), type(data)) == (pyblsm.ConvergenceWarning, pyblsm.io.Dataset)


@pytest.mark.slow
def test_an_old_pickle_opens_before_pyblsm_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).n_groups_)"
    content = (FIXTURES / "release1-sequence.pickle").read_bytes()
    output = subprocess.check_output([sys.executable, "-c", code], input=content)
    assert int(output) == len(EXPECTED["release1-sequence.pickle"]["last_draw"])


def test_a_new_pickle_names_no_private_class_of_the_fit():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.update([name] if module.startswith("pyblsm") else [])
            return super().find_class(module, name)

    with open(FIXTURES / "release1-sequence.pickle", "rb") as file:
        Recorder(io.BytesIO(pickle.dumps(pickle.load(file)))).load()
    assert named == {"SequenceModel", "Prior", "LogNormal"}


def test_the_cores_tuning_is_that_of_the_newest_format():
    """If this fails, give the samplers' part a new version."""
    live = [core.VALUE_ROWS, core.SUM_ROWS, core.ORDER_ROWS, core.N_SCALARS]
    assert list(TUNING_ROWS.values()) == live


def test_old_files_open_after_the_cores_tuning_has_grown(monkeypatch):
    before = fit_of(opened("version1-sequence.blsm")).posterior.run.states[0].tuning
    monkeypatch.setattr(core, "ORDER_ROWS", core.ORDER_ROWS + 1)
    after = fit_of(opened("version1-sequence.blsm")).posterior.run.states[0].tuning
    np.testing.assert_array_equal(after.by_order[:-1], before.by_order)


def test_a_newer_part_of_an_engine_asks_for_an_upgrade(tmp_path):
    path = tmp_path / "model.blsm"
    pyblsm.SequenceModel(1, **QUICK).fit("abba").save(path)
    with open(path, "rb") as file:
        content, arrays = container.read(file)
    content["engine"]["version"] += 1
    container.write(path, content, arrays)
    with pytest.raises(ValueError, match="Upgrade pyblsm"):
        pyblsm.load(path)
