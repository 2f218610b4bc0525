"""How well, and how quickly, does the nested model learn on and answer as events arrive?"""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pyblsm import NestedSequenceModel

import data_sets
import kenlm
import logs
from common import print_table, run_parts, wall_seconds

LEARNT = [
    "pewee",
    "alice-letters-10k",
    "alice-letters-100k",
    "billboard-chords",
    "kjv-letters-1m",
    "sepsis",
]
N_BATCHES = 100


def least_cpu(function: Callable[[], Any]) -> tuple[Any, float]:
    seconds = []
    for _ in range(3):
        started, found = time.process_time(), function()
        seconds.append(time.process_time() - started)
    return found, min(seconds)


def learning() -> None:
    def row(name: str) -> list[Any]:
        data = data_sets.load(name)
        model = NestedSequenceModel(**data.settings).fit(data.train)
        frozen, live = (
            least_cpu(
                lambda learn=learn: model.evaluate(data.test, context=data.context, learn=learn)
            )
            for learn in (False, True)
        )
        return [name, f"{frozen[0].log_loss:.4f}", f"{live[0].log_loss:.4f}", live[1] / frozen[1]]

    header = ["Data", "Frozen", "Learning on", "CPU time ÷ frozen"]
    print_table("evaluate(learn=True)", header, map(row, data_sets.present(LEARNT)))


def batches() -> None:
    """No alphabet is declared, so new symbols keep coming."""

    def row(name: str) -> list[Any]:
        if name in logs.NAMES:
            settings, (_, _, train, test) = {"end": True}, logs.load(name)
        else:
            data = data_sets.load(name)
            settings, train, test = {"order": data.order}, data.train, data.test
        whole, live = (NestedSequenceModel(**settings, random_state=0) for _ in "ab")
        edges = np.linspace(0, len(train), N_BATCHES + 1).astype(int)
        parts = [train[edges[n] : edges[n + 1]] for n in range(N_BATCHES)]
        once, in_all = (
            wall_seconds(whole.fit, train),
            sum(wall_seconds(live.partial_fit, p) for p in parts),
        )
        gap = live.score(test) / whole.score(test) - 1
        # The worst case: just before a fresh fit is due.
        n = int(len(train) / 1.45)
        stale = (
            NestedSequenceModel(**settings, random_state=0).fit(train[:n]).partial_fit(train[n:])
        )
        worst = stale.score(test) / whole.score(test) - 1
        one = np.median([wall_seconds(whole.partial_fit, test[n : n + 1]) for n in range(100)])
        return [name, f"{gap:+.2%}", f"{worst:+.2%}", in_all / once, 1e3 * one, int(once / one)]

    header = ["Data", "Log loss ÷ one fit's", "At its stalest", "Time ÷ one fit's"]
    print_table(
        f"partial_fit in {N_BATCHES} batches, and then of one sequence",
        [*header, "One sequence, ms", "Fit ÷ that"],
        map(row, data_sets.present(["fifa", "wikispeedia"]) + logs.present(["billing"])),
    )


def microseconds(function: Callable[[Any], Any], items: list[Any]) -> float:
    return float(np.median([1e6 * wall_seconds(function, each) for each in items]))


def base_score(data: data_sets.DataSet, events: list[int]) -> float:
    """KenLM's, if its programs are on the PATH and its Python module is installed."""
    with TemporaryDirectory() as folder:
        if not kenlm.is_installed() or (module := kenlm.python_module()) is None:
            return np.nan
        model = module.Model(str(kenlm.fit(data, Path(folder))))
    states = [module.State(), module.State()]

    def push(word: str) -> None:
        model.BaseScore(states[0], word, states[1])
        states.reverse()

    return microseconds(push, list(map(str, events)))


def answering() -> None:
    if not data_sets.present(["fifa"]):
        return
    data = data_sets.load("fifa")
    model, events = (
        NestedSequenceModel(**data.settings).fit(data.train),
        np.concatenate(data.test).tolist(),
    )

    def row(n: int) -> list[Any]:
        stream, later = model.stream(), events[200_000:201_000]
        for event in events[:n]:
            stream.push(event)
        costs = [
            (microseconds(stream.push, [e]), microseconds(stream.suggest, [5])) for e in later[:100]
        ]
        return [n, *np.median(costs, axis=0), base_score(data, later)]

    print_table(
        "A stream on fifa, in µs",
        ["After", "push", "suggest", "KenLM's BaseScore"],
        map(row, [100, 100_000]),
    )
    sequences = [each.tolist() for each in data.test[:5000]]
    model.recommend(sequences)  # the first question builds the tries, for both ways
    loop = wall_seconds(lambda: [model.suggest(each, 10) for each in sequences])
    at_once = wall_seconds(model.recommend, sequences)
    print(f"recommend for 5,000 sequences: {at_once:.2f} s, {loop / at_once:.0f} times a loop\n")


if __name__ == "__main__":
    run_parts(__doc__, learning, batches, answering)
