"""How well does it predict, beside the strongest other tools?"""

import argparse
import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyblsm import NestedSequenceModel, SequenceModel
from pyblsm._data.extras import Extras
from pyblsm._estimators.asking import observe_symbols
from pyblsm._questions.scores import log_probabilities

import data_sets
import kenlm
from common import figure, print_table
from data_sets import DataSet

# By name: the module, its function, and whether it can run here.
RIVALS = {
    "Pitman–Yor": ("peers", "pitman_yor", True),
    "KenLM": ("kenlm", "kneser_ney", kenlm.is_installed()),
    "LSTM": ("network", "lstm", find_spec("torch")),
    "LightGBM": ("boosting", "boosted_trees", find_spec("lightgbm")),
}
COMPRESSORS = {
    "PPMd": ("compressors", "ppmd", find_spec("pyppmd")),
    "zpaq -m5": ("compressors", "zpaq", shutil.which("zpaq")),
}
COMPRESSED = ["alice-letters-10k", "alice-letters-100k", "kjv-letters-1m", "ecoli"]
MOST_SOFTMAX_SYMBOLS = 200
MOST_BOOSTED = 1_500_000  # cases x symbols, beyond which LightGBM takes up to hours
N_BATCHES = 20


class Result(NamedTuple):
    losses: np.ndarray
    seconds: float

    def __str__(self) -> str:
        return f"{self.losses.mean():.4f} ({figure(self.seconds)} s)"


def run(tool: Callable[[], np.ndarray]) -> Result:
    started = sum(os.times()[:4])  # the CPU time, with that of other programs
    return Result(tool(), sum(os.times()[:4]) - started)


def rival(
    name: str, data: DataSet, tool: tuple[str, str, Any], folder: Path | None
) -> Result | None:
    module, function, can_run = tool
    store = folder and folder / f"{name}-{function}.npz"
    if store and store.exists():
        with np.load(store) as stored:
            return Result(stored["losses"], float(stored["seconds"]))
    if not can_run:
        return None
    result = run(partial(getattr(import_module(module), function), data))
    if store:
        store.parent.mkdir(parents=True, exist_ok=True)
        np.savez(store, **result._asdict())
    return result


def ours(data: DataSet, kind: type, covariates: Any = (None, None), **settings: Any) -> Result:
    def losses() -> np.ndarray:
        model = kind(**data.settings, **settings).fit(data.train, covariates=covariates[0])
        extras = Extras(None, covariates[1])
        return -log_probabilities(observe_symbols(model, data.test, data.context, True, extras)[1])

    return run(losses)


def gap(result: Result, other: Result) -> str:
    """Neighbouring losses depend on each other, so the error is from long runs of them."""
    batches = np.array_split(result.losses - other.losses, N_BATCHES)
    error = np.std([batch.mean() for batch in batches], ddof=1) / np.sqrt(N_BATCHES)
    base = other.losses.mean()
    return f"{result.losses.mean() / base - 1:+.2%} ± {error / base:.2%}"


def compare(name: str, folder: Path | None, is_patient: bool) -> list[Any]:
    data, tools = data_sets.load(name), dict(RIVALS)
    if data.n_cases * data.n_symbols > MOST_BOOSTED and not is_patient:
        tools["LightGBM"] = (*tools["LightGBM"][:2], False)
    rivals = [rival(name, data, tool, folder) for tool in tools.values()]
    results: list[Any] = [ours(data, NestedSequenceModel, effects=each) for each in ("auto", ())]
    is_narrow = data.n_symbols <= MOST_SOFTMAX_SYMBOLS
    results.append(ours(data, SequenceModel, prior="adaptive") if is_narrow else None)
    best = min(filter(None, rivals), key=lambda each: each.losses.mean())
    return [name, *(each or "" for each in results + rivals), gap(results[0], best)]


def beside_compressors(name: str, folder: Path | None) -> list[Any]:
    data = data_sets.load(name)
    rivals = [rival(name, data, tool, folder) or "" for tool in COMPRESSORS.values()]
    return [name, ours(data, NestedSequenceModel), *rivals]


def with_covariates() -> Iterator[list[Any]]:
    data, frame = data_sets.load("mvad"), data_sets.mvad_covariates()
    covariates = frame[: len(data.train)], frame[len(data.train) :]
    yield ["Nested", ours(data, NestedSequenceModel, covariates)]
    yield [
        "Softmax, with the position",
        ours(data, SequenceModel, covariates, effects=["position"]),
    ]
    if find_spec("lightgbm"):
        codes = frame.apply(lambda column: column.factorize()[0]).to_numpy()
        by_case = codes.repeat(list(map(len, data.train + data.test)), axis=0)
        boosted_trees = import_module("boosting").boosted_trees
        columns = np.column_stack([data.positions, by_case])
        yield ["LightGBM, with the position", run(partial(boosted_trees, data, columns))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=data_sets.ALL, default=data_sets.ALL)
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="store the other tools' results, and reuse them"
    )
    parser.add_argument("--patient", action="store_true", help="run LightGBM on the large sets too")
    arguments = parser.parse_args()
    names = data_sets.present(arguments.only)
    for model in (SequenceModel(sampler="ep"), NestedSequenceModel()):
        model.fit("ab")  # so that no row pays for imports
    print_table(
        "Test log loss in nats a symbol (CPU time), and the nested model's gap from the best rival",
        ["Data", "Nested", "Its tree alone", "Softmax, adaptive", *RIVALS, "Gap"],
        (compare(name, arguments.keep, arguments.patient) for name in names),
    )
    print_table(
        "Beside compressors, which go on learning as they read",
        ["Data", "Nested", *COMPRESSORS],
        (beside_compressors(name, arguments.keep) for name in COMPRESSED if name in names),
    )
    if "mvad" in names:
        print_table(
            "mvad, with the columns male to livboth", ["Model", "Log loss"], with_covariates()
        )


if __name__ == "__main__":
    main()
