"""Logs with times and running cases on the command line."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyblsm
from pyblsm._cli import main

COLUMNS = "--id invoice --time time --state activity"
ENDS = ["paid", "lost"]


def read(name="log.csv"):
    return pyblsm.io.read_events(
        name, id="invoice", time="time", state="activity", ends=ENDS, earlier=["cost"]
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    log = pyblsm.datasets.make_invoices(80, 0).replace("written off", "lost")
    log = log[log["time"] < "2024-12-01"].assign(cost=lambda log: np.arange(len(log)) % 7)
    with contextlib.chdir(folder := tmp_path_factory.mktemp("timed")):
        log.to_csv("log.csv", index=False)
        flags = "--timed --ends paid,lost --earlier cost --effects time --order 2 --seed 0"
        assert main(f"fit log.csv {COLUMNS} {flags} -o m".split()) == 0
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(command, status=0):
        capsys.readouterr()
        assert main(command.split()) == status, capsys.readouterr().err
        return capsys.readouterr()[bool(status)]

    return run


@pytest.fixture
def table(run):
    return lambda command: pd.DataFrame(json.loads(run(command + " --json")))


@pytest.fixture
def model(run):
    return pyblsm.load("m")


def test_the_fit_and_its_scores_are_the_librarys(run, model):
    events = read()
    own = pyblsm.NestedSequenceModel(2, effects=["time"], end=True, random_state=0).fit(events)
    assert json.loads(run("evaluate m log.csv --json"))["log_loss"] == own.evaluate(events).log_loss
    scores = json.loads(run("evaluate-waits m log.csv --json"))
    assert scores == own.evaluate_waits(events)._asdict()


def test_a_running_case_has_no_end(table, model):
    events, found = read(), table("predict m log.csv")
    assert (found["symbol"] == "<end>").sum() == events.ended.sum() < len(events)
    paid = list(model.classes_).index("paid")
    assert found["p(paid)"].tolist() == model.predict_proba(events)[:, paid].tolist()
    scores = table("score_samples m log.csv")["log_probability"]
    assert scores.tolist() == model.score_samples(events).tolist()
    expected = [model.predict_next(each)[paid] for each in events]
    assert table("predict m log.csv --next")["p(paid)"].tolist() == pytest.approx(expected)


def test_waits(table, model):
    found = table("predict-wait m log.csv --quantiles 0.25,0.5")
    np.testing.assert_array_equal(
        found[["wait_25", "wait_50"]], model.predict_wait(read(), [0.25, 0.5])
    )
    first, second = read().times[0][:2]
    assert found["wait"][1] == (second - first).total_seconds()
    assert found["wait"][found["symbol"] == "<end>"].isna().all()


def test_futures_are_of_the_running_cases(table, model):
    then = read().until("2024-06-01")
    running, flags = then[~then.ended], "--as-of 2024-06-01 --within 30days --seed 1"
    expected = model.outlook(running, ["paid", pyblsm.END], within="30days", random_state=1)
    found = table(f"outlook m log.csv --reach paid,<end> {flags}")
    assert list(found)[:4] == ["sequence", "id", "p(paid)", "p(<end>)"]
    assert found["id"].tolist() == running.ids
    np.testing.assert_array_equal(found.iloc[:, 2:], expected)
    expected = model.simulate(running, 3, within="30days", random_state=1)
    found = table(f"simulate m log.csv -n 3 {flags}")
    assert found[["id", "time"]].to_numpy().tolist() == expected[["id", "time"]].to_numpy().tolist()


def test_a_file_of_open_cases(run, table, model):
    Path("open.csv").write_text("invoice,time,activity,cost\nx,2024-05-01,sent,1\n")
    events = pyblsm.io.read_events("open.csv", time="time", state="activity", earlier=["cost"])
    paid = list(model.classes_).index("paid")
    found = table("forecast m open.csv --steps 1")["p(paid)"]
    assert found.tolist() == pytest.approx([model.predict_next(events)[paid]])
    soon, late = (table(f"outlook m open.csv --seed 0 --now 2024-05-{day}") for day in ("01", 25))
    assert soon["time_50"][0] != late["time_50"][0]
    for kind in ("outlook", "forecast", "surprise"):
        run(f"plot {kind} m open.csv -o {kind}.svg")
    Path("next.csv").write_text(
        "invoice,time,activity,cost\nx,2024-05-09,,1\nx,2024-05-20,paid,1\n"
    )
    assert len(table("gap_proba m next.csv --context open.csv")) == 1
    assert table("impute m next.csv --context open.csv")["imputed"].tolist() == [True, False]


def test_sessions_as_they_stood_owe_nothing_to_later_events(run, table):
    rows = [f"u{n},{100 * visit + t},{page}" for n in range(6) for visit in range(2)
            for t, page in enumerate("ab" + "c" * (n % 2))]  # fmt: skip
    Path("web.csv").write_text("\n".join(["user,t,page", *rows]))
    run("fit web.csv --id user --time t --state page --idle 50 --end --model nested -o web")
    assert table("score_samples web web.csv")["id"].tolist()[:3] == ["u0 1", "u0 2", "u1 1"]
    assert table("outlook web web.csv --as-of 10")["id"].tolist() == [f"u{n} 1" for n in range(6)]
    assert "every sequence has ended" in run("outlook web web.csv --as-of 60", 1)
    assert "--timed" in run("predict_wait web web.csv", 1)


def test_plots_and_compare(run, table):
    run("plot waits m log.csv -o waits.svg")
    run("plot outlook m log.csv --sequence 70 --reach paid --within 9days -o one.svg")
    assert "Time ahead, in days" in Path("one.svg").read_text()
    found = table(f"compare log.csv {COLUMNS} --timed --ends paid,lost --folds 2 --order 1")
    assert found["model"].iloc[-1] == "markov 0"


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        (f"fit log.csv {COLUMNS} --timed --model softmax -o x", "--timed is for the nested"),
        (f"fit log.csv {COLUMNS} --timed --chains 2 -o x", "Leave it out, or --timed"),
        (f"fit log.csv {COLUMNS} --effects time -o x", "Add --timed"),
        (f"fit log.csv {COLUMNS} --ends payed -o x", "--ends has 'payed'"),
        (f"fit log.csv {COLUMNS} --timed --now 2025-01-01 -o x", "--ends or --idle"),
        ("fit log.csv --id invoice --state activity --timed -o x", "column in --time"),
        ("fit log.csv --response activity --ends paid -o x", "Leave out --ends"),
        ("suggest m --prefix sent", "--prefix has no times"),
        ("outlook m log.csv --now 2024-06-01", "pass --as-of"),
        ("outlook m log.csv --as-of 1/6/2024", "Write --as-of likewise"),
        ("outlook m log.csv --as-of 2020-01-01", "before the first event"),
        ("outlook m log.csv --reach payed", "--reach has 'payed'"),
        ("outlook m log.csv --within soon", "--within must"),
        ("plot outlook m log.csv -o x.png", "Choose --sequence"),
    ],
)
def test_refusals(run, command, cure):
    assert cure in run(command, 1)
