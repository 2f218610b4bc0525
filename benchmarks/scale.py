"""How fast and how large are the fits of large data?"""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

import pyblsm
from pyblsm import NestedSequenceModel, SequenceModel, datasets

import data_sets
import kenlm
import peers
from common import cpu_seconds, in_new_process, peak_memory, print_table, run_parts, wall_seconds
from data_sets import DataSet
from large_fits import cluster, genome, refusals

N_RUNS = 3  # beside KenLM, whose time varies as much as ours


def load_the_code() -> None:
    SequenceModel(sampler="ep").fit("abracadabra").predict_proba("abc")


def our_loss(data: DataSet) -> float:
    model = SequenceModel(**data.settings).fit(data.train)
    return model.evaluate(data.test, context=data.context).log_loss


def fit_and_score(name: str, ours: bool) -> list[Any]:
    data = data_sets.load(name)
    load_the_code()
    started = time.perf_counter()
    loss = our_loss(data) if ours else peers.pitman_yor(data).mean()
    return [loss, time.perf_counter() - started, peak_memory() / 2**30]


def large() -> None:
    def row(name: str) -> list[Any]:
        ours, peer = (in_new_process(fit_and_score, name, each) for each in (True, False))
        losses = [f"{ours[0]:.4f}", f"{peer[0]:.4f}", f"{ours[0] / peer[0] - 1:+.2%}"]
        return [name, *losses, ours[1], peer[1], ours[1] / peer[1], ours[2], peer[2]]

    print_table(
        "Fitting and scoring with the defaults, beside a tuned Pitman–Yor model",
        ["Data", "Log loss", "peer's", "Gap", "Wall s", "peer's", "Ratio", "Peak GiB", "peer's"],
        map(row, data_sets.present(data_sets.LARGE)),
    )


def as_strings(data: DataSet) -> tuple[Any, Any, dict[str, Any]]:
    """The training and test parts and the settings. KenLM, too, starts from text."""
    symbols = [chr(ord("a") + n) if data.joined else str(n) for n in range(data.n_symbols)]
    parts = [[[symbols[n] for n in s.tolist()] for s in part] for part in (data.train, data.test)]
    train, test = ("".join(part[0]) if data.joined else part for part in parts)
    return train, test, data.settings | {"alphabet": symbols}


def nested_costs(train: Any, test: Any, settings: dict[str, Any], effects: Any) -> dict[str, float]:
    model = NestedSequenceModel(**settings, effects=effects)
    context = train if isinstance(train, str) else None
    NestedSequenceModel(effects=effects).fit("abracadabra").evaluate("abc")
    before, costs = peak_memory(), {"fit": wall_seconds(model.fit, train)}
    costs["fitting"], started = peak_memory() - before, time.perf_counter()
    costs["loss"] = model.evaluate(test, context=context).log_loss
    costs |= {"seconds": costs["fit"] + time.perf_counter() - started, "peak": peak_memory()}
    prompts = [test[:9]] * 200 if context else [[each[:9]] for each in test[:200]]

    def first_answer(path: Path) -> None:
        pyblsm.load(path).suggest(prompts[0])

    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model"))
        costs |= {"size": path.stat().st_size, "load": wall_seconds(first_answer, path)}
    costs["suggest"] = np.median([wall_seconds(model.suggest, each) for each in prompts])
    return costs


def beside_kenlm(names: list[str], effects: Any) -> None:
    def measure(data: DataSet) -> list[float]:
        ours, theirs = in_new_process(nested_costs, *as_strings(data), effects), [np.nan] * 3
        if kenlm.is_installed():
            losses, seconds, size = kenlm.run(data)
            theirs = [losses.mean(), seconds, size]
        return [
            *(ours["loss"], theirs[0]),
            *(ours["seconds"], ours["seconds"] / theirs[1], ours["peak"] / 2**30),
            *(ours["size"] / theirs[2], ours["load"] / ours["fit"], 1e3 * ours["suggest"]),
        ]

    def row(name: str) -> list[Any]:
        data = data_sets.load(name)
        medians = np.median([measure(data) for _ in range(N_RUNS)], axis=0)
        return [name, *(f"{loss:.4f}" for loss in medians[:2]), *medians[2:]]

    header = ["Data", "Log loss", "KenLM's", "Wall s", "÷ KenLM's", "Peak GiB", "File ÷ ARPA"]
    print_table(
        f"Fitting and scoring the nested model with effects={effects!r}, beside KenLM",
        [*header, "Load ÷ fit", "suggest, ms"],
        map(row, data_sets.present(names)),
    )


def growth_with_words(effects: Any) -> None:
    if not data_sets.present(["kjv-words"]):
        return
    train, *rest = as_strings(data_sets.load("kjv-words"))

    def cost_a_word(part: list[list[str]]) -> list[float]:
        costs, n = in_new_process(nested_costs, part, *rest, effects), sum(map(len, part))
        return [1e6 * costs["fit"] / n, costs["fitting"] / n]

    small, big = cost_a_word(train[::10]), cost_a_word(train)
    print_table(
        f"Growth with the words of kjv-words, with effects={effects!r}",
        ["Words", "Wall µs a word", "Bytes a word"],
        [["a tenth", *small], ["all", *big], ["ratio", *np.divide(big, small)]],
    )


def nested() -> None:
    beside_kenlm(["kjv-words", "fifa", "kjv-letters-1m", "ecoli", "flights"], ())
    growth_with_words(())


def first_fit_seconds() -> float:
    model, symbols = NestedSequenceModel(), np.random.default_rng(0).zipf(1.5, 1000) % 30
    return wall_seconds(lambda: model.fit(symbols).evaluate(symbols))


def effects() -> None:
    beside_kenlm(["kjv-words", "fifa", "kjv-letters-1m"], "auto")
    growth_with_words("auto")
    print(f"A thousand symbols, just after the import: {in_new_process(first_fit_seconds):.3f} s\n")


def cost_of_a_prior(name: str, prior: str) -> list[float]:
    data = data_sets.load(name)
    load_the_code()
    model = SequenceModel(**data.settings, prior=prior, sampler="ep")
    n_repeats = 1 if name in data_sets.LARGE else 5
    return [min(cpu_seconds(model.fit, data.train) for _ in range(n_repeats)), peak_memory()]


def adaptive() -> None:
    def row(name: str) -> list[Any]:
        costs = (in_new_process(cost_of_a_prior, name, each) for each in ("adaptive", "gaussian"))
        return [name, *np.divide(*costs)]

    print_table(
        "The deterministic fit with the adaptive prior, over that with the default",
        ["Data", "CPU time", "Peak memory"],
        map(row, data_sets.present(data_sets.NAMES)),
    )


def cost_a_group(letters: np.ndarray, settings: dict[str, Any]) -> list[Any]:
    load_the_code()
    before, model = peak_memory(), SequenceModel(**settings)
    seconds = wall_seconds(model.fit, letters)
    return [
        model.n_groups_,
        1e6 * seconds / model.n_groups_,
        (peak_memory() - before) / model.n_groups_,
    ]


def growth() -> None:
    if data_sets.present(["kjv-letters-1m"]):
        data = data_sets.load("kjv-letters-1m")
        small, big = (
            in_new_process(cost_a_group, data.train[0][:n], data.settings)
            for n in (100_000, 1_000_000)
        )
        print_table(
            "Growth with the letters of kjv-letters-1m",
            ["Letters", "Groups", "Wall µs a group", "Bytes a group"],
            [[100_000, *small], [1_000_000, *big], ["ratio", *np.divide(big, small)]],
        )


def cost_a_case(n_cases: int) -> list[float]:
    """With five numeric covariates and five of four levels, which change with every symbol."""
    rng = np.random.default_rng(0)
    numbers, levels = rng.normal(size=(5, n_cases)), rng.integers(4, size=(5, n_cases))
    frame = pd.DataFrame(dict(enumerate([*numbers, *map(pd.Categorical, levels)])))
    symbols = datasets.make_hmm(n_cases // 100, 100, random_state=0)
    symbols[
        (numbers[0] + (levels[0] == 0) > rng.logistic(2, size=n_cases)).reshape(symbols.shape)
    ] = symbols.max() + 1
    load_the_code()
    before = peak_memory()
    seconds = cpu_seconds(partial(SequenceModel().fit, covariates=frame), symbols)
    return [1e6 * seconds / n_cases, (peak_memory() - before) / n_cases]


def covariates() -> None:
    small, big = (in_new_process(cost_a_case, n) for n in (100_000, 1_000_000))
    print_table(
        "Growth with the cases, given ten covariates",
        ["Cases", "CPU µs a case", "Bytes a case"],
        [[100_000, *small], [1_000_000, *big], ["ratio", *np.divide(big, small)]],
    )


def compare_with_the_hybrid(name: str) -> list[Any]:
    data = data_sets.load(name)
    load_the_code()
    ours, hybrid = models = [SequenceModel(**data.settings, sampler=s) for s in ("ep", "hybrid")]
    seconds = [cpu_seconds(model.fit, data.train) for model in models]
    q, p = (model.predict_proba(data.test, context=data.context) for model in models)
    bounds = (model.predict_interval(data.test, context=data.context) for model in models)
    ratios = np.divide(*(np.diff(logit(np.minimum(each, 1 - 1e-15)))[..., 0] for each in bounds))
    observed = np.arange(len(p)), np.concatenate(data.test)
    with tempfile.TemporaryDirectory() as folder:
        ours.save(Path(folder, "model"))
        size = Path(folder, "model").stat().st_size
    return [
        name,
        *(f"{-np.log(each[observed]).mean():.4f}" for each in (q, p)),
        f"{(p * np.log(p / q)).sum(axis=1).mean():.5f}",
        *(f"{np.median(each):.2f}" for each in (ratios, ratios[observed])),
        *seconds,
        seconds[1] / seconds[0],
        f"{hybrid.summary().r_hat.max():.3f}",
        size / 1e6,
    ]


def closeness() -> None:
    header = ["Data", "Log loss", "hybrid's", "KL", "Width", "of the observed class"]
    print_table(
        "Against the hybrid's default run. Widths: of 90% intervals in logits, over its",
        [*header, "CPU s", "hybrid's", "Ratio", "Hybrid's R-hat", "Saved MB"],
        map(compare_with_the_hybrid, data_sets.present(data_sets.SMALL)),
    )


if __name__ == "__main__":
    of_softmax = large, adaptive, growth, covariates, closeness
    run_parts(__doc__, nested, effects, genome, cluster, refusals, *of_softmax)
