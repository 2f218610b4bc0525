"""The nested fit on Dask clusters, all on the loopback address."""

import _thread
import contextlib
import os
import pickle
import signal
import socket
import sys
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import pyblsm
from pyblsm import NestedSequenceModel
from pyblsm._cli import fitting, main
from pyblsm._core.forest import deal_cases
from pyblsm._data.extras import Extras
from pyblsm._data.passage import Passage
from pyblsm._data.symbols import FIRST_CODE
from pyblsm._estimators import nested_model
from pyblsm._estimators.base import fit_of
from pyblsm._estimators.nested_model import fit_nested
from pyblsm._nested import trunk
from pyblsm._nested.cases import Cases, Keys
from pyblsm._nested.part import Part
from pyblsm._nested.spreading import divide
from pyblsm._support import cluster
from pyblsm._support.threads import run_tasks

from oracle import ON_LOOPBACK

ALL = ("repeats", "recent", "position")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")


@contextlib.contextmanager
def workers(n, **options):
    with Client(n_workers=n, **ON_LOOPBACK, **options) as client, joblib.parallel_config("dask"):
        yield client


def threads(n=3):
    return workers(n, processes=False, protocol="tcp")


def make_clicks(n_symbols, n_sequences, length=30):
    """Half are one page. Some repeat the fifth before, and the fourth is always the same."""
    rng = np.random.default_rng(0)
    clicks = rng.zipf(1.75, (n_sequences, length)) % n_symbols
    clicks[:, 5:] = np.where(rng.random(clicks[:, 5:].shape) < 0.4, clicks[:, :-5], clicks[:, 5:])
    clicks[:, 3] = 0
    return clicks


def are_freed(client):
    deadline = time.monotonic() + 20
    while any(client.run(lambda: len(cluster._hosts)).values()):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


@pytest.mark.parametrize(
    ("n_symbols", "parameters", "has_extras"),
    [
        (4, {"effects": ()}, False),
        (4, {"effects": ALL}, True),
        pytest.param(300, {"effects": ALL, "end": True}, True, marks=pytest.mark.slow),
        pytest.param(300, {"min_count": 3}, False, marks=pytest.mark.slow),
        pytest.param(2, {"order": 0}, True, marks=pytest.mark.slow),
    ],
)
def test_it_gives_the_local_model(monkeypatch, tmp_path, n_symbols, parameters, has_extras):
    monkeypatch.setattr(trunk, "SMALLEST_SHARD", 200)
    monkeypatch.setattr(cluster, "_BULKY", 2**14)
    clicks, rng = make_clicks(n_symbols, 400), np.random.default_rng(1)
    covariates = pd.DataFrame({"noise": rng.normal(size=400), "first": clicks[:, 0] == 1})
    new = {"covariates": covariates} if has_extras else {}
    extras = new | ({"sample_weight": rng.integers(1, 4, 400)} if has_extras else {})
    local, spread = (
        NestedSequenceModel(**{"order": 5, **parameters}, random_state=0) for _ in "ab"
    )
    local.fit(clicks, **extras)
    with threads() as client:
        spread.fit(clicks, **extras).save(tmp_path / "model")
        assert are_freed(client)
    assert (spread.effects_, fit_of(spread).convergence) == (
        local.effects_,
        fit_of(local).convergence,
    )
    for model in spread, pyblsm.load(tmp_path / "model"):
        found, expected = (each.predict_proba(clicks, **new) for each in (model, local))
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_what_travels_does_not_grow_with_a_long_tail(monkeypatch):
    """A worker holds all that it is sent, and all that it answers, whatever its share."""
    largest, run = [], Part.run

    def measure(part, call, needs_answer=True):
        answer = run(part, call, needs_answer)
        if call.term == "recent":
            largest[-1] = max(largest[-1], len(pickle.dumps((call.arguments, answer))))
        return answer

    monkeypatch.setattr(Part, "run", measure)
    rng = np.random.default_rng(0)
    for n_words in 600, 2400:  # in 30 topics
        words = rng.integers(n_words // 30, size=(800, 100)) * 30 + np.arange(800)[:, None] % 30
        largest.append(0)
        model = NestedSequenceModel(1, effects=["recent"], random_state=0).fit(words)
        assert fit_of(model).terms[1].width == 72
    a_fork = (largest[1] - largest[0]) / (2400 - 600)
    assert a_fork < 0.1 * 4 * 72**2  # the bytes of a matrix


def loads_of(codes, n_symbols, n_workers):
    passage = Passage((codes + FIRST_CODE).astype(np.int32), np.array([len(codes)]))
    keys = Keys.of_histories(Cases.of(passage), n_symbols, 10)
    plan = trunk.Trunk.plan(keys)
    sizes = np.array([len(cases) for cases in deal_cases(plan, keys, keys.offsets)])
    owner, is_shared = divide(plan, sizes, n_workers)
    for node in np.flatnonzero(~is_shared):  # whose messages stay with one worker
        assert len(set(owner[(plan.node_of_shard == node) & (sizes > 0)])) <= 1
    return np.bincount(owner, sizes, n_workers) / (len(codes) / n_workers), is_shared.sum()


@pytest.mark.parametrize("n_symbols", [4, 50_000])
@pytest.mark.parametrize("share_of_one", [0, 0.5])
@pytest.mark.parametrize("n_workers", [3, 4])
def test_the_load_is_even(n_symbols, share_of_one, n_workers):
    rng = np.random.default_rng(0)
    codes = rng.integers(n_symbols, size=500_000) * (rng.random(500_000) >= share_of_one)
    assert loads_of(codes, n_symbols, n_workers)[0].max() < 1.1


def test_no_more_nodes_are_shared_for_more_cases():
    few, many = (np.random.default_rng(0).integers(4, size=n) for n in (10**6, 10**7))
    assert loads_of(many, 4, 4)[1] <= loads_of(few, 4, 4)[1] <= 1 + 4 + 16


@pytest.fixture
def heeding_ctrl_c():
    """A shell's background job ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("heeding_ctrl_c")
def test_ctrl_c_frees_the_workers_and_keeps_the_model(monkeypatch):
    model = NestedSequenceModel(effects=ALL).fit("abracadabra")
    before, clicks = fit_of(model), make_clicks(4, 10_000)
    with threads(2) as client:

        def press(stage, done, total):
            if done == 2:
                assert len(cluster._hosts) == 2
                signal.raise_signal(signal.SIGINT)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(nested_model, "progress_bar", lambda _: contextlib.nullcontext(press))
            model.fit(clicks)
        assert are_freed(client)
        assert fit_of(model) is before
        assert len(model.fit("abc" * 20).classes_) == 3


def work_for_a_minute(n_threads):
    run_tasks(lambda task, poll: time.sleep(0.01), range(6000), n_threads)


@pytest.mark.usefixtures("heeding_ctrl_c")
def test_ctrl_c_stops_a_worker_that_is_busy():
    with threads(1) as client:
        group = cluster.Workers(client, cluster.check_versions(client))
        timer = threading.Timer(1, _thread.interrupt_main)
        with pytest.raises(KeyboardInterrupt), contextlib.closing(group):
            timer.start()
            group.start(work_for_a_minute, lambda worker: ())
        assert are_freed(client)
        for thread in threading.enumerate():
            if thread.name.startswith("pyblsm"):
                thread.join(20)
                assert not thread.is_alive()


@pytest.mark.slow
@pytest.mark.parametrize("effects", [(), ALL])
def test_a_killed_worker_is_an_error(effects):
    model, clicks = NestedSequenceModel(effects=effects), make_clicks(4, 3000)
    with workers(2) as client:
        address, pid = client.run(os.getpid).popitem()

        def kill(stage, done, total):
            if done == 3:
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        with pytest.raises(ConnectionError, match=f"{address} has died.* fit again"):
            fit_nested(model, clicks, Extras(), kill)
        client.wait_for_workers(2, timeout=60)
        assert are_freed(client)
        assert model.fit(clicks).evaluate(clicks).log_loss < np.log(4)


@pytest.mark.slow
def test_another_version_is_an_error():
    with workers(1) as client:
        client.run(lambda: setattr(pyblsm, "__version__", "0.0.1"))
        for model in NestedSequenceModel(), pyblsm.SequenceModel(2, draws=5):
            with pytest.raises(ValueError, match=r"has pyblsm 0\.0\.1\. Install pyblsm"):
                model.fit("abracadabra")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the sizes were measured there")
def test_four_workers_fit_what_one_refuses():
    bases = np.tile(np.random.default_rng(0).integers(4, size=3_500_000), 2)
    model = NestedSequenceModel(16, effects=())
    with workers(1, memory_limit="500MiB"), pytest.raises(ValueError, match=r"would need.*larger"):
        model.fit(bases)
    with workers(4, memory_limit="500MiB"):
        model.fit(bases)
    assert model.evaluate(bases[:10_000]).error_rate < 0.01


def test_the_command_line_takes_a_scheduler(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("abracadabra" * 20)
    command = ["fit", "a.txt", "-o", "m", "--effects", "none", "--scheduler"]
    started, start = [], cluster.Workers.start
    monkeypatch.setattr(cluster.Workers, "start", lambda *each: started.append(start(*each)))
    with threads(1) as client, joblib.parallel_config(backend="threading"):
        assert main([*command, client.scheduler.address]) == 0
    assert (type(pyblsm.load("m")), len(started)) == (NestedSequenceModel, 1)
    monkeypatch.setattr(fitting, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main([*command, f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]) == 1
    assert "no Dask scheduler answers" in capsys.readouterr().err


@pytest.mark.slow
def test_times_and_running_cases_give_the_local_model(monkeypatch):
    monkeypatch.setattr(trunk, "SMALLEST_SHARD", 200)
    log = pyblsm.datasets.make_invoices(600, random_state=0)
    events = pyblsm.io.read_events(log, id="invoice", time="time", state="activity")
    events = events.until(log["time"].quantile(0.7))
    local, spread = (NestedSequenceModel(3, end=True, random_state=0) for _ in "ab")
    local.fit(events)
    with threads():
        spread.fit(events)
    np.testing.assert_allclose(spread.predict_proba(events), local.predict_proba(events), atol=1e-3)
    found, expected = (model.evaluate_waits(events) for model in (spread, local))
    assert found == pytest.approx(expected, rel=1e-3)
