"""A program need not know that the deterministic fit ran."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pyblsm
from pyblsm import Fixed, Prior, SequenceModel, datasets, plots
from pyblsm._cli import main
from pyblsm._data.extras import Extras
from pyblsm._estimators.base import fit_of
from pyblsm._estimators.softmax_estimator import start_fit
from pyblsm._softmax.engines.ep import draws, posterior
from pyblsm._softmax.engines.ep.state import State
from pyblsm._softmax.engines.mcmc.posterior import SampledPosterior

from oracle import QUICK, assert_same_draws

RNG = np.random.default_rng(0)
TEXT = "".join(RNG.choice([f"{a}{b} " for a in ("th", "n", "") for b in ("e", "en", "at")], 3000))


@pytest.fixture(scope="module")
def model():
    return SequenceModel(random_state=0).fit(TEXT)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({}, "ep"),
        ({"prior": Prior.paper("gaussian"), "n_jobs": 1, "max_memory": 10**7}, "ep"),
        ({"order": 4}, "hybrid"),
        ({"prior": "cauchy"}, "hybrid"),
        ({"prior": Prior("gaussian", Fixed(1e6))}, "hybrid"),
        *[({name: 2}, "hybrid") for name in ("chains", "warmup", "draws", "thin")],
        ({"compress": False}, "hybrid"),
    ],
)
def test_auto_picks_it_for_large_gaussian_fits_with_default_runs(settings, wanted):
    assert start_fit(SequenceModel(**settings), TEXT, None, Extras()).posterior.engine == wanted


def test_everything_has_the_shapes_and_columns_of_a_sampled_fit():
    ours, sampled = (SequenceModel(3, sampler=s, **QUICK).fit(TEXT[:200]) for s in ("ep", "auto"))
    assert (ours.sampler_, sampled.sampler_) == ("ep", "hybrid")
    assert isinstance(fit_of(sampled).posterior, SampledPosterior)
    assert vars(ours).keys() == vars(sampled).keys()
    for result in (
        *map(
            lambda name: lambda m: getattr(m, name), ["scales_", "log_likelihood_", "draw_indices_"]
        ),
        lambda m: m.group_draws([]),
        lambda m: m.group_draws([4, 1, 4]),
        lambda m: m.split(5),
        lambda m: m.coefficient("hhh"),
        lambda m: m.predict_interval("the net"),
        lambda m: m.predict_proba(""),
        lambda m: m.predict_interval(""),
        lambda m: m.resume(3).scales_,
    ):
        assert (result(ours).shape, result(ours).dtype) == (
            result(sampled).shape,
            result(sampled).dtype,
        )
    for table in (SequenceModel.summary, SequenceModel.groups, SequenceModel.top_patterns):
        pd.testing.assert_series_equal(table(ours).dtypes, table(sampled).dtypes)


def test_draws_are_the_same_at_every_call_and_resume_adds_to_them():
    model = SequenceModel(4, sampler="ep", draws=40, random_state=0).fit(TEXT)
    before = model.scales_, model.log_likelihood_, model.group_draws()
    np.testing.assert_array_equal(model.group_draws([70, 3]), before[2][:, :, [70, 3]])
    model.resume(25)
    after = model.scales_, model.log_likelihood_, model.group_draws()
    for old, new in zip(before, after, strict=True):
        np.testing.assert_array_equal(new[:, :40], old)
    assert_same_draws(
        model, SequenceModel(4, sampler="ep", draws=65, random_state=0).fit(TEXT), TEXT
    )
    assert len(np.unique(model.log_likelihood_)) == 4 * 65


def test_a_large_models_log_likelihood_follows_its_first_draws(model, monkeypatch):
    exact = model.log_likelihood_
    monkeypatch.setattr(draws, "EXACT_VALUES", 0)
    quick = SequenceModel(random_state=0).fit(TEXT).log_likelihood_
    np.testing.assert_array_equal(quick[:, :3], exact[:, :3])
    assert abs(quick.mean() - exact.mean()) < 3.5 * exact.std() / np.sqrt(draws.MIN_EXACT_DRAWS)
    assert 0.4 < quick.std() / exact.std() < 1.7


def test_a_large_model_finds_the_top_patterns_without_drawing_every_group(model, monkeypatch):
    quick = model.top_patterns(10)
    assert len(fit_of(model).posterior.clearest_groups(10, 0.9)) < model.n_groups_ / 4
    monkeypatch.setattr(posterior, "DRAWN_EFFECTS", 10**10)
    pd.testing.assert_frame_equal(quick, model.top_patterns(10))


def test_the_mean_effects_are_near_the_medians_of_the_draws(model, monkeypatch):
    fitted, groups = fit_of(model).posterior, np.arange(50)
    lower, median, upper = fitted.effects(groups, 0.9)
    monkeypatch.setattr(posterior, "DRAWN_EFFECTS", 0)
    assert (np.abs(fitted.median_effects(groups) - median) < 0.15 * (upper - lower)).all()


def test_every_plot_draws(model):
    for plot, arguments in {
        **dict.fromkeys([plots.scales, plots.trace, plots.autocorrelation], ()),
        **dict.fromkeys([plots.patterns, plots.tree], ()),
        **dict.fromkeys([plots.surprise, plots.calibration], (TEXT[:99],)),
        plots.compare_medians: (model,),
    }.items():
        assert plot(model, *arguments, ax=Figure().subplots()).has_data()


def test_it_is_saved_and_pickled_whole_without_draws(model, tmp_path):
    model.save(tmp_path / "model.blsm", max_memory=1)
    assert (tmp_path / "model.blsm").stat().st_size < 20 * model.n_groups_ * len(model.classes_)
    for copy in (pyblsm.load(tmp_path / "model.blsm"), pickle.loads(pickle.dumps(model))):
        assert copy.loo() == model.loo()
        np.testing.assert_array_equal(
            copy.predict_proba(TEXT[::-9]), model.predict_proba(TEXT[::-9])
        )
        np.testing.assert_array_equal(copy.group_draws([0, 99]), model.group_draws([0, 99]))
        np.testing.assert_array_equal(copy.scales_, model.scales_)


def test_two_classes_have_the_first_fixed_at_zero():
    model = SequenceModel(3, sampler="ep").fit(datasets.make_hmm(1, 500, random_state=0))
    assert not model.group_draws()[..., 0].any()


def test_the_commands_work_and_a_stopped_fit_continues(model, tmp_path, monkeypatch, capsys):
    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    Path("text.txt").write_text(TEXT.replace(" ", "_"))
    with monkeypatch.context() as patch:
        patch.setattr(State, "sweep", press_ctrl_c)
        assert "--continue" in run("fit text.txt -o m --seed 0", 130).err
    assert json.loads(run("fit text.txt -o m --seed 0 --continue --json").out)["sampler"] == "ep"
    assert json.loads(run("loo m --json").out) == pytest.approx(model.loo()._asdict(), rel=1e-3)
    assert "sampler ep: converged after" in run("summary m").out
    output = run("summary m --json")
    assert (len(json.loads(output.out)), "sampler ep" in output.err) == (11, True)
    assert json.loads(run("resume m --draws 7 --json").out)["draws"] == model.draws_ + 7
    assert "--sampler hybrid" in run("fit text.txt -o m --sampler ep --prior cauchy", 1).err
