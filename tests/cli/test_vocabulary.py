"""Rare symbols and the likeliest few on the command line."""

import json
from pathlib import Path

import pytest

import pyblsm

PATHS = [["ad", "OTHER", "buy"], ["mail", "ad", "buy"]] * 3 + [["ad", f"x{n}"] for n in range(4)]
NEW = [["ad", "unheard", "buy"], ["mail", None, "OTHER", "ad", "ad"]]


def shown(symbols):
    return [{pyblsm.OTHER: "<other>", pyblsm.END: "<end>"}.get(each, each) for each in symbols]


@pytest.fixture(params=["", "--end --effects position"])
def model(run, request):
    rows = "".join(f"u{n},{'>'.join(path)}\n" for n, path in enumerate(PATHS))
    Path("paths.csv").write_text("who,path\n" + rows)
    Path("new.csv").write_text("who,path\nann,ad>unheard>buy\nbob,mail>>OTHER>ad>ad\n")
    flags = f"--id who --separator > --min-count 2 --order 2 --sampler ep {request.param}"
    run(f"fit paths.csv {flags} -o m")
    return pyblsm.load("m")


@pytest.fixture
def column(run):
    return lambda command, name: [row[name] for row in json.loads(run(command + " --json"))]


def test_unknown_symbols_are_other(run, model, column):
    other = list(model.classes_).index(pyblsm.OTHER)
    assert column("predict m new.csv", "p(<other>)") == model.predict_proba(NEW)[:, other].tolist()
    assert not run.stderr
    header = run("predict m new.csv --csv").split(",")
    assert ("p(OTHER)" in header, "id" in header) == (True, False)
    assert column("score_samples m new.csv", "n_cases") == [3 + model.end, 4 + model.end]
    scores = model.evaluate(NEW)
    found = json.loads(run("evaluate m new.csv --json"))
    more = [("perplexity", scores.perplexity), ("other_share", 1 / scores.n_cases)]
    assert list(found.items()) == [*scores._asdict().items(), *more]


def test_top(run, model, column):
    symbols, probabilities = model.predict_top(NEW, 2)
    assert column("predict m new.csv --top 2", "predicted_2") == shown(symbols[:, 1])
    assert column("predict m new.csv --top 2", "p_1") == probabilities[:, 0].tolist()
    assert column("predict m new.csv --top 2", "id")[-1] == "bob"
    rows = json.loads(run("predict m new.csv --next --top 99 --json"))
    for row, name, path in zip(rows, ["ann", "bob"], NEW, strict=True):
        expected = model.suggest([path], 99)
        assert (row["id"], row["position"]) == (name, len(path) + 1)
        assert list(row.values())[3::2] == shown(expected.index)
        assert list(row.values())[4::2] == pytest.approx(expected.tolist())


def test_next_after_a_lone_sequence(model, column):
    Path("a.txt").write_text("mail ad")
    Path("b.txt").write_text("unheard ad")
    expected = model.suggest([["mail", "ad", "unheard", "ad"]]).iloc[0]
    found = column("predict m b.txt --context a.txt --next --top 1", "p_1")
    assert found == [pytest.approx(expected)]


def test_suggest(run, model, column):
    expected = model.suggest([["ad", "unheard"]], 3, from_start=False)
    assert column("suggest m --prefix ad,unheard -n 3 --fragment", "p") == expected.tolist()
    for style in ("", "--csv", "--json"):
        output = run(f"suggest m --prefix ad {style}")
        assert (output.count("<other>"), output.count("OTHER")) == (0, 1)


def test_a_model_of_characters_generates_other(run):
    text = "".join(f"a{rare}" for rare in "bcdefghijk")
    pyblsm.SequenceModel(1, min_count=2, sampler="ep", random_state=0).fit(text).save("m")
    assert "a<other>a" in run("generate m --prefix z -n 30 --seed 0")
    assert set(json.loads(run("generate m -n 30 --seed 0 --json"))) == {"a", "<other>"}


def test_refusals(run):
    assert "--min-count must" in run("fit dna.fa --min-count 0 -o m", 1)
    assert "--min-count is for" in run("fit t.csv --response z --min-count 2 -o m", 1)
    assert "1 or more" in run("predict dna.blsm dna.fa --top 0", 2)
    assert "--intervals" in run("predict dna.blsm dna.fa --top 1 --intervals", 1)
    assert "no symbol 'N'" in run("suggest dna.blsm --prefix AN", 1)
    run("fit t.csv --columns x,y --response z --sampler ep -o m")
    assert "--top is for" in run("predict m t.csv --top 1", 1)
    assert "suggest is for" in run("suggest m", 1)
