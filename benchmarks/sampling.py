"""How fast is the hybrid sampler? Needs NumPyro: pip install '.[benchmarks]'.

Speed is the lowest bulk effective sample size among the log scales and the log-likelihood, per CPU
second, warm-up included, for one chain on one core.
"""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyblsm import ContextClassifier, LogNormal, Prior, SequenceModel, datasets

import nuts
from common import (
    Cases,
    cpu_seconds,
    data_file,
    hmm_cases,
    in_new_process,
    lowest_ess,
    paper_problems,
    peak_memory,
    print_table,
    read_split,
    run_parts,
    wall_seconds,
)

HYPERPRIOR = LogNormal([math.exp(-1) * 0.7**o for o in range(20)], spread=1.15)
FAMILIES = ("gaussian", "cauchy")
ONE_CORE = {"chains": 1, "n_jobs": 1, "random_state": 0}
LETTERS_SECONDS = 600


def speed_of(model: ContextClassifier, cases: Cases) -> float:
    seconds = cpu_seconds(model.fit, cases.X, cases.y)
    return lowest_ess(model.scales_, model.log_likelihood_) / seconds


def compare_samplers(name: str, cases: Cases, family: str) -> list[Any]:
    model = ContextClassifier(prior=Prior(family, HYPERPRIOR), **ONE_CORE)
    speeds = [speed_of(model.set_params(random_state=seed), cases) for seed in range(5)]
    hybrid = float(np.median(speeds))
    slice_ = speed_of(model.set_params(sampler="slice", warmup=750, draws=2500), cases)
    rivals = []
    for centred_above in (math.inf, 100):
        scales, log_likelihood, seconds = in_new_process(nuts.run, model, centred_above)
        rivals.append(lowest_ess(scales, log_likelihood) / seconds)
    spread = f"{min(speeds):.0f}–{max(speeds):.0f}"
    return [name, family, hybrid, spread, *rivals, slice_, hybrid / max(rivals), hybrid / slice_]


def speed() -> None:
    header = ["Data", "Family", "Hybrid", "range", "NUTS", "NUTS, part centred", "Slice"]
    print_table(
        "Effective draws a second at order 20. Hybrid: the median of 5 seeds",
        [*header, "Hybrid / better NUTS", "Hybrid / slice"],
        (compare_samplers(*problem, f) for problem in paper_problems().items() for f in FAMILIES),
    )


def run_for_a_while(text: str, sampler: str) -> list[Any]:
    started = time.process_time()
    model = SequenceModel(10, sampler=sampler, warmup=100, draws=1, **ONE_CORE).fit(text)
    while (seconds := time.process_time() - started) < LETTERS_SECONDS:
        model.resume(max(5, model.draws_ // 30))
    ess = lowest_ess(model.scales_, model.log_likelihood_)
    return [sampler, seconds, model.draws_, ess, ess / seconds]


def letters() -> None:
    if split := read_split("alice-letters-10k"):
        print_table(
            "alice-letters-10k at order 10, default Gaussian prior, 100 warm-up iterations",
            ["Sampler", "CPU seconds", "Draws", "Lowest ESS", "Effective draws a second"],
            (run_for_a_while(split[0], sampler) for sampler in ("hybrid", "slice")),
        )


def cores() -> None:
    def measure(name: str, cases: Cases) -> list[Any]:
        models = [
            ContextClassifier(sampler="hybrid", n_jobs=n_jobs, random_state=0) for n_jobs in (1, 2)
        ]
        times = [[wall_seconds(m.fit, cases.X, cases.y) for m in models] for _ in range(3)]
        one, two = np.median(times, axis=0)
        return [name, one, two, one / two]

    print_table(
        "A default fit of four chains, in seconds: the median of 3",
        ["Data", "One core", "Two cores", "Speed-up"],
        (measure(*problem) for problem in paper_problems().items()),
    )


def prediction() -> None:
    def measure(family: str) -> list[Any]:
        cases = hmm_cases()
        model = ContextClassifier(prior=family, draws=250, **ONE_CORE).fit(cases.X, cases.y)
        draw = np.random.default_rng(0).standard_cauchy
        ours = min(wall_seconds(model.predict_proba, cases.X_test) for _ in range(5))
        numpys = min(wall_seconds(draw, 1_250_000) for _ in range(5))
        return [family, 1000 * ours, 1000 * numpys, ours / numpys]

    print_table(
        "Predicting 5,000 HMM cases from 250 draws on one thread, in ms: the best of 5",
        ["Family", "Prediction", "1,250,000 Cauchy numbers", "Ratio"],
        map(measure, FAMILIES),
    )


def cost_per_group(sequence: Any) -> tuple[int, float, float]:
    SequenceModel(20, warmup=1, draws=1, **ONE_CORE).fit(sequence[:100])  # loads all the code
    before = peak_memory()
    room = 2 * len(sequence) * 3 * 4  # for one stored draw, so that the rest is working memory
    model = SequenceModel(20, warmup=80, draws=20, max_memory=room, **ONE_CORE)
    seconds = cpu_seconds(model.fit, sequence)
    n_groups = model.n_groups_
    return n_groups, 1e9 * seconds / 100 / n_groups, (peak_memory() - before) / n_groups


def growth() -> None:
    def rows() -> Iterator[list[Any]]:
        sequences = {"HMM": datasets.make_hmm(1, 200_000, random_state=0)[0]}
        if path := data_file("raw/alice29.txt"):
            # The book has only 135,000 such symbols, so it goes on backwards.
            text = datasets.vowel_consonant(path.read_text())
            sequences["Alice, as vowel, consonant, other"] = (text + text[::-1])[:200_000]
        for name, sequence in sequences.items():
            small, large = (in_new_process(cost_per_group, sequence[:n]) for n in (20_000, 200_000))
            yield [f"{name}: 20,000", *small]
            yield [f"{name}: 200,000", *large]
            yield ["ratio", *(b / a for a, b in zip(small, large, strict=True))]

    print_table(
        "Growth with the data, at order 20, over 80 + 20 iterations",
        ["Symbols", "Groups", "ns a group and iteration", "Bytes a group"],
        rows(),
    )


if __name__ == "__main__":
    run_parts(__doc__, speed, letters, cores, prediction, growth)
