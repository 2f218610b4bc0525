"""How well, and how quickly, does the nested model predict times and endings?"""

import time
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from pyblsm import Events, NestedSequenceModel

import data_sets
import logs
import process
from common import (
    cpu_seconds,
    in_new_process,
    peak_memory,
    print_table,
    reset_peak_memory,
    run_parts,
    wall_seconds,
)

DECILES = np.arange(1, 10) / 10
ENDINGS = {"sepsis": "Return ER", "billing": "BILLED", "helpdesk": "9"}  # each may yet come


def pinball(truth: np.ndarray, deciles: np.ndarray, unit: float) -> float:
    """On a log scale."""
    miss = np.log1p(truth[:, None] / unit) - np.log1p(deciles / unit)
    return float(np.maximum(DECILES * miss, (DECILES - 1) * miss).mean())


def waits() -> None:
    def row(name: str) -> list[Any]:
        log = logs.load(name)
        timed, plain = (
            NestedSequenceModel(**log.settings).fit(each)
            for each in (log.train, logs.untimed(log.train))
        )
        past, wait, n = log.features(after=False), log.waits, log.n_train
        train, test = (
            ~np.isnan(wait) & ((np.arange(len(wait)) >= n) == is_test) for is_test in (0, 1)
        )
        deciles = [
            timed.predict_wait(log.test, DECILES)[test[n:]],
            logs.after_each_symbol(past, wait, train, test, lambda w: w.quantile(DECILES)),
        ]
        if find_spec("lightgbm"):
            sizes = [log.boosted(past, np.log1p(wait / log.unit), train, test, q) for q in DECILES]
            deciles.append(log.unit * np.expm1(np.sort(sizes, axis=0).T.clip(0)))
        losses = [f"{pinball(wait[test], each, log.unit):.4f}" for each in deciles]
        scores = timed.evaluate_waits(log.test)
        symbols = np.searchsorted(timed.classes_, log.table["state"][n:])
        of_symbols = timed.predict_log_proba(log.test)[np.arange(len(symbols)), symbols]
        return [
            *(name, *losses, *[""] * (3 - len(losses)), f"{scores.coverage:.1%}"),
            f"{timed.score(log.test) / plain.score(log.test) - 1:+.2%}",
            f"{of_symbols[test[n:]].mean() - scores.log_loss:.4f}",
        ]

    header = ["Log", "Pinball loss", "Deciles after each symbol", "LightGBM", "80% interval holds"]
    print_table(
        "The waits; the symbols' log loss with times against without; and both together",
        [*header, "Symbols", "Log likelihood"],
        map(row, logs.present()),
    )


def prefixes(events: Events) -> Events:
    """Each case as it stood after each of its events."""
    pairs = zip(events.sequences, events.times or (), strict=True)
    cut = [(s[:n], t[:n]) for s, t in pairs for n in range(1, len(s) + 1)]
    return Events(*zip(*cut, strict=True))


def endings() -> None:
    def row(name: str) -> list[Any]:
        log, ending = logs.load(name), ENDINGS[name]
        cases = log.table.assign(seconds=log.seconds, hit=log.table["state"] == ending).groupby(
            "id"
        )
        left = (cases["seconds"].transform("last") - log.seconds).to_numpy()
        comes = (cases["hit"].transform("sum") > cases["hit"].cumsum()).to_numpy(float)
        past, train = log.features(after=True), np.arange(len(left)) < log.n_train
        model = NestedSequenceModel(**log.settings, end=True).fit(log.train)
        found = model.outlook(prefixes(log.test), ending, random_state=0)
        medians = [
            found["time_50"],
            logs.after_each_symbol(past, left, train, ~train, pd.Series.median),
        ]
        chances = [
            found.iloc[:, 0],
            logs.after_each_symbol(past, comes, train, ~train, pd.Series.mean),
        ]
        if find_spec("lightgbm"):
            medians.append(log.boosted(past, left, train, ~train, 0.5))
            chances.append(log.boosted(past, comes, train, ~train))
        errors = [f"{abs(np.ravel(each) - left[~train]).mean() / 86400:.2f}" for each in medians]
        briers = [f"{((np.ravel(each) - comes[~train]) ** 2).mean():.4f}" for each in chances]
        return [name, " / ".join(errors), ending, " / ".join(briers)]

    print_table(
        "After each test event: the nested model / the usual after each symbol / LightGBM",
        ["Log", "Error of the time left, days", "Will it come?", "Brier score"],
        map(row, logs.present(list(ENDINGS))),
    )


def running() -> None:
    """The span is such that a quarter of the cases are open."""
    span, questions = 170, [(s, silence) for s in process.STATES[:3] for silence in (0, 30, 100)]
    asked = Events(
        [["sent", state][: 1 + (state != "sent")] for state, _ in questions],
        [[-10, 0][state == "sent" :] for state, _ in questions],
        now=[silence for _, silence in questions],
    )
    found, naive, shares, coverages = [], [], [], []
    for seed in range(5):
        then = process.make_log(20_000, span, seed).until(span)
        for fitted, results in (
            (then, found),
            (Events(then.sequences, then.times, ended=then.ended), naive),
        ):
            model = NestedSequenceModel(end=True, random_state=0).fit(fitted)
            results.append(model.outlook(asked, "paid", random_state=0)[["p(paid)", "time_50"]])
            coverages.append(model.evaluate_waits(process.make_log(5000, span, 99)).coverage)
        shares.append(1 - then.ended.mean())

    def rows() -> Iterator[list[Any]]:
        for number, (state, silence) in enumerate(questions):
            paid, left = process.true_outlook(state, silence)
            ours, theirs = (np.array(each)[:, number] for each in (found, naive))
            yield [
                *(
                    state,
                    silence,
                    paid,
                    ours[:, 0].mean() - paid,
                    abs(ours[:, 0] - paid).max(),
                    left,
                ),
                f"{ours[:, 1].mean() / left - 1:+.1%}",
                f"{abs(ours[:, 1] / left - 1).max():.1%}",
                f"{theirs[:, 1].mean() / left - 1:+.1%}",
            ]

    header = ["Last state", "Silence", "p(paid)", "Mean error", "Worst", "Median time left"]
    print_table(
        f"Five logs of 20,000 cases, {np.mean(shares):.0%} of them open. The 80% interval of a "
        f"wait holds {min(coverages[::2]):.1%} to {max(coverages[::2]):.1%} of the time",
        [*header, "Mean error", "Worst", "Without now"],
        rows(),
    )


def fit_costs(events: Events) -> tuple[float, int]:
    NestedSequenceModel().fit(events[:50])  # which loads the code
    before = reset_peak_memory()
    seconds = min(
        wall_seconds(NestedSequenceModel(end=True, random_state=0).fit, events) for _ in "ab"
    )
    return seconds, peak_memory() - before


def simulated(n_events: int, is_cut: bool) -> Events:
    """With dates, so that every term is tried."""
    log = process.make_log(int(n_events / (2.45 if is_cut else 2.85)), 170, 0)
    origin, day = np.datetime64("2024-01-01", "s"), np.timedelta64(86400, "s")
    log = Events(log.sequences, [origin + np.array(each) * day for each in log.times or ()])
    return log.until(origin + 170 * day) if is_cut else log


def costs() -> None:
    def row(name: str, events: Events) -> list[Any]:
        timed, plain = (in_new_process(fit_costs, e) for e in (events, logs.untimed(events)))
        n = sum(map(len, events.sequences))
        return [name, n, timed[0], 1e6 * timed[0] / n, timed[0] / plain[0], timed[1] / plain[1]]

    def rows() -> Iterator[list[Any]]:
        yield from (row(name, logs.load(name).train) for name in logs.present())
        yield from (row("simulated", simulated(n, False)) for n in (10**5, 10**6))
        yield row("simulated, a quarter open", simulated(10**5, True))

    header = ["Log", "Events", "Wall s", "µs an event", "÷ without times", "Memory, likewise"]
    print_table("A fit with times", header, rows())


def futures() -> None:
    if not (data_sets.present(["sepsis"]) and logs.present(["sepsis"])):
        return
    data = data_sets.load("sepsis")
    model, contexts = NestedSequenceModel(**data.settings).fit(data.train), data.test[:83]
    seconds = cpu_seconds(lambda: [model.forecast([each[:5]], 30) for each in contexts])
    print(f"30 steps ahead for 83 cases of sepsis: {seconds:.2f} CPU s")
    log, rng = logs.load("sepsis"), np.random.default_rng(0)
    started = time.perf_counter()
    model = NestedSequenceModel(**log.settings, end=True).fit(log.train)
    fitting, asked = time.perf_counter() - started, prefixes(log.test)
    seconds = wall_seconds(model.outlook, asked[rng.choice(len(asked), 1000, replace=False)])
    print(
        f"The outlook of 1,000 open cases: {seconds:.1f} s, {seconds / fitting:.1f} times the fit\n"
    )


if __name__ == "__main__":
    run_parts(__doc__, waits, endings, running, costs, futures)
