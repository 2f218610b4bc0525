"""Symbols that would be printed alike are told apart, in tables and in plots."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from pyblsm import InteractionClassifier, NestedSequenceModel, SequenceModel, plots
from pyblsm._data.symbols import object_array

ALIKE = [
    ["<end>", "<other>", "'<end>'", "<start>", "START"],
    [1, "1", "'1'", -2, "-2"],
    [1.00001, 1.00002, 2.0, "2.0", "2"],
    [" ", "␣", "\n", "\\n"],
    ["a", " a", "=b", "'=b"],
]


def fitted(symbols, kind=SequenceModel, **given):
    rows = object_array(symbols)[np.random.default_rng(0).integers(len(symbols), size=(30, 6))]
    rows[0, 0] = "rare"
    own = {"sampler": "ep", "prior": "adaptive"} if kind is SequenceModel else {"effects": ()}
    model = kind(1, end=True, min_count=2, tokens="items", n_jobs=1, random_state=0, **own)
    return model.fit(rows.tolist(), **given)


def table(run, command, style):
    printed = run(f"{command} --{style}")
    if style == "json":
        return json.loads(printed)
    return list(csv.DictReader(printed.splitlines(keepends=True)))


@pytest.mark.parametrize("style", ["json", "csv"])
@pytest.mark.parametrize("symbols", ALIKE)
def test_each_class_has_a_column_and_a_name(run, symbols, style):
    model = fitted(symbols)
    model.save("m.blsm")
    (row,) = table(run, "forecast m.blsm --steps 1", style)
    shares = [float(cell) for name, cell in row.items() if name.startswith("p(")]
    assert shares == pytest.approx(model.predict_next())
    for command in ("suggest m.blsm -n 99", "factors m.blsm"):
        names = [str(row["symbol"]) for row in table(run, command, style)]
        assert len(set(names)) == len(names) >= len(symbols)
    rows = table(run, "patterns m.blsm -n 999", style)
    assert len({(row["label"], str(row["class"])) for row in rows}) == len(rows)


@pytest.mark.parametrize("symbols", ALIKE)
def test_people_can_tell_them_apart_too(run, symbols):
    fitted(symbols, NestedSequenceModel).save("m.blsm")
    heading = run("forecast m.blsm --steps 1").splitlines()[0]
    assert len({name.strip() for name in heading.split("p(")[1:]}) == len(symbols) + 2
    names = [line.rsplit(None, 1)[0].strip() for line in run("suggest m.blsm -n 99").splitlines()]
    assert len(set(names)) == len(names) > len(symbols)


def test_cells_are_named_as_the_columns_are(run):
    fitted(["<end>", "b"]).save("m.blsm")
    Path("new.txt").write_text("b <end>\n")
    rows = table(run, "predict m.blsm new.txt --format lines --tokens words", "json")
    assert [row["symbol"] for row in rows] == ["b", "'<end>'", "<end>"]
    assert all(f"p({row[name]})" in row for row in rows for name in ("symbol", "predicted"))


def test_symbols_that_are_unlike_stay_as_they_are(run):
    fitted(["1", "END", "START", "<end>x"]).save("m.blsm")
    (row,) = table(run, "forecast m.blsm --steps 1", "json")
    assert {"p(1)", "p(END)", "p(START)", "p(<end>x)", "p(<end>)", "p(<other>)"} < set(row)


def test_levels_are_told_apart(run):
    levels = pd.DataFrame({"kind": pd.Categorical([1, "1", "b"] * 10)})
    fitted([1, "1"], covariates=levels).save("m.blsm")
    rows = table(run, "covariates m.blsm", "csv")
    assert len({(row["value"], row["after"], row["class"]) for row in rows}) == len(rows)


def test_the_values_of_a_column_are_told_apart():
    cells = pd.DataFrame({"x": [1, "1"] * 20})
    model = InteractionClassifier(1, n_jobs=1, random_state=0)
    labels = model.fit(cells, ["a", "b"] * 20).rules()["label"]
    assert set(labels) == {"x=1", "x='1'"}


@pytest.mark.parametrize(
    "symbols",
    [*ALIKE[:2], ["Application was sent", "Application was seen", *(f"{k:-^41}" for k in "ab")]],
)
def test_plots_tell_them_apart(symbols):
    model = fitted(symbols)
    names = plots.forecast(model, None, 2, ax=Figure().subplots()).get_legend().get_texts()
    assert len({name.get_text() for name in names}) == len(symbols) + 2
    for plot in (plots.patterns, plots.factors):
        labels = plot(model, 60, ax=Figure().subplots()).get_yticklabels()
        assert len({label.get_text() for label in labels}) == len(labels)
