"""How often does `contrast` find a difference that is not there, and one that is?"""

import warnings
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import pyblsm

import data_sets
from common import print_table, run_parts, wall_seconds

N_NULL, N_PLANTED, LEVEL = 400, 50, 0.05
SHIFT = 1.5  # of a logit: what the second label adds to a 2 after 0 1


class Study(NamedTuple):
    sizes: tuple[int, int]  # units of each label
    lengths: tuple[int, int] = (100, 100)  # of their three sequences, on average
    spread: float = 0.5  # of the individuals' own logits
    is_paired: bool = False


def simulate(study: Study, shift: float, seed: int) -> tuple[pyblsm.Events, np.ndarray]:
    """Second-order chains of four symbols, from the middle of a long recording."""
    rng, labels = np.random.default_rng(seed), np.repeat([0, 1], 3 * np.array(study.sizes))
    units = np.arange(len(labels)) // 3 % (study.sizes[0] if study.is_paired else len(labels))
    common = 0.5 * rng.normal(size=(4, 4, 4))
    logits = (common + study.spread * rng.normal(size=(units.max() + 1, 4, 4, 4)))[units]
    logits[:, 0, 1, 2] += shift * labels
    lengths = (np.array(study.lengths)[labels] * rng.uniform(0.5, 1.5, len(labels))).astype(int)
    symbols, every = np.zeros((len(labels), 20 + lengths.max()), int), np.arange(len(labels))
    for step in range(2, symbols.shape[1]):
        own = logits[every, symbols[:, step - 2], symbols[:, step - 1]]
        symbols[:, step] = (own + rng.gumbel(size=own.shape)).argmax(axis=1)
    sequences = [each[20 : 20 + n] for each, n in zip(symbols, lengths, strict=True)]
    return pyblsm.Events(sequences, groups=units), labels


def run(study: Study, shift: float, seed: int) -> tuple[bool, bool]:
    """Whether it finds a difference, and whether its first row is the planted pattern."""
    with warnings.catch_warnings(action="ignore"):
        top = pyblsm.contrast(*simulate(study, shift, seed), n=1, random_state=seed).iloc[0]
    return top["p_value"] <= LEVEL, top["p_value"] <= LEVEL and top["pattern"] == (0, 1)


def errors() -> None:
    studies = [Study((n, n), spread=spread) for n, spread in product([4, 10, 100], [0, 0.5])]
    studies += [Study((5, 30), lengths) for lengths in [(100, 100), (20, 200), (200, 20)]]
    studies += [Study((100, 100), (10, 100)), Study((8, 8), is_paired=True)]

    def row(study: Study) -> list[Any]:
        null, planted = (
            np.mean(Parallel(-1)(delayed(run)(study, shift, seed) for seed in range(n)), axis=0)
            for shift, n in [(0, N_NULL), (SHIFT, N_PLANTED)]
        )
        sizes = (
            f"{study.sizes[0]}, with both labels"
            if study.is_paired
            else "{} and {}".format(*study.sizes)
        )
        shares = f"{null[0]:.1%}", *(f"{share:.0%}" for share in planted)
        return [sizes, "{} and {}".format(*study.lengths), "yes" if study.spread else "no", *shares]

    header = ["Units", "Lengths", "Unlike", "False alarms", "Found", "And named"]
    print_table(f"At the level {LEVEL:.0%}", header, map(row, studies))


def speed() -> None:
    def row(name: str, sequences: Any) -> list[Any]:
        labels = np.arange(len(sequences)) % 2
        fit = wall_seconds(pyblsm.NestedSequenceModel().fit, sequences)
        return [name, seconds := wall_seconds(pyblsm.contrast, sequences, labels), seconds / fit]

    rng = np.random.default_rng(0)
    sets = {
        f"{n:,} sequences of 4 symbols": rng.integers(4, size=(n, 10**6 // n))
        for n in (100, 50_000)
    }
    if data_sets.present(["kjv-letters-1m"]):
        letters = np.ravel(data_sets.load("kjv-letters-1m").train)
        sets["kjv-letters-1m in 250 pieces"] = letters.reshape(250, -1)
    print_table(
        "A million symbols", ["Data", "Seconds", "÷ a default fit"], map(row, sets, sets.values())
    )


if __name__ == "__main__":
    run_parts(__doc__, errors, speed)
