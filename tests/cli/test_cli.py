import csv
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import pyblsm
from pyblsm._cli import messages, paths, values
from pyblsm._cli.commands import COMMANDS, PLOTS
from pyblsm._support.messages import Message, Option

from oracle import SHORT, assert_same_draws

SETTINGS = {"chains": 2, "warmup": 20, "draws": 20, "random_state": 0}
RECORDS = [list("ACGTACGTAC"), list("ACGA")]


def test_commands_give_the_librarys_results(run, as_row):
    model = pyblsm.SequenceModel(2, **SETTINGS).fit(RECORDS)
    assert_same_draws(pyblsm.load("dna.blsm"), model, RECORDS)
    assert json.loads(run("evaluate dna.blsm dna.fa --json")) == as_row(model.evaluate(RECORDS))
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
    assert json.loads(run("resume dna.blsm --draws 5 --jobs 2 --json"))["draws"] == 25
    assert_same_draws(pyblsm.load("dna.blsm"), model.resume(5), RECORDS)
    assert json.loads(run("loo dna.blsm --json")) == model.loo()._asdict()
    run("save dna.blsm --max-memory 2K -o small.blsm")
    assert pyblsm.load("small.blsm").draw_indices_.tolist() == list(range(0, 25, 4))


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
    assert "--columns differs" in run("predict t.blsm t.csv --columns y,x", 1)
    assert "cannot generate" in run("generate t.blsm", 1)


def test_a_model_of_numbers_reads_a_file(run):
    model = pyblsm.SequenceModel(1, **SETTINGS).fit([1, 2, 1, 2, 2])
    model.save("numbers.blsm")
    Path("numbers.txt").write_text("1221")
    assert json.loads(run("evaluate numbers.blsm numbers.txt --json"))["log_loss"] == -model.score(
        [1, 2, 2, 1]
    )


@pytest.mark.parametrize("kind", [kind for kind in PLOTS if kind != "waits"])  # see test_timed.py
def test_every_plot_is_written(run, kind):
    files = {
        "compression": "dna.fa --order 3",
        "surprise": "dna.blsm one.txt",
        "calibration": "dna.blsm dna.fa",
        "compare_medians": "dna.blsm dna.blsm",
        "trace": "dna.blsm --pattern AC --class G",
        "forecast": "dna.blsm --prefix AC --steps 3",
        "outlook": "dna.blsm one.txt --reach G --steps 3",
    }
    model = (
        "--model nested" if kind == "symbol_tree" else "--prior adaptive --effects lags --draws 20"
    )
    run(f"fit dna.fa -o dna.blsm --order 2 {model}")
    run(f"plot {kind} {files.get(kind, 'dna.blsm')} -o picture.svg")
    assert "<path" in Path("picture.svg").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit dna.fa -o m --order -1", "--order must be"),
        ("fit dna.fa -o m --max-memory 1", "--max-memory is 1"),
        ("fit dna.fa -o m --alphabet A,C", "Pass --alphabet A,B,..."),
        ("fit absent.fa -o m", "absent.fa: No such file"),
        ("fit dna.fa -o dna.fa", "would be lost"),
        ("fit dna.fa -o one.txt", "is not a model"),
        ("fit dna.fa -o absent/m", "cannot write"),
        ("fit t.csv -o m", "pass --columns x:z"),
        ("fit t.csv -o m --interactions", "--response"),
        ("fit dna.fa -o folder/", "cannot write"),
        (f"fit dna.fa -o {os.devnull}", "cannot write"),
        ("fit dna.blsm -o m", "a saved model, not data"),
        ("fit t.csv -o m --response z --columns z", "no column to predict"),
        ("evaluate dna.fa dna.blsm", "Swap dna.fa and dna.blsm"),
        ("summary dna.fa", "not a pyblsm model"),
        ("evaluate dna.blsm one.txt --response z", "--response is for classifiers"),
        ("evaluate dna.blsm one.txt --context dna.fa", "dna.fa holds 2 sequences"),
        ("plot surprise dna.blsm dna.fa --context one.txt -o one.txt", "would be lost"),
        ("plot scales dna.blsm -o picture", "Add .png"),
        ("evaluate dna.blsm t.csv --columns x:z", "--alphabet"),
        ("generate dna.blsm --prefix acg", "no symbol 'a'"),
        ("plot surprise dna.blsm -o p.png", "needs a file"),
        ("plot scales dna.blsm -n 3 -o p.png", "takes no -n"),
        ("plot scales dna.blsm -o p.doc", "doc"),
    ],
)
def test_a_mistake_is_one_line(run, command, message):
    assert_one_line(run(command, 1), message)


def test_a_bad_flag_is_one_line(run):
    for command, message in {
        "": "COMMAND",
        "fit dna.fa": "--output",
        "fit dna.fa -o m --order x": "--order",
        "fit dna.fa -o m --checkpoint-every nan": "number of seconds",
        "generate dna.blsm --seed -1": "0 or more",
        "predict dna.blsm dna.fa --level 90": "between 0 and 1",
    }.items():
        assert_one_line(run(command, 2), message)


def test_a_damaged_model_is_one_line(run):
    Path("dna.blsm").write_bytes(Path("dna.blsm").read_bytes()[:-9])
    assert_one_line(run("patterns dna.blsm", 1), "truncated or damaged")


def assert_one_line(error, message):
    assert error.startswith("pyblsm: error: ")
    assert message in error
    assert error.count("\n") == 1


def test_help_has_examples(run):
    for name in COMMANDS:
        assert f"examples:\n  pyblsm {name} " in run(f"{name} --help")
    assert run("--version") == f"pyblsm {pyblsm.__version__}\n"


def test_cures_become_flags_and_the_users_text_is_kept():
    cure = Message("Pass {} or {}.", Option("case", "lower"), Option("header", False))
    error = ValueError(Message("{}: the model's {!r}.\n{}", "n_jobs {} header=True", "a  b", cure))
    assert str(error).endswith("Pass case='lower' or header=False.")
    assert messages.in_flags(error) == (
        "n_jobs {} header=True: the model's 'a  b'. Pass --case lower or --no-header."
    )


def test_lists_in_flags():
    assert values.alphabet("ACGT") == values.alphabet("A, C,G,T") == list("ACGT")
    assert values.alphabet(r"a, ,\,") == ["a", " ", ","]
    assert values.columns("09:00:17:00") == slice("09:00", "17:00")
    assert values.columns("b:") == slice("b", None)
    assert values.columns("09:00,") == ["09:00"]


def test_a_log_gets_whole_lines_and_a_cure_that_can_be_pasted(run):
    progress, warning, end = run.stderr.split("\n")
    assert "100% 40/40" in progress
    assert "\r" not in progress + end
    assert warning.startswith("pyblsm: warning: ")
    assert "'pyblsm resume dna.blsm --draws 100'" in warning


def test_a_remembered_format_applies_only_to_files_of_its_kind(run, as_row):
    Path("lines.txt").write_text("ACGTACGTAC\nACGA\n")
    run(f"fit lines.txt -o lines.blsm --order 2 {SHORT}")
    assert "--format lines" in run.stderr
    run(f"fit lines.txt -o lines.blsm --order 2 --format lines {SHORT}")
    expected = as_row(pyblsm.load("dna.blsm").evaluate(RECORDS))
    for name in ("lines.txt", "dna.fa"):
        assert json.loads(run(f"evaluate lines.blsm {name} --json")) == expected


def test_a_model_of_a_tables_states_reads_them_from_text(run):
    run(f"fit t.csv --columns x:z -o t.blsm --order 1 {SHORT}")
    Path("states.txt").write_text("b =1+1 b\n")
    score = pyblsm.load("t.blsm").score([["b", "=1+1", "b"]])
    for flag in ("", "--format lines"):
        assert json.loads(run(f"evaluate t.blsm states.txt {flag} --json"))["log_loss"] == -score


def test_next_follows_the_context_and_warns_of_unknown_symbols(run):
    Path("g.txt").write_text("G")
    (row,) = json.loads(run("predict dna.blsm g.txt --context one.txt --next --json"))
    assert (row["position"], row["p(T)"]) == (2, pyblsm.load("dna.blsm").predict_next("AG")[3])
    assert not run.stderr
    run("predict dna.blsm one.txt --case lower")
    assert "never saw ('a', 'c', 'g', 't')" in run.stderr


def test_a_classifier_without_column_names_reads_a_table(run, as_row):
    X, y = [[1, 2], [2, 1]] * 3, [0, 1] * 3
    model = pyblsm.ContextClassifier(**SETTINGS).fit(X, y)
    model.save("bare.blsm")
    Path("bare.csv").write_text("a,b,y\n" + "1,2,0\n2,1,1\n" * 3)
    scores = json.loads(run("evaluate bare.blsm bare.csv --response y --json"))
    assert scores == as_row(model.evaluate(X, y))
    assert "--columns" in run("predict bare.blsm bare.csv", 1)


def test_json_has_null_for_nan(run):
    run(f"fit dna.fa -o few.blsm --order 1 {SHORT} --draws 2")
    assert [row["r_hat"] for row in json.loads(run("summary few.blsm --json"))] == [None, None]


def test_an_ascii_stream_gets_escapes_but_csv_keeps_the_symbols(run, monkeypatch):
    Path("wide.txt").write_text("日é" * 9, encoding="utf-8")
    run(f"fit wide.txt -o wide.blsm --order 1 {SHORT}")
    header, row = run("predict wide.blsm wide.txt --next").splitlines()
    assert len(header) + header.count("日") == len(row) + row.count("日")
    for flag, expected in {"": rb"\xe9", "--csv": "é".encode()}.items():
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
        run(f"patterns wide.blsm {flag}")
        assert expected in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_is_quiet(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert run("predict dna.blsm dna.fa", 141) == ""


@pytest.mark.slow
def test_a_killed_fit_continues_to_the_same_draws(run):
    text = "".join(np.random.default_rng(0).choice(list("abc"), 300))
    Path("long.txt").write_text(text)
    command = "fit long.txt -o long.blsm --chains 1 --warmup 100 --draws 80 --thin 40 --seed 0"
    arguments = [sys.executable, "-m", "pyblsm", *command.split(), "--checkpoint-every", "0"]
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not Path("long.blsm.checkpoint").exists():
            time.sleep(0.01)
        process.kill()
    assert "--continue" in run(command, 1)
    assert "other settings" in run(command + " --continue --order 3", 1)
    run(command + " --continue")
    assert not Path("long.blsm.checkpoint").exists()
    model = pyblsm.SequenceModel(chains=1, warmup=100, draws=80, thin=40, random_state=0)
    assert_same_draws(pyblsm.load("long.blsm"), model.fit(text), text)


def test_the_adaptive_prior(run):
    run("fit dna.fa -o adaptive.blsm --order 2 --prior adaptive --sampler ep")
    rows = json.loads(run("factors adaptive.blsm --level 0.5 --json"))
    table = pyblsm.load("adaptive.blsm").symbol_factors(0.5)
    assert [row["symbol"] for row in rows] == [*"ACGT", "START"]
    assert [row["own_upper"] for row in rows] == table.own_upper.tolist()
    assert "--prior adaptive" in run("factors dna.blsm", 1)


def test_windows_gets_wildcards_and_double_quotes(run, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    Path("a[1].txt").touch()
    assert paths.expanded(["*.txt", "a[1].*", "-", "*.none"]) == [
        "a[1].txt",
        "one.txt",
        "a[1].txt",
        "-",
        "*.none",
    ]
    assert (
        messages.in_flags(ValueError(Message("{}", Option("separator", ">")))) == '--separator ">"'
    )
