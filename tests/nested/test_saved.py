"""A nested model's file, and its commands and plots."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import pyblsm
from pyblsm import NestedSequenceModel, plots
from pyblsm._cli import main
from pyblsm._estimators.base import fit_of
from pyblsm._nested import trunk
from pyblsm._storage import container
from pyblsm._support import limits

DATA = np.random.default_rng(0).zipf(1.5, (30, 20)) % 9


@pytest.fixture(scope="module")
def saved(tmp_path_factory, any_shards):
    model = NestedSequenceModel(
        3, effects=["repeats", "recent", "position"], end=True, random_state=0
    )
    model.fit(DATA, sample_weight=np.arange(30) % 3)
    model.save(path := tmp_path_factory.mktemp("nested") / "model")
    return model, path


def test_a_loaded_model_is_the_same(saved):
    model, path = saved
    for again in (pyblsm.load(path), pickle.loads(pickle.dumps(model))):
        assert (again.get_params(), again.effects_) == (model.get_params(), model.effects_)
        np.testing.assert_array_equal(
            again.predict_interval(DATA[:3]), model.predict_interval(DATA[:3])
        )
        for table in ("rules", "symbol_tree", "symbol_factors"):
            assert getattr(again, table)().equals(getattr(model, table)())


def entries(part):
    for key, value in part.items():
        yield part, key
        if isinstance(value, dict) and key != "parameters":
            yield from entries(value)


@settings(max_examples=150)
@given(st.data())
@pytest.mark.slow
def test_wrong_contents_under_a_right_checksum_never_crash(saved, data):
    with open(saved[1], "rb") as file:
        content, arrays = container.read(file)
    numbers = st.sampled_from([-9, -1, 0, 1, 2, 3, 200, 2**31 - 1])
    if data.draw(st.booleans()):
        part, key = data.draw(st.sampled_from(list(entries(content))))
        part[key] = data.draw(numbers | st.sampled_from([None, "a", [], 1.5]))
    else:
        number = data.draw(st.integers(0, len(arrays) - 1))
        if data.draw(st.booleans()):
            arrays[number] = arrays[number][1:]
        elif arrays[number].size:
            place = data.draw(st.integers(0, arrays[number].size - 1))
            arrays[number].flat[place] = np.array(data.draw(numbers)).astype(arrays[number].dtype)
    container.write(bad := saved[1].with_name("bad"), content, arrays)
    try:
        rows = pyblsm.load(bad).predict_proba(DATA[:2])
    except ValueError as error:
        assert "damaged" in str(error) or "newer than" in str(error)
    else:
        np.testing.assert_allclose(rows.sum(axis=1), 1)


def test_a_first_answer_builds_only_what_it_needs(monkeypatch, tmp_path):
    monkeypatch.setattr(trunk, "SMALLEST_SHARD", 100)
    data = np.random.default_rng(0).zipf(1.5, (200, 30)) % 40
    model = pyblsm.NestedSequenceModel(4, effects=(), random_state=0).fit(data)
    model.save(tmp_path / "model")
    expected = model.predict_proba(data)[:30]
    loaded = pyblsm.load(tmp_path / "model")
    lacking = fit_of(loaded).compiled[0].lacking
    n_shards = len(lacking)
    for step, row in enumerate(expected[1:], 1):
        np.testing.assert_array_equal(loaded.predict_next(data[0, :step]), row)
        assert len(lacking) >= n_shards - step
    assert 0 < len(lacking) < n_shards


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pages = (np.arange(400)[:, None] + [0, 1, 2]) % 300
    Path("clicks.txt").write_text("".join(" ".join(f"p{n}" for n in row) + "\n" for row in pages))

    def run(command, status=0):
        assert main(command.split()) == status
        run.out, run.err = capsys.readouterr()
        return json.loads(run.out) if "--json" in command else run.err

    return run


FIT = "fit clicks.txt --format lines --tokens words --order 2 --seed 0 -o m"


def test_the_commands(run):
    assert run(f"{FIT} --model nested --effects none --json")["effects"] == "none"
    model = pyblsm.load("m")
    assert run("suggest m --prefix p7,p8 -n 1 --json") == [
        {"symbol": "p9", "p": pytest.approx(model.suggest([["p7", "p8"]]).iloc[0])}
    ]
    assert run("evaluate m clicks.txt --json")["n_cases"] == 1200
    first = run("predict m clicks.txt --json")[1]
    assert first["predicted_1"] == "p1" and "p_5" in first and len(first) == 13
    assert run("predict m clicks.txt --next --json")[0]["predicted_1"] == "p3"
    assert sum(row["n_symbols"] for row in run("symbol_tree m --depth 2 --json")) == 300
    assert [row["term"] for row in run("summary m --json")] == ["order 1", "order 2"]
    assert len(run("rules m -n 3 --json")) == 3 and len(run("factors m --json")) == 301
    run("plot symbol_tree m -o tree.png --depth 2")
    for command in ("loo m", "patterns m", "resume m --draws 5", "plot trace m -o t.png"):
        assert "--model softmax" in run(command, 1)
    assert "--chains is for the softmax" in run(f"{FIT} --model nested --chains 2", 1)


def test_auto_takes_the_nested_model_only_where_the_softmax_is_refused(run, monkeypatch):
    assert "with 300 symbols, --model nested" in run(FIT)
    assert type(pyblsm.load("m")) is pyblsm.SequenceModel
    assert "--model nested" in run("symbol_tree m", 1)
    monkeypatch.setattr(limits, "machine_memory", lambda: 2_000_000)
    assert "this is the nested model" in run(f"{FIT} --effects none")
    assert type(pyblsm.load("m")) is NestedSequenceModel
    for flag in ("--model softmax", "--prior adaptive"):
        assert "--model nested needs far less" in run(f"{FIT} {flag}", 1)


def test_the_plots(saved):
    model = saved[0]
    ax = plots.symbol_tree(model, 2, ax=Figure().subplots())
    assert [bar.get_width() for bar in ax.patches] == model.symbol_tree(2)["share"].tolist()
    for name, arguments in [
        ("rules", ()),
        ("factors", ()),
        ("forecast", ([1],)),
        ("surprise", (DATA[0],)),
        ("calibration", (DATA,)),
    ]:
        assert getattr(plots, name)(model, *arguments, ax=Figure().subplots()).has_data()
    for name in ("scales", "trace", "patterns", "covariates"):
        with pytest.raises(TypeError, match="Fit with SequenceModel"):
            getattr(plots, name)(model)
