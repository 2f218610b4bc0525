"""Rules, forecasts, gaps and endings on the command line."""

import json
from pathlib import Path

import pytest

import pyblsm

JOURNEYS = [["ad", "buy"], ["ad", "END", "buy"], ["mail", "END"]] * 5
GAPPY = [["ad", None, "buy"], ["mail", "END"]]


def test_commands_give_the_librarys_results(run):
    Path("j.csv").write_text(
        "who,path\n" + "".join(f"u{n},{'>'.join(j)}\n" for n, j in enumerate(JOURNEYS))
    )
    Path("g.csv").write_text("who,path\nann,ad>>buy\nbob,mail>END\n")
    Path("z.csv").write_text("who,path\nann,ad>zzz\n")
    run("fit j.csv --id who --separator > --end --order 2 --sampler ep --seed 0 -o m")
    model = pyblsm.SequenceModel(2, end=True, sampler="ep", random_state=0).fit(JOURNEYS)

    def column(command, name):
        return [row[name] for row in json.loads(run(command + " --json"))]

    assert column("rules m -n 3", "gain") == model.rules(3)["gain"].tolist()
    assert column("predict m g.csv", "p(<end>)") == model.predict_proba(GAPPY)[:, -1].tolist()
    assert column("predict m g.csv", "symbol")[-2:] == ["END", "<end>"]
    assert column("predict m g.csv --next", "p(ad)") == [model.predict_next([g])[1] for g in GAPPY]
    assert column("gap_proba m g.csv", "p(END)") == model.gap_proba(GAPPY)[:, 0].tolist()
    assert column("gap-proba m g.csv", "id") == ["ann"]
    assert column("impute m g.csv --seed 1", "symbol")[:3] == model.impute(GAPPY, 1)[0]
    assert column("score_samples m g.csv", "log_probability") == model.score_samples(GAPPY).tolist()
    assert column("score_samples m g.csv", "log_loss")[0] == pytest.approx(-model.score(GAPPY[:1]))
    expected = model.forecast([["ad"]], 3)[:, 2].tolist()
    assert column("forecast m --prefix ad --steps 3", "p(buy)") == expected
    assert (
        column("forecast m g.csv --steps 2", "p(buy)")[2:]
        == model.forecast(GAPPY[1:], 2)[:, 2].tolist()
    )
    assert "--handle-unknown skip" in run("evaluate m z.csv", 1)
    assert json.loads(run("evaluate m z.csv --handle-unknown skip --json"))["n_cases"] == 2
