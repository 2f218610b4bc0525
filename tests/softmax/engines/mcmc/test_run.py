"""Chains, segments and threads."""

import pickle

import numpy as np
import pytest

from pyblsm import SequenceModel, datasets
from pyblsm._estimators.base import fit_of
from pyblsm._softmax.engines.mcmc.chain import run_segment
from pyblsm._softmax.engines.mcmc.run import SegmentSizer

from oracle import assert_same_draws

DATA = datasets.make_hmm(12, 15, random_state=0)
SETTINGS = {"order": 4, "chains": 3, "warmup": 40, "draws": 21, "thin": 2, "random_state": 0}


def fit(**changes):
    return SequenceModel(**{**SETTINGS, **changes}).fit(DATA)


@pytest.mark.parametrize("length", [1, 7])
def test_segment_length_changes_nothing(monkeypatch, sampler, family, length):
    whole = fit(sampler=sampler, prior=family, n_jobs=1)
    monkeypatch.setattr(SegmentSizer, "next", lambda self, run: length)
    assert_same_draws(whole, fit(sampler=sampler, prior=family, n_jobs=1), DATA)


def test_n_jobs_changes_nothing(sampler, family):
    assert_same_draws(*(fit(sampler=sampler, prior=family, n_jobs=n) for n in (1, 2)), DATA)


def test_a_pickled_state_continues_alike(sampler):
    run = fit_of(fit(sampler=sampler)).posterior.run
    arguments = run.target, run.plan, run.states[0], np.ones(3, bool)
    copied = pickle.loads(pickle.dumps(arguments))
    np.testing.assert_array_equal(run_segment(*arguments).values, run_segment(*copied).values)


def test_chains_and_seeds_are_independent_streams():
    last = np.append(fit().log_likelihood_[:, -1], fit(random_state=1).log_likelihood_[:, -1])
    assert len(set(last)) == 6


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_generators_seed_a_fit(make):
    assert_same_draws(fit(random_state=make(5)), fit(random_state=make(5)), DATA)


def test_thinning_keeps_the_last_of_each_stretch(sampler):
    thinned, every = fit(sampler=sampler), fit(sampler=sampler, thin=1, draws=42)
    np.testing.assert_array_equal(thinned.scales_, every.scales_[:, 1::2])


@pytest.mark.parametrize(("room", "stride"), [(21, 1), (20, 2), (11, 2), (10, 4), (2, 16), (1, 32)])
def test_stored_draws_respect_max_memory(room, stride):
    full = fit()
    model = fit(max_memory=room * 3 * full.n_groups_ * 4)
    np.testing.assert_array_equal(model.draw_indices_, np.arange(0, 21, stride))
    np.testing.assert_array_equal(model.group_draws(), full.group_draws()[:, ::stride])
    np.testing.assert_array_equal(model.scales_, full.scales_)


def test_no_room_for_one_draw_is_refused_with_the_size_needed():
    needed = 3 * fit().n_groups_ * 4
    with pytest.raises(ValueError, match=f"max_memory.*raise it to at least {needed},"):
        fit(max_memory=needed - 1, warmup=10**9)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), ("auto", False)])
def test_progress_goes_to_standard_error(capsys, progress, shown):
    fit(progress=progress)
    output = capsys.readouterr()
    assert ("82/82" in output.err, output.out) == (shown, "")
