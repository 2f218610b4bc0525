"""The limits on memory, wherever they come from."""

import gzip
import os
import re
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pyblsm
from pyblsm import ContextClassifier, SequenceModel
from pyblsm._estimators.base import fit_of
from pyblsm._softmax import room
from pyblsm._support import limits, memory

from oracle import QUICK


def test_it_fits_and_loads_where_there_is_no_sysconf(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "sysconf", raising=False)
    SequenceModel(2, **QUICK).fit("abcab").save(tmp_path / "model")
    assert pyblsm.load(tmp_path / "model").draws_ == 10


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/jobs/mine", "jobs/memory.max"), ("4:memory:/mine", "memory/memory.limit_in_bytes")],
)
def test_a_containers_limit_counts(monkeypatch, tmp_path, line, file):
    files = {"proc/self/cgroup": f"5:cpu:/\n{line}\n", f"sys/fs/cgroup/{file}": "5000000\n"}
    for name, text in (files | {"sys/fs/cgroup/jobs/mine/memory.max": "max\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "SYSTEM", tmp_path)
    assert memory.machine_memory() == 5_000_000
    with pytest.raises(ValueError, match=r"100,000 cases would need .* only 4.768 MiB"):
        SequenceModel().fit("ab" * 50_000)


def test_a_model_that_is_too_large_to_open_is_not_called_damaged(monkeypatch, tmp_path):
    data = np.random.default_rng(0).integers(30, size=10_000)
    SequenceModel(3, sampler="ep").fit(data).save(tmp_path / "model")
    monkeypatch.setattr(limits, "machine_memory", lambda: 2**20)
    with pytest.raises(ValueError, match=r"^cannot open .* would need"):
        pyblsm.load(tmp_path / "model")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("name", ["big.fa", "big.fa.gz"])
@pytest.mark.slow
def test_a_large_fasta_file_is_refused_from_its_size_under_ulimit(tmp_path, name):
    bases = np.random.default_rng(0).choice(list(b"ACGT"), 6_000_000).astype(np.uint8).tobytes()
    opening = b">one\n" + bases
    opener = partial(gzip.open, compresslevel=1) if name.endswith(".gz") else open
    with opener(tmp_path / name, "wb") as file:
        file.write(opening)
        file.seek(200_000_000)  # the rest is not even text, so it cannot have been read
        file.write(b"\0")
    command = f"ulimit -v 4000000; '{sys.executable}' -m pyblsm fit {name} -o model"
    result = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, "cases would need" in result.stderr) == (1, True)


def test_spans_count_towards_the_budget(monkeypatch):
    order = 600  # each pair of rows shares a run of orders that ends somewhere else
    X = np.zeros((2 * order, order), int)
    X[:, -1] = np.arange(2 * order) // 2
    X[2 * np.arange(order - 1), np.arange(order - 1)] = 1
    monkeypatch.setattr(limits, "DEFAULT_MEMORY", 2**21)
    model = ContextClassifier(max_memory=2**21, **QUICK | {"warmup": 0, "draws": 1})
    with pytest.raises(ValueError, match=r"1\d\d,\d+ different runs of orders.*sampler='ep'"):
        model.fit(X, [0, 1] * order)
    assert model.set_params(sampler="ep").fit(X, [0, 1] * order).n_groups_ > order


def sizes_of(data, order, **extras):
    fit = fit_of(SequenceModel(order, sampler="ep").fit(data, **extras))
    return fit.training, [fit.posterior.problem.n_groups, len(fit.posterior.layout.slot_of_site)]


@pytest.mark.parametrize(("order", "n_groups"), [(12, 0), (6, 0), (12, 3)])
def test_a_sample_tells_the_size_of_the_tree(monkeypatch, order, n_groups):
    rng = np.random.default_rng(0)
    data = np.tile(rng.zipf(1.8, (200, 100)) % 4, (2, 1))  # each sequence comes twice
    extras = (
        {"covariates": pd.DataFrame({"group": rng.choice(list("abc"), 400)})} if n_groups else {}
    )
    training, sizes = sizes_of(data, order, **extras)
    monkeypatch.setattr(room, "_SAMPLE", 10_000)
    monkeypatch.setattr(room, "_CODES_AT_ONCE", 7000)
    # A quarter of 3,000 histories or more has a standard error of 3%.
    np.testing.assert_allclose(room.estimate_size(training)[:2], sizes, rtol=0.15)


MEASURE = """
import numpy as np, pandas as pd, pyblsm
from pyblsm._support import memory

def held(name):
    return 1024 * int(open("/proc/self/status").read().split(name)[1].split()[0])

rng = np.random.default_rng(0)
data = rng.integers(4, size=({n_cases} // 100, 100))
extras = dict(covariates=pd.DataFrame(rng.normal(size=len(data)))) if {has_covariates} else dict()
pyblsm.{model}.fit(data[:50])  # which loads the code
before = held("VmRSS:")
pyblsm.{model}.fit(data, **extras)
need = held("VmHWM:") - before
memory.give_back()
for share in (0.85, 1 / 0.7):
    with memory.limited_to(held("VmRSS:") + int(share * need)):
        try:
            pyblsm.{model}.fit(data, **extras)
        except ValueError as error:
            print(share, error)
    memory.give_back()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    ("model", "n_cases", "has_covariates"),
    [
        ("SequenceModel(16)", 10**6, False),
        ("SequenceModel(16)", 500_000, True),
        ("NestedSequenceModel(16, effects=())", 3 * 10**6, False),
        ("NestedSequenceModel(16)", 10**6, True),
    ],
)
def test_a_fit_is_refused_if_and_only_if_memory_is_short(model, n_cases, has_covariates):
    script = MEASURE.format(model=model, n_cases=n_cases, has_covariates=has_covariates)
    said = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert re.fullmatch(r"0\.85 .* would need .*Dask cluster.*\n", said.stdout)
