"""Weights, covariates and effects on the command line."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyblsm

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"w": RNG.integers(1, 4, 30), "kids": ["1", "2", "3+"] * 10, "age": RNG.integers(20, 60, 30)}
    | {f"m{n}": RNG.choice(list("ab"), 30) for n in (1, 2, 3)}
)
STATES, PEOPLE = TABLE.loc[:, "m1":], TABLE[["kids", "age"]]
EXTRAS = {"sample_weight": TABLE["w"], "covariates": PEOPLE}


def test_a_model_of_sequences(run, as_row):
    TABLE.to_csv("all.csv", index=False)
    TABLE.drop(columns="w")[:2].to_csv("new.csv", index=False)  # its levels look like numbers
    flags = "--weights w --covariates kids:age --effects position --missing NA"
    run(f"fit all.csv {flags} --order 1 --seed 0 -o m")
    model = pyblsm.SequenceModel(1, effects=["position"], random_state=0).fit(STATES, **EXTRAS)
    assert json.loads(run("evaluate m all.csv --json")) == as_row(model.evaluate(STATES, **EXTRAS))
    found = json.loads(run("predict m new.csv --next --json"))[1]["p(a)"]
    assert found == pytest.approx(model.predict_next(STATES[1:2], covariates=PEOPLE[1:2])[0])
    effects = json.loads(run("covariates m --json"))
    assert [row["upper"] for row in effects] == model.covariate_effects()["upper"].tolist()
    row = pd.DataFrame({"kids": ["3+"], "age": [30]})
    expected = "".join(model.generate(20, covariates=row, random_state=1))
    assert run("generate m -n 20 --covariates kids=3+,age=30 --seed 1").strip() == expected
    assert "--covariates kids=VALUE,age=VALUE" in run("generate m", 1)
    assert "no level '4'" in run("generate m --covariates kids=4,age=1", 1)
    run("plot calibration m all.csv -o c.png")
    assert Path("c.png").stat().st_size
    assert "--sampler ep" in run(
        "fit all.csv --covariates w:age --missing NA --sampler slice -o n", 1
    )


def test_a_classifier(run, as_row):
    TABLE.to_csv("all.csv", index=False)
    run("fit all.csv --response m3 --weights w --covariates kids,age --missing NA --seed 0 -o m")
    X, y = STATES[["m1", "m2"]], STATES["m3"]
    expected = pyblsm.ContextClassifier(random_state=0).fit(X, y, **EXTRAS).evaluate(X, y, **EXTRAS)
    assert json.loads(run("evaluate m all.csv --json")) == as_row(expected)
    assert "--effects" in run("fit all.csv --response m3 --effects lags -o n", 1)
