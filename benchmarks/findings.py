"""Does data with nothing in it give no findings, and are planted ones found?"""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import softmax

from pyblsm import NestedSequenceModel, SequenceModel

from common import print_table, run_parts

SHAPES = {"20": (20, 60), "500": (500, 8), "one long": (1, 3000)}
N_BLOCKS = 20  # which stand for individuals in the long sequence
N_RUNS = 20
RULE, RULE_LIFT, GROUP_LIFT = (2, 0), 1.5, 0.8  # both raise the logit of symbol 1


class Cell(NamedTuple):
    shape: str
    covariates: bool
    position: bool
    survey: bool
    unlike: bool

    @classmethod
    def all(cls) -> list["Cell"]:
        cells = map(cls._make, itertools.product(SHAPES, *[(False, True)] * 4))
        return [cell for cell in cells if not (cell.survey and cell.shape == "one long")]

    def __str__(self) -> str:
        return ", ".join(name for name in self._fields[1:] if getattr(self, name)) or "plain"


def simulate(cell: Cell, seed: int, recorded: bool, rule: float = 0, group: float = 0) -> Any:
    """Three symbols, with no memory unless `rule` plants some. Also the true probabilities.

    Unlike individuals differ by a trait, which is a covariate if it is `recorded`.
    """
    rng, (n, length) = np.random.default_rng([seed, *cell[1:]]), SHAPES[cell.shape]
    steps = np.arange(n * length).reshape(n, length)
    who = steps // length if n > 1 else steps * N_BLOCKS // length
    label, traits = who % 2, rng.normal(size=(who.max() + 1, 3))[who]
    frame, logits = {}, np.zeros((n, length, 3))
    if cell.unlike:
        logits += 0.5 * traits
        frame |= {f"trait {k}": traits[..., k] for k in range(3) if recorded}
    if cell.covariates:
        frame["dose"] = rng.normal(size=who.max() + 1)[who]
        logits[..., 0] += 0.7 * frame["dose"]
    if cell.position:
        logits[..., 2] += np.sin(6 * np.arange(length) / length)
    if not recorded:
        frame["label"] = np.array(["a", "b"])[label]
    logits[..., 1] += group * label
    symbols, noise = np.ones((n, length), int), rng.gumbel(size=logits.shape)
    for t in range(length):
        if t >= len(RULE):
            logits[:, t, 1] += rule * (symbols[:, t - len(RULE) : t] == RULE).all(axis=1)
        symbols[:, t] = (logits[:, t] + noise[:, t]).argmax(axis=1)
    extras = {
        "covariates": pd.DataFrame({k: v.ravel() for k, v in frame.items()}) if frame else None,
        "survey_weight": 2000 * rng.lognormal(0, 0.7, n) if cell.survey else None,
    }
    return symbols, extras, softmax(logits, axis=2)


def fitted(kind: type, cell: Cell, symbols: np.ndarray, extras: dict[str, Any]) -> Any:
    settings: dict[str, Any] = {"effects": ["position"] * cell.position, "random_state": 0}
    settings |= {"sampler": "ep"} if kind is SequenceModel else {}
    with warnings.catch_warnings(action="ignore"):
        return kind(3, n_jobs=1, **settings).fit(symbols, **extras)


def label_effects(cell: Cell, seed: int, group: float) -> pd.DataFrame:
    symbols, extras, _ = simulate(cell, seed, recorded=False, group=group)
    table = fitted(SequenceModel, cell, symbols, extras).covariate_effects()
    table = table[table["after"].isna() & (table["value"] == "b")]
    return 2 * table[["median", "lower", "upper"]]  # the other level's effect is the opposite


def null_run(cell: Cell, seed: int) -> list[float]:
    symbols, extras, _ = simulate(cell, seed, recorded=True)
    models = [fitted(kind, cell, symbols, extras) for kind in (SequenceModel, NestedSequenceModel)]
    effects = label_effects(cell, seed, 0)
    excluded = (effects["lower"] > 0) | (effects["upper"] < 0)
    return [*(model.rules()["clear"].any() for model in models), excluded.mean()]


def planted_run(cell: Cell, seed: int) -> list[float]:
    symbols, extras, truth = simulate(cell, seed, recorded=True, rule=RULE_LIFT)
    has_rule = (symbols[:, :-2] == RULE[0]) & (symbols[:, 1:-1] == RULE[1])
    weights = has_rule * (extras["survey_weight"][:, None] if cell.survey else 1)
    chance, found = np.average(truth[:, 2:, 1], weights=weights), []
    for kind in (SequenceModel, NestedSequenceModel):
        rules = fitted(kind, cell, symbols, extras).rules(3, min_order=2)
        rules = rules[(rules["pattern"] == RULE) & (rules["class"] == 1)]
        found += [
            rules["clear"].any(),
            ((rules["lower"] < chance) & (chance < rules["upper"])).any(),
        ]
    effects = label_effects(cell, seed, GROUP_LIFT)
    return [*found, *effects.to_numpy().T.ravel()]


def sum_up_planted(cell: Cell, runs: np.ndarray) -> list[float]:
    """Unrecorded traits dilute the difference, so with those the truth is the runs' mean."""
    medians, lower, upper = np.split(runs[:, 4:], 3, axis=1)
    true = medians.mean(0) if cell.unlike else GROUP_LIFT * ((np.arange(3) == 1) - 1 / 3)
    return [
        *runs[:, :4].mean(0),
        np.mean(lower[:, 1] > 0),
        np.mean((lower < true) & (true < upper)),
    ]


def table(title: str, header: list[str], run: Any, sum_up: Any) -> None:
    found = []

    def rows() -> Iterator[list[str]]:
        for cell in Cell.all():
            runs = Parallel(-1)(delayed(run)(cell, seed) for seed in range(N_RUNS))
            found.append(sum_up(cell, np.array(runs, float)))
            yield [cell.shape, str(cell), *(f"{share:.0%}" for share in found[-1])]
        for name, summary in [("Least", np.min), ("Mean", np.mean), ("Most", np.max)]:
            yield [name, "", *(f"{share:.1%}" for share in summary(found, axis=0))]

    print_table(f"{title}, in {N_RUNS} runs", ["Sequences", "With", *header], rows())


def null() -> None:
    header = ["Softmax: a clear rule", "Nested: a clear rule", "90% intervals that exclude 0"]
    table(
        "Findings in data with nothing in it",
        header,
        null_run,
        lambda cell, runs: runs.mean(axis=0),
    )


def planted() -> None:
    of_rules = [
        f"{kind}: {what}" for kind in ("Softmax", "Nested") for what in ("clear", "covered")
    ]
    table(
        "A planted rule and group difference",
        [*of_rules, "Difference: found", "covered"],
        planted_run,
        sum_up_planted,
    )


if __name__ == "__main__":
    run_parts(__doc__, null, planted)
