import csv
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import pyblsm
from pyblsm._cli import main, plotting

from oracle import assert_same_draws

SHORT = "--chains 2 --warmup 20 --draws 20 --jobs 1 --seed 0"
SETTINGS = {"chains": 2, "warmup": 20, "draws": 20, "random_state": 0}
RECORDS = [list("ACGTACGTAC"), list("ACGA")]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("dna.fa").write_text(">a\nacgtac\ngtac\n>b\nACGA\n")
    Path("one.txt").write_text("ACGTA\n")
    Path("t.csv").write_text(
        "id,x,y,z\n" + "".join(f"{i},=1+1,b,=1+1\n{i}b,b,b,b\n" for i in range(9))
    )

    def run(command, status=0):
        try:
            assert main(command.split()) == status
        except SystemExit as stop:
            assert stop.code == status
        output = capsys.readouterr()
        return output.err if status else output.out

    run(f"fit dna.fa -o dna.blsm --order 2 {SHORT}")
    return run


def test_commands_give_the_librarys_results(run):
    model = pyblsm.SequenceModel(2, **SETTINGS).fit(RECORDS)
    assert_same_draws(pyblsm.load("dna.blsm"), model, RECORDS)
    assert json.loads(run("evaluate dna.blsm dna.fa --json")) == model.evaluate(RECORDS)._asdict()
    scores = json.loads(run("evaluate dna.blsm one.txt --context one.txt --json"))
    assert scores["log_loss"] == -model.score("ACGTA", context="ACGTA")
    rows = json.loads(run("predict dna.blsm dna.fa --intervals --json"))
    assert [row["p(G)"] for row in rows] == model.predict_proba(RECORDS)[:, 2].tolist()
    assert [row["upper(A)"] for row in rows] == model.predict_interval(RECORDS)[:, 0, 1].tolist()
    rows = json.loads(run("predict dna.blsm dna.fa --next --json"))
    assert [row["p(T)"] for row in rows] == [model.predict_next(record)[3] for record in RECORDS]
    generated = model.generate(9, context="AC", random_state=1)
    assert run("generate dna.blsm -n 9 --prefix AC --seed 1") == "".join(generated) + "\n"
    rows = json.loads(run("patterns dna.blsm -n 3 --json"))
    assert [row["median"] for row in rows] == model.top_patterns(3)["median"].tolist()
    assert run("summary dna.blsm").split()[6:8] == [
        "sigma_1",
        f"{model.summary()['median'].iloc[0]:.4g}",
    ]
    assert json.loads(run("resume dna.blsm --draws 5 --json"))["draws"] == 25
    assert_same_draws(pyblsm.load("dna.blsm"), model.resume(5), RECORDS)


def test_columns_are_remembered_and_formulas_stay_text(run):
    run(f"fit t.csv --columns x:z -o t.blsm --order 1 {SHORT}")
    assert json.loads(run("evaluate t.blsm t.csv --json"))["n_cases"] == 54
    for command in ("predict t.blsm t.csv", "patterns t.blsm", "generate t.blsm --seed 0"):
        cells = {cell for row in csv.reader(io.StringIO(run(command + " --csv"))) for cell in row}
        assert "'=1+1" in cells
        assert not any(cell.startswith(("=", "'-")) for cell in cells)


@pytest.mark.parametrize("flag", ["", "--interactions"])
def test_classifiers(run, flag):
    run(f"fit t.csv --columns x,y --response z {flag} -o t.blsm {SHORT}")
    assert isinstance(pyblsm.load("t.blsm"), pyblsm.InteractionClassifier) == bool(flag)
    assert json.loads(run("evaluate t.blsm t.csv --json"))["error_rate"] == 0
    assert [r["predicted"] for r in json.loads(run("predict t.blsm t.csv --json"))] == [
        "=1+1",
        "b",
    ] * 9
    run("plot calibration t.blsm t.csv -o c.svg")
    assert "cannot generate" in run("generate t.blsm", 1)


def test_a_model_of_numbers_reads_a_file(run):
    model = pyblsm.SequenceModel(1, **SETTINGS).fit([1, 2, 1, 2, 2])
    model.save("numbers.blsm")
    Path("numbers.txt").write_text("1221")
    assert json.loads(run("evaluate numbers.blsm numbers.txt --json"))["log_loss"] == -model.score(
        [1, 2, 2, 1]
    )


@pytest.mark.parametrize("kind", plotting.KINDS)
def test_every_plot_is_written(run, kind):
    files = {
        "compression": "dna.fa --order 3",
        "surprise": "dna.blsm one.txt",
        "calibration": "dna.blsm dna.fa",
        "compare_medians": "dna.blsm dna.blsm",
        "trace": "dna.blsm --pattern AC --class G",
    }
    run(f"plot {kind} {files.get(kind, 'dna.blsm')} -o picture.svg")
    assert "<path" in Path("picture.svg").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("fit dna.fa", "--output"),
        ("fit dna.fa -o m --order x", "--order"),
        ("fit dna.fa -o m --order -1", "order must be"),
        ("fit dna.fa -o m --max-memory 1", "--max-memory is 1"),
        ("fit dna.fa -o m --alphabet A,C", "Pass --alphabet A,B,..."),
        ("fit absent.fa -o m", "absent.fa: No such file"),
        ("fit dna.fa -o dna.fa", "would be lost"),
        ("fit dna.fa -o one.txt", "is not a model"),
        ("fit dna.fa -o absent/m", "cannot write"),
        ("fit t.csv -o m", "Pass --columns to"),
        ("fit t.csv -o m --interactions", "--response"),
        ("evaluate dna.fa dna.blsm", "not a pyblsm model"),
        ("evaluate dna.blsm t.csv --columns x:z", "--alphabet"),
        ("generate dna.blsm --prefix acg", "no symbol 'a'"),
        ("plot surprise dna.blsm -o p.png", "needs a file"),
        ("plot scales dna.blsm -n 3 -o p.png", "takes no -n"),
        ("plot scales dna.blsm -o p.doc", "doc"),
    ],
)
def test_a_mistake_is_one_line(run, command, message):
    error = run(command, 2 if command in ("", "fit dna.fa") or " x" in command[-2:] else 1)
    assert error.startswith("pyblsm: error: ")
    assert message in error
    assert error.count("\n") == 1


@pytest.mark.parametrize(
    "command", ["fit", "resume", "evaluate", "predict", "generate", "patterns", "summary", "plot"]
)
def test_help_has_examples(run, command):
    assert f"examples:\n  pyblsm {command} " in run(f"{command} --help")


def test_a_killed_fit_continues_to_the_same_draws(run):
    text = "".join(np.random.default_rng(0).choice(list("abc"), 300))
    Path("long.txt").write_text(text)
    command = "fit long.txt -o long.blsm --chains 1 --warmup 100 --draws 80 --thin 100 --seed 0"
    arguments = [sys.executable, "-m", "pyblsm", *command.split(), "--checkpoint-every", "0"]
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not Path("long.blsm.checkpoint").exists():
            time.sleep(0.01)
        process.kill()
    assert "--continue" in run(command, 1)
    run(command + " --continue")
    assert not Path("long.blsm.checkpoint").exists()
    model = pyblsm.SequenceModel(chains=1, warmup=100, draws=80, thin=100, random_state=0)
    assert_same_draws(pyblsm.load("long.blsm"), model.fit(text), text)
