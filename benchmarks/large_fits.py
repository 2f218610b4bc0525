"""The parts of scale.py that fill a machine or a cluster. They need Linux."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import joblib
import numpy as np

from pyblsm import NestedSequenceModel
from pyblsm._data.extras import Extras
from pyblsm._estimators.base import adopt
from pyblsm._estimators.nested_model import fit_nested
from pyblsm._support.cluster import Workers

import data_sets
from common import in_new_process, peak_memory, print_table, reset_peak_memory

ALL_EFFECTS = ("repeats", "recent", "position")
OF_DNA = "--order", "16", "--seed", "0"
NESTED = "--model", "nested", "--effects", "none"


def make_bases(n: int, seed: int = 0) -> np.ndarray:
    """Words of six, some commoner than others. A fifth is copies of 300, with 10% changed."""
    rng = np.random.default_rng(0)
    words, shares = np.indices([4] * 6, np.uint8).reshape(6, -1).T, rng.dirichlet([1] * 4**6)
    repeats, rng = rng.integers(4, size=(50, 300), dtype=np.uint8), np.random.default_rng(seed + 1)
    blocks = words[rng.choice(len(words), 50 * (n // 300 + 1), p=shares)].reshape(-1, 300)
    copies = repeats[rng.integers(len(repeats), size=len(blocks[::5]))]
    blocks[::5] = np.where(rng.random(copies.shape, np.float32) < 0.1, blocks[::5], copies)
    return blocks.ravel()[:n]


def write_fasta(path: Path, n: int) -> None:
    lines = np.frombuffer(b"ACGT", np.uint8)[make_bases(n)].reshape(-1, 50)
    path.write_bytes(b">simulated\n" + np.insert(lines, 50, ord("\n"), axis=1).tobytes())


@contextlib.contextmanager
def fasta_file(n: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write_fasta, path := Path(folder, "bases.fasta"), n)
        yield path


def run_fit(path: Path, *flags: str, limit: float | None = None) -> tuple[str, float, int]:
    """The command's outcome, its seconds and its peak memory, under `ulimit -v`."""
    command = [sys.executable, "-m", "pyblsm", "fit", path, "-o", f"{path}.blsm", *flags]
    script = f'ulimit -v {int(limit) // 1024 if limit else "unlimited"}; exec "$@" 2>&1'
    started = time.perf_counter()
    with subprocess.Popen(["sh", "-c", script, "sh", *command], stdout=subprocess.PIPE) as process:
        said = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    outcome = "done" if not status else "refused" if "would need" in said else said.strip()
    return outcome, time.perf_counter() - started, 1024 * usage.ru_maxrss


def genome() -> None:
    def row(n: int) -> list[Any]:
        with fasta_file(n) as path:
            outcome, seconds, peak = run_fit(path, *OF_DNA, *NESTED)
            size = Path(f"{path}.blsm").stat().st_size
        return [n, outcome, seconds, 1e6 * seconds / n, peak / 2**30, peak / n, size / n]

    print_table(
        "pyblsm fit on a FASTA file, at order 16 with no effects",
        ["Bases", "Outcome", "Wall s", "µs a base", "Peak GiB", "Bytes a base", "Saved, likewise"],
        map(row, [10**7, 10**8]),
    )


def refusals() -> None:
    models = {
        "nested": NESTED,
        "nested, with effects": NESTED[:2],
        "softmax": ("--model", "softmax"),
    }
    with fasta_file(60_000_000) as path:
        print_table(
            "60,000,000 bases at order 16, within 8 GiB",
            ["Model", "Outcome", "Wall s"],
            ([name, *run_fit(path, *OF_DNA, *f, limit=2**33)[:2]] for name, f in models.items()),
        )

    def row(name: str, n: int) -> list[Any]:
        with fasta_file(n) as path:
            peak = run_fit(path, *OF_DNA, *models[name])[2]
            outcomes = [run_fit(path, *OF_DNA, *models[name], limit=peak / s) for s in (0.7, 1.1)]
        return [name, n, peak / 2**30, outcomes[0][0], *outcomes[1][:2]]

    print_table(
        "Fits whose peak is 70% of the limit, and 110%",
        ["Model", "Bases", "Peak GiB", "At 70%", "At 110%", "after s"],
        map(row, models, [30_000_000, 8_000_000, 8_000_000]),
    )


def costs_of(model: NestedSequenceModel, train: Any, test: Any, n_workers: int) -> dict[str, Any]:
    """With no workers, the fit is local."""
    from distributed import Client

    traffic, sent, exchange = [0], [], Workers.exchange

    def counted(workers: Workers, requests: list[bytes]) -> list[bytes]:
        sent.append(time.perf_counter())
        replies = exchange(workers, requests)
        traffic[-1] += sum(map(len, requests + replies))
        return replies

    with contextlib.ExitStack() as stack:
        on_workers: Any = lambda function: {}  # noqa: E731
        if n_workers:
            where = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
            client = stack.enter_context(Client(n_workers=n_workers, threads_per_worker=1, **where))
            stack.enter_context(joblib.parallel_config(backend="dask"))
            stack.enter_context(mock.patch.object(Workers, "exchange", counted))
            on_workers = client.run
        NestedSequenceModel(effects=ALL_EFFECTS).fit(make_bases(90_000))  # which loads the code
        before, own = on_workers(reset_peak_memory), reset_peak_memory()
        traffic[:], sent[:], started = [0], [], time.perf_counter()
        fit = fit_nested(model, train, Extras(), lambda *stage: traffic.append(0))
        costs = {"seconds": time.perf_counter() - started, "own": peak_memory() - own}
        rises = [peak - before[worker] for worker, peak in on_workers(peak_memory).items()]
    adopt(model, fit)
    costs |= {"loss": model.evaluate(test).log_loss, "rises": np.array(rises)}
    return costs | {"sweeps": traffic[2:-1], "alone": min(sent, default=started) - started}


def make_words(n: int, seed: int = 0) -> np.ndarray:
    """Sentences of 25, from 50,000 words by Zipf's law. Half are from one of 40 topics."""
    rng, shape = np.random.default_rng(seed), (n // 25, 25)
    general, rank = (
        np.exp(rng.uniform(0, np.log(most), shape)).astype(int) for most in (50_000, 1250)
    )
    return np.where(
        rng.random(shape) < 0.5, general, 40 * rank + rng.integers(40, size=(shape[0], 1))
    )


def cluster() -> None:
    def row(name: str, model: NestedSequenceModel, train: Any, test: Any) -> list[Any]:
        local, spread = (in_new_process(costs_of, model, train, test, n) for n in (0, 4))
        shares = spread["rises"] / local["own"]
        return [
            *(name, local["own"] / 2**30, f"{shares.min():.0%} to {shares.max():.0%}"),
            f"{spread['own'] / local['own']:.0%}",
            *(local["seconds"], spread["seconds"] / local["seconds"], spread["alone"]),
            f"{spread['loss'] - local['loss']:.0e}",
            *(float(average(spread["sweeps"])) / 1e3 for average in (np.median, np.mean)),
        ]

    def rows() -> Iterator[list[Any]]:
        for name in data_sets.present(["kjv-words", "fifa"]):
            data = data_sets.load(name)
            model = NestedSequenceModel(**data.settings, effects=ALL_EFFECTS)
            yield row(f"{name}, all effects", model, data.train, data.test)
        model = NestedSequenceModel(4, effects=ALL_EFFECTS, alphabet=range(50_000), random_state=0)
        yield row("a long tail, all effects", model, make_words(10**6), make_words(10**5, 1))
        for effects, sizes in (ALL_EFFECTS[:2], [10**6, 4 * 10**6]), ((), [2 * 10**6, 2 * 10**7]):
            model = NestedSequenceModel(16, effects=effects, random_state=0)
            for n in sizes:
                name = f"{n:,} bases, {' and '.join(effects) or 'no effects'}"
                yield row(name, model, make_bases(n), make_bases(10**5, 1))

    header = ["Data", "Local rise, GiB", "Each worker's", "The client's", "Local s", "Ratio"]
    print_table(
        "Four worker processes of one thread, beside the local fit",
        [*header, "Client alone, s", "Gap in log loss", "kB in a usual sweep", "in the mean"],
        rows(),
    )
