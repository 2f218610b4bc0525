"""`pyblsm contrast`."""

import json
from pathlib import Path

import pandas as pd

import pyblsm


def test_it_prints_and_plots_what_the_function_returns(run):
    people = pyblsm.datasets.make_careers(300, random_state=0).assign(town=lambda t: t["id"] // 2)
    people.to_csv("people.csv", index=False)
    flags = "--columns q1:q24 --label grades --group town --survey-weight weight -n 3"
    found = pd.DataFrame(json.loads(run(f"contrast people.csv {flags} -o picture.svg --json")))
    events = pyblsm.Events(people.loc[:, "q1":"q24"], groups=people["town"])
    expected = pyblsm.contrast(
        events, people["grades"], survey_weight=people["weight"], n=3, random_state=0
    )
    pd.testing.assert_frame_equal(found.iloc[:, 3:], expected.iloc[:, 3:])
    assert "college" in Path("picture.svg").read_text()
