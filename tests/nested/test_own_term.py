"""A new term needs a class, and a line in the table. CONTRIBUTING.md points here."""

import pickle

import joblib
import numpy as np
import pytest
from distributed import Client

import pyblsm
from pyblsm import NestedSequenceModel
from pyblsm._data.symbols import FIRST_CODE
from pyblsm._nested import terms
from pyblsm._nested.terms.regression import RegressionTerm
from pyblsm._nested.terms.tree import TreeTerm
from pyblsm._storage import container

from oracle import ON_LOOPBACK


class Beat(TreeTerm):
    """The step's beat in a bar of six: first whether it is odd, and then which it is."""

    name, width, reads_step = "beat", 2, True

    def given_rows(self, cases):
        steps = cases.step_numbers()
        return FIRST_CODE + np.column_stack([steps % 6, steps % 2])


class Wave(RegressionTerm):
    name, n_columns, reads_step = "wave", 2, True

    def given_rows(self, cases):
        angles = 2 * np.pi * cases.step_numbers() / 6
        return np.column_stack([np.sin(angles), np.cos(angles)])


CHANCES = 1 / (1 + np.exp(-2 * np.sin(2 * np.pi * np.arange(1, 31) / 6)))
DATA = (np.random.default_rng(0).random((400, 30)) < CHANCES).astype(int)


@pytest.fixture
def with_new_terms(monkeypatch):
    monkeypatch.setattr(terms, "TERMS", [*terms.TERMS, Beat, Wave])


def fitted(*effects):
    return NestedSequenceModel(1, effects=effects, random_state=0).fit(DATA)


@pytest.mark.parametrize("name", ["beat", "wave"])
def test_it_is_fitted_saved_and_loaded(with_new_terms, name, tmp_path):
    model = fitted(name)
    model.save(tmp_path / "model")
    for each in model, pyblsm.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert each.effects_ == (name,) and each.summary()["sd"].idxmax() == name
        # Each beat has 2,000 cases, so a chance has a standard error of at most 0.011.
        np.testing.assert_allclose(each.predict_proba(DATA[0])[:, 1], CHANCES, atol=0.04)
        np.testing.assert_allclose(each.forecast([1], 8)[:, 1], CHANCES[1:9], atol=0.04)
        assert np.corrcoef(each.generate(300, random_state=0), np.tile(CHANCES, 10))[0, 1] > 0.4


def test_every_term_takes_part_however_many_there_are(with_new_terms, monkeypatch):
    copies = [type(name, (Wave,), {"name": name}) for name in ("a", "b", "c")]
    monkeypatch.setattr(terms, "TERMS", [*terms.TERMS, *copies])
    model = fitted(*set(terms.effect_names()) - {"time"})
    assert len(model.effects_) == 8
    # Terms that did not see each other would each explain all of the wave. The position fits each
    # step to its 400 cases, which leaves an error of up to 0.025.
    assert abs(model.predict_proba(DATA)[:, 1].reshape(DATA.shape).mean(0) - CHANCES).max() < 0.075


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_it_is_spread_over_a_cluster(with_new_terms, monkeypatch):
    monkeypatch.setattr(pyblsm._nested.trunk, "SMALLEST_SHARD", 200)
    local = fitted("beat", "wave")
    where = {"processes": False, "protocol": "tcp", **ON_LOOPBACK}
    with Client(n_workers=2, **where), joblib.parallel_config("dask"):
        spread = fitted("beat", "wave")
    np.testing.assert_allclose(spread.predict_proba(DATA), local.predict_proba(DATA), atol=1e-4)


def test_an_unknown_term_or_version_asks_for_an_upgrade(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(terms, "TERMS", [*terms.TERMS, Beat])
        fitted("beat").save(path := tmp_path / "model")
    with pytest.raises(ValueError, match=r"the term 'beat'.* Upgrade pyblsm"):
        pyblsm.load(path)
    fitted("repeats").save(path)
    with open(path, "rb") as file:
        content, arrays = container.read(file)
    content["terms"]["repeats"]["version"] += 1
    container.write(path, content, arrays)
    with pytest.raises(ValueError, match=r"newer than this pyblsm reads.* Upgrade pyblsm"):
        pyblsm.load(path)
