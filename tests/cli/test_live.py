"""Updates, rankings and surprises on the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import pyblsm
from pyblsm._cli import fitting, paths

OLD = [["a", "b", "c"], ["a", "c"], ["b", "a", "b", "c"]] * 10
NEW = [["a", "=new", "c"], ["b", "a"]]
LAYOUT = {"id": "who", "time": "t", "state": "what", "weights": "w"}
FIT = "fit old.csv --id who --time t --state what --timed --end --order 2 --seed 0"


@pytest.fixture
def model(run):
    for name, sequences in {"old.csv": OLD, "new.csv": NEW}.items():
        rows = [
            f"u{n},{t * t + n},{symbol},{1 + n % 2}\n"
            for n, each in enumerate(sequences)
            for t, symbol in enumerate(each)
        ]
        Path(name).write_text("who,t,what,w\n" + "".join(rows))
    run(f"{FIT} --weights w -o m")
    return pyblsm.load("m")


def events(name):
    return pyblsm.io.read_events(name, **LAYOUT)


def column(run, command, name):
    return [row[name] for row in json.loads(run(command + " --json"))]


def test_update_learns_as_the_library_does(run, model):
    report = json.loads(run("update m new.csv --json"))
    assert "never saw" not in run.stderr
    assert (report["cases"], report["classes"]) == (180 + 4 + 2 * 3, 5)
    expected = model.partial_fit(events("new.csv")).predict_proba(events("new.csv"))
    assert column(run, "predict m new.csv", "p(=new)") == pytest.approx(expected[:, 4])
    assert column(run, "predict m new.csv", "p(<end>)") == pytest.approx(expected[:, 3])
    assert column(run, "recommend m new.csv --candidates <end>", "predicted_1") == ["<end>"] * 2
    assert json.loads(run("update m old.csv --json"))["cases"] == 370  # a fresh fit
    assert column(run, "recommend m new.csv", "id") == ["u0", "u1"]


def test_update_continues_a_context_in_the_models_own_type(run):
    model = pyblsm.NestedSequenceModel(2, random_state=0).fit([[10, 11, 12] * 20])
    model.save("m")
    for name, text in {"before": "10 11 12 " * 20, "more": "10 17 11", "odd": "10 x"}.items():
        Path(f"{name}.txt").write_text(text)
    assert "of type int" in run("update m odd.txt", 1)
    run("update m more.txt --context before.txt")
    model.partial_fit([[10, 17, 11]], context=[[10, 11, 12] * 20])
    assert pyblsm.load("m").classes_.tolist() == [10, 11, 12, 17]
    assert pyblsm.load("m").predict_next([[12]]) == pytest.approx(model.predict_next([[12]]))


def test_an_update_that_is_refused_or_stopped_loses_nothing(run, model, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    saved = Path("m").read_bytes()
    assert "--model nested" in run("update dna.blsm dna.fa", 1)
    assert "Swap" in run("update new.csv m", 1)
    run(f"{FIT} --survey-weight w -o survey")
    assert "survey weights" in run("update survey new.csv", 1)
    with paths.writing("m"):
        assert "repeat this command" in run("update m new.csv", 1)
    monkeypatch.setattr(fitting, "update_nested", stop)
    run("update m new.csv", 130)
    assert Path("m").read_bytes() == saved
    assert list(Path().glob("m*")) == [Path("m")]


def test_scores_are_the_librarys(run, model, as_row):
    old = events("old.csv")
    assert json.loads(run("evaluate m old.csv --learn --json")) == as_row(
        model.evaluate(old, learn=True)
    )
    assert "--model nested" in run("evaluate dna.blsm dna.fa --learn", 1)
    for flags, keywords in {
        "--last --exclude seen": {"last": True, "exclude": "seen"},
        "--candidates a,b --exclude a": {"candidates": ["a", "b"], "exclude": ["a"]},
    }.items():
        found = json.loads(run(f"evaluate-ranking m old.csv -n 1 {flags} --json"))
        assert found == model.evaluate_ranking(old, 1, **keywords)._asdict()


def test_offers_are_the_librarys(run, model):
    expected = pyblsm.load("dna.blsm").suggest("AC", exclude="seen", candidates=["A", "T"])
    command = "suggest dna.blsm --prefix AC --exclude seen --candidates A,T"
    assert column(run, command, "p") == expected.tolist()
    assert "--exclude" in (run("suggest dna.blsm --exclude seen,") and run.stderr)
    symbols, chances = model.recommend(events("old.csv"), 2, exclude="seen")
    command = "recommend m old.csv -n 2 --exclude seen"
    assert column(run, command, "p_1") == chances[:, 0].tolist()
    assert column(run, command, "p_2")[:2] == [None, chances[1, 1]]
    assert symbols[0, 1] is None
    assert run(command + " --csv").splitlines()[1].endswith(",,")


def test_surprises_keep_their_lines_and_infinities(run, model):
    expected = model.surprises(events("new.csv"), learn=True)
    command = "surprises m new.csv --learn"
    assert list(map(float, column(run, command, "surprise"))) == expected["surprise"].tolist()
    assert column(run, command, "line") == [2, 3, 4, None, 5, 6, None]
    assert column(run, command, "wait")[:3] == [None, 1, 3]
    first, second = csv.DictReader(run(command + " -n 2 --csv").splitlines())
    assert (first["id"], first["state"], first["line"]) == ("u0", "'=new", "3")
    assert [float(first["surprise"]), float(second["surprise"])] == [
        np.inf,
        expected["surprise"].nlargest(2).iloc[1],
    ]
    assert "<NA>" not in run(command)
