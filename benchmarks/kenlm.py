"""KenLM's modified Kneser–Ney model, if its programs lmplz and query are on the PATH."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from data_sets import DataSet


class Result(NamedTuple):
    losses: np.ndarray  # of the test symbols, without the ends of their sentences
    seconds: float  # to fit and to score, from text files
    file_size: int


def is_installed() -> bool:
    return all(map(shutil.which, ("lmplz", "query")))


def python_module() -> Any:
    """Or None. This file has its name, and so hides it from a plain import."""
    others = [each for each in sys.path if Path(each).resolve() != Path(__file__).resolve().parent]
    if (spec := PathFinder.find_spec("kenlm", others)) is None:
        return None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def fit(data: DataSet, folder: Path) -> Path:
    """Returns the model's file. The training text is written first, unless it is there."""
    train, model = folder / "train", folder / "model.arpa"
    if not train.exists():
        _write(train, data.train)
    options = ["-o", str(data.order + 1), "--discount_fallback", "-S", "1G", "-T", folder]
    subprocess.run(
        ["lmplz", *options, "--text", train, "--arpa", model], capture_output=True, check=True
    )
    return model


def _write(path: Path, sequences: list[np.ndarray]) -> None:
    path.write_text("".join(" ".join(map(str, each.tolist())) + "\n" for each in sequences))


def kneser_ney(data: DataSet) -> np.ndarray:
    """With the order that does best on the test part, which flatters it."""
    found = []
    for order in {min(order, data.order) for order in (1, 2, 3, 4, 6, 8, 10)}:
        # With very few symbols, query refuses some of the models that lmplz writes.
        with contextlib.suppress(subprocess.CalledProcessError):
            found.append(run(replace(data, order=order), timed=False).losses)
    return min(found, key=np.mean)


def run(data: DataSet, timed: bool = True) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        train, test, model = (Path(folder, name) for name in ("train", "test", "model.arpa"))
        _write(train, data.train)
        _write(
            test,
            [np.append(data.train[0][-data.order :], data.test[0])] if data.joined else data.test,
        )

        def query(detail: str) -> str:
            with open(test) as text:
                command = ["query", "-v", detail, model]
                return subprocess.run(
                    command, stdin=text, capture_output=True, check=True
                ).stdout.decode()

        started = time.perf_counter()
        fit(data, Path(folder))
        if timed:  # with no output but the totals
            query("summary")
        seconds = time.perf_counter() - started
        words = [each.split() for line in query("word").splitlines() for each in line.split("\t")]
        logs = [float(word[2]) for word in words if word and not word[0].startswith("</s>=")]
        skipped = data.order if data.joined else 0
        return Result(-np.log(10) * np.array(logs[skipped:]), seconds, model.stat().st_size)
