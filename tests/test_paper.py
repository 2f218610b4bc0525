"""The script that reproduces the paper, on a tiny plan."""

import importlib
from pathlib import Path

import numpy as np
import pytest

from pyblsm import ContextClassifier, Prior, datasets


@pytest.mark.slow
def test_figures_show_the_runs_and_finished_runs_are_kept(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    paper = importlib.import_module("paper")
    X, y = datasets.windows(
        datasets.vowel_consonant("the strong white rabbit ran close by " * 2), 20
    )
    cases = paper.Cases(X[:30], y[:30], X[30:], y[30:])
    plan = paper.Plan("tiny", (2, 20), warmup=5, iterations=25, default_draws=5)
    paper.reproduce(plan, {"text": cases}, tmp_path, n_jobs=1)
    assert len(list(tmp_path.glob("*.png"))) == 5

    model = ContextClassifier(20, prior=Prior.paper("cauchy"), sampler="slice", chains=1, warmup=5)
    model.set_params(draws=5, thin=5, random_state=0).fit(cases.X, cases.y)
    shown = dict(paper.exhibits(plan, ["text"], tmp_path / "runs-tiny"))

    def first_line(name, panel):
        return shown[name].figure.axes[panel].lines[0].get_ydata()

    assert first_line("text-compression", 0)[-1] == model.n_groups_
    assert first_line("text-compression", 1)[-1] == model.n_groups_ / model.n_patterns_
    assert first_line("text-predictions", 1)[-1] == model.evaluate(X[30:], y[30:]).log_loss
    scale = model.scales_[0, :, 10] - model.scales_[0, :, 10].mean()
    lag_one = scale[1:] @ scale[:-1] / (scale @ scale)
    assert first_line("text-autocorrelations", 0)[1] == pytest.approx(lag_one)
    model.set_params(order=10, draws=25, thin=1).fit(cases.X, cases.y)
    np.testing.assert_array_equal(first_line("text-traces", 0), model.coefficient("CC")[0, :, 1])
    vowel = model.group_draws()[0, :, :, 1]
    shown_already = model.groups().pattern.isin([tuple("CC"), tuple("_CC")])
    largest = np.where(shown_already, -np.inf, np.median(vowel, axis=0)).argmax()
    np.testing.assert_array_equal(first_line("text-traces", 4), vowel[:, largest])
    points = shown["text-medians"].figure.axes[0].collections[0].get_offsets()
    np.testing.assert_array_equal(points[:, 1], np.median(model.group_draws()[0], axis=0).ravel())
    for ax in shown["text-autocorrelations"].figure.axes:
        assert all(line.get_ydata().min() > ax.get_ylim()[0] for line in ax.lines)

    monkeypatch.setattr(paper, "carry_out", lambda *_: pytest.fail("a finished run was repeated"))
    paper.finish_runs(plan, {"text": cases}, tmp_path / "runs-tiny", n_jobs=1)
