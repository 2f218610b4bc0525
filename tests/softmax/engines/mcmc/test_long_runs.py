"""Interruption and clusters."""

from dataclasses import replace

import joblib
import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from pyblsm import SequenceModel
from pyblsm._estimators.base import fit_of
from pyblsm._softmax.engines.mcmc import workers
from pyblsm._softmax.engines.mcmc.chain import Target
from pyblsm._softmax.engines.mcmc.run import SegmentSizer

from oracle import ON_LOOPBACK, QUICK, assert_same_draws, interrupted_after

TEXT = "abracadabra" * 3
LONG = np.random.default_rng(0).integers(4, size=3000)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_fit_inside_a_segment_and_keeps_the_last(monkeypatch, sampler, n_jobs):
    model = SequenceModel(5, sampler=sampler, **QUICK | {"n_jobs": n_jobs}).fit(TEXT)
    monkeypatch.setattr(SegmentSizer, "next", lambda self, run: 200_000)  # many minutes
    with interrupted_after(0.3):
        model.set_params(warmup=10**6).fit(LONG)
    monkeypatch.undo()
    assert_same_draws(model, SequenceModel(5, sampler=sampler, **QUICK).fit(TEXT), TEXT)


def test_a_failed_fit_keeps_the_last():
    model = SequenceModel(5, **QUICK).fit(TEXT)
    with pytest.raises(ValueError, match="max_memory"):
        model.set_params(max_memory=1).fit(LONG)
    assert_same_draws(model, SequenceModel(5, **QUICK).fit(TEXT), TEXT)


def test_an_interrupted_resume_keeps_the_completed_draws(monkeypatch):
    settings = {**QUICK, "n_jobs": 2, "thin": 3, "max_memory": 20_000}
    model = SequenceModel(3, **settings).fit(TEXT)

    def seven_iterations(self, run):
        if run.n_draws > 60:
            raise KeyboardInterrupt
        return 7

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SegmentSizer, "next", seven_iterations)
        model.resume(10**6)
    assert model.draws_ == 61
    for n_draws in (61, 70):
        longer = SequenceModel(3, **settings | {"draws": n_draws}).fit(TEXT)
        assert_same_draws(model.resume(n_draws - model.draws_), longer, TEXT)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_prediction_inside_the_core(n_jobs):
    model = SequenceModel(8, prior="cauchy", **QUICK | {"n_jobs": n_jobs}).fit(LONG)
    fit = fit_of(model)
    run = fit.posterior.run  # its draws, many times over, make each block take many seconds
    run = replace(run, values=run.values * 20_000, scales=np.tile(run.scales, (1, 20_000, 1)))
    run = replace(run, plan=replace(run.plan, max_memory=2**60))
    predictor = replace(fit.posterior, run=run).predictor(n_jobs)
    with interrupted_after(0.3) as caught:
        predictor.probabilities(fit.grouping.histories[:600])
    assert any("predict.pyx" in str(entry.path) for entry in caught.traceback)  # from inside the C


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_draws(monkeypatch):
    from dask.distributed import Client, LocalCluster, get_task_stream

    sequences = [list(TEXT[start:]) for start in range(6)]
    model = SequenceModel(3, **QUICK | {"n_jobs": -1, "chains": 4})
    sent = []
    with (
        LocalCluster(n_workers=2, **ON_LOOPBACK) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        with monkeypatch.context() as patch, get_task_stream(client) as tasks:
            patch.setattr(SegmentSizer, "next", lambda self, run: 4)
            patch.setattr(Target, "__getstate__", lambda self: sent.append(1) or vars(self))
            model.fit(sequences)
            patch.setattr(workers, "LARGE_STATE", 0)
            model.resume(5)
        remote_sizer = SegmentSizer(fit_of(model).posterior.run)
        scores = cross_val_score(model, sequences, cv=2, n_jobs=-1)
    assert sum("run_segment" in str(task["key"]) for task in tasks.data) >= 4
    assert len(sent) == 2  # once for the fit, and once to resume
    assert remote_sizer.seconds >= 10
    local = SequenceModel(3, **QUICK | {"chains": 4})
    np.testing.assert_array_equal(scores, cross_val_score(local, sequences, cv=2))
    assert_same_draws(model, local.set_params(draws=15).fit(sequences), TEXT)
