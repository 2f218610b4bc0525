"""How well does it predict, beside the strongest other tools?"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyblsm import SequenceModel

import data_sets
from boosting import boosted_trees
from common import figure, print_table
from data_sets import DataSet
from peers import pitman_yor

# Where a tool that cannot be run here beat both that can. The figure is the better of the Sequence
# Memoizer's (Wood and others, 2009) default and tuned runs, on the same split.
QUOTED = {"pewee": 0.4594, "alice-vco-1k": 0.7841, "alice-letters-100k": 1.2660}
EFFECTS = {"mvad": ["position"], "sp500": ["recent"], "sars-cov-2": ["recent", "lags"]}
N_BATCHES = 20


class Result(NamedTuple):
    losses: np.ndarray
    seconds: float

    def __str__(self) -> str:
        return f"{self.losses.mean():.4f} ({figure(self.seconds)} s)"


def run(tool: Callable[[], np.ndarray], store: Path | None = None) -> Result:
    if store and store.exists():
        with np.load(store) as stored:
            return Result(stored["losses"], float(stored["seconds"]))
    started = time.process_time()
    result = Result(tool(), time.process_time() - started)
    if store:
        store.parent.mkdir(parents=True, exist_ok=True)
        np.savez(store, **result._asdict())
    return result


def ours(data: DataSet, prior: str) -> np.ndarray:
    model = SequenceModel(**data.settings, prior=prior).fit(data.train)
    return data.losses(model.predict_proba(data.test, context=data.context))


def gap(result: Result, rival: Result) -> str:
    """Neighbouring losses depend on each other, so the error is from long runs of them."""
    batches = np.array_split(result.losses - rival.losses, N_BATCHES)
    error = np.std([batch.mean() for batch in batches], ddof=1) / np.sqrt(N_BATCHES)
    base = rival.losses.mean()
    return f"{result.losses.mean() / base - 1:+.2%} ± {error / base:.2%}"


def compare(name: str, folder: Path | None) -> list[Any]:
    data = data_sets.load(name)
    results = [run(partial(ours, data, prior)) for prior in ("gaussian", "adaptive")]
    rivals = [
        run(partial(tool, data), folder and folder / f"{name}-{tool.__name__}.npz")
        for tool in (pitman_yor, boosted_trees)
    ]
    best = min(rivals, key=lambda rival: rival.losses.mean())
    quoted = f"{QUOTED[name]:.4f}" if name in QUOTED else ""
    return [name, *results, *rivals, *(gap(result, best) for result in results), quoted]


def with_covariates(name: str, effects: list[str], by_sequence: pd.DataFrame | None) -> list[Any]:
    data, covariates = data_sets.load(name), [None, None]
    columns = [data.positions[:, None]] if "position" in effects else []
    if "recent" in effects:
        columns += [data.recent_shares(half_life) for half_life in (4, 16, 64, 256)]
    if by_sequence is not None:
        covariates = [by_sequence[: len(data.train)], by_sequence[len(data.train) :]]
        codes = by_sequence.apply(lambda column: column.factorize()[0]).to_numpy()
        columns.append(codes.repeat(list(map(len, data.train + data.test)), axis=0))

    def fit_and_score() -> np.ndarray:
        model = SequenceModel(**data.settings, effects=effects)
        model.fit(data.train, covariates=covariates[0])
        context = data.train[0] if data.joined else None
        return data.losses(
            model.predict_proba(data.test, context=context, covariates=covariates[1])
        )

    result, rival = run(fit_and_score), run(partial(boosted_trees, data, np.hstack(columns)))
    given = effects + ([] if by_sequence is None else ["male to livboth"])
    return [name, ", ".join(given), result, rival, gap(result, rival)]


def covariate_rows(names: list[str]) -> Iterator[list[Any]]:
    for name in (name for name in EFFECTS if name in names):
        yield with_covariates(name, EFFECTS[name], None)
        if name == "mvad":
            yield with_covariates(name, EFFECTS[name], data_sets.mvad_covariates())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=data_sets.NAMES, default=data_sets.NAMES)
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="store the other tools' results here and reuse them, since LightGBM takes hours",
    )
    arguments = parser.parse_args()
    names = data_sets.present(arguments.only)
    SequenceModel(sampler="ep").fit("ab")  # so that no row pays for imports
    print_table(
        "Test log loss in nats a symbol (CPU time), and our gap from the best tool that was run",
        [
            "Data",
            *("Default", "Adaptive", "Pitman–Yor", "LightGBM", "Default's gap", "Adaptive's gap"),
            "Sequence Memoizer, quoted",
        ],
        (compare(name, arguments.keep) for name in names),
    )
    print_table(
        "Likewise with covariates, which LightGBM is given too",
        ["Data", "With", "Default", "LightGBM", "Gap"],
        covariate_rows(names),
    )


if __name__ == "__main__":
    main()
