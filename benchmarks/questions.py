"""How well are gaps filled, and how large are the gains of rules in pure noise?"""

from typing import Any

import numpy as np
import pandas as pd

from pyblsm import SequenceModel

import data_sets
from common import print_table, run_parts, wall_seconds


def gaps() -> None:
    if not data_sets.present(["mvad"]):
        return
    data = data_sets.load("mvad")
    model, truth = SequenceModel(**data.settings).fit(data.train), np.array(data.test)
    hidden = np.random.default_rng(0).random(truth.shape) < 0.1
    gappy, lost = np.where(hidden, None, truth).tolist(), truth[hidden]

    def row(name: str, probabilities: np.ndarray) -> list[Any]:
        loss = -np.log(probabilities[np.arange(len(lost)), lost]).mean()
        return [name, f"{loss:.4f}", f"{np.mean(probabilities.argmax(axis=1) == lost):.1%}"]

    carried = pd.DataFrame(gappy, dtype=float).ffill(axis=1).to_numpy()[hidden]
    print_table(
        f"{len(lost):,} hidden cells of mvad's test sequences",
        ["Method", "Log loss", "Accuracy"],
        [
            row("gap_proba", model.gap_proba(gappy)),
            row("predict_proba, from the past alone", model.predict_proba(gappy)[hidden.ravel()]),
            ["The last state, carried forward", "", f"{np.mean(carried == lost):.1%}"],
        ],
    )


def chance() -> None:
    rng = np.random.default_rng(0)

    def row(n_symbols: int, n_cases: int) -> list[Any]:
        models = (
            SequenceModel(sampler="ep").fit(rng.integers(n_symbols, size=n_cases))
            for _ in range(20)
        )
        gains = [model.rules(1)["gain"][0] for model in models]
        return [n_symbols, n_cases, np.median(gains), max(gains)]

    print_table(
        "The top rule's gain in 20 sequences of noise, at order 10",
        ["Symbols", "Cases", "Median", "Largest"],
        (row(k, n) for k in (2, 4, 27) for n in (1000, 20_000)),
    )


def speed() -> None:
    if data_sets.present(["kjv-letters-1m"]):
        data = data_sets.load("kjv-letters-1m")
        model = SequenceModel(**data.settings)
        fitting, listing = wall_seconds(model.fit, data.train), wall_seconds(model.rules)
        print_table(
            "kjv-letters-1m, in seconds",
            ["fit", "rules", "Ratio"],
            [[fitting, listing, listing / fitting]],
        )


if __name__ == "__main__":
    run_parts(__doc__, gaps, chance, speed)
