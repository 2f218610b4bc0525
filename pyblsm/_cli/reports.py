"""The commands that print what a saved model has learnt."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._data.labels import symbol_label
from .._estimators.base import fit_of
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel
from . import messages
from .output import print_table
from .symbols import own_symbols


def load_softmax(arguments: Namespace) -> Any:
    if isinstance(model := load(arguments.model), NestedSequenceModel):
        raise ValueError(
            f"{arguments.command[1]} is for the softmax model, and {arguments.model} is a nested "
            "one. Fit with --model softmax."
        )
    return model


def rules(arguments: Namespace) -> None:
    table = load(arguments.model).rules(arguments.n, arguments.level, min_order=arguments.min_order)
    _print_patterns(table, arguments.style)


def patterns(arguments: Namespace) -> None:
    table = load_softmax(arguments).top_patterns(arguments.n, level=arguments.level)
    _print_patterns(table, arguments.style)


def _print_patterns(table: pd.DataFrame, style: str | None) -> None:
    print_table(table if style == "json" else table.drop(columns="pattern"), style)


def factors(arguments: Namespace) -> None:
    table = load(arguments.model).symbol_factors(level=arguments.level)
    print_table(table.reset_index(), arguments.style)


def symbol_tree(arguments: Namespace) -> None:
    if not isinstance(model := load(arguments.model), NestedSequenceModel):
        raise ValueError("only the nested model has a tree of symbols. Fit with --model nested.")
    table = model.symbol_tree(arguments.depth)
    if arguments.style != "json":
        table["symbols"] = [" ".join(map(symbol_label, each)) for each in table["symbols"]]
    print_table(table, arguments.style)


def covariates(arguments: Namespace) -> None:
    model = load_softmax(arguments)
    fit, n = fit_of(model), 20 if arguments.n is None and not arguments.style else arguments.n
    table = model.covariate_effects(arguments.level, reference=_reference(arguments, fit))
    if n is not None:
        clearness = table["median"].abs() / (table["upper"] - table["lower"]).clip(lower=1e-300)
        if n < len(table):
            messages.tell(f"the {n} clearest of {len(table):,} effects. -n or --csv gives more.")
        table = table.loc[clearness.sort_values(ascending=False, kind="stable").index[:n]]
    corpus = getattr(fit.training, "sequences", None)
    names = fit.notes.get("steps") or getattr(corpus, "column_names", None)
    if names and not arguments.style and "position" in model.effects:
        own = table["covariate"] == "position"
        table.loc[own, "value"] = [_step_name(str(step), names) for step in table["value"][own]]
    print_table(table, arguments.style)


def _reference(arguments: Namespace, fit: Any) -> dict[Any, Any] | None:
    by_text = {str(each.name): each for each in fit.training.covariates if each.levels}
    reference = {}
    for name, _, level in (item.partition("=") for item in arguments.reference or ()):
        if name not in by_text:
            known = ", ".join(by_text) or "none"
            raise ValueError(f"--reference takes NAME=LEVEL. The covariates with levels: {known}.")
        reference[by_text[name].name] = own_symbols([level], by_text[name].levels)[0]
    return reference or None


def _step_name(steps: str, names: list[str]) -> str:
    return "–".join(names[min(int(step), len(names)) - 1] for step in steps.split("–"))


def loo(arguments: Namespace) -> None:
    print_table(pd.DataFrame([load_softmax(arguments).loo()]), arguments.style, single=True)


def summary(arguments: Namespace) -> None:
    model = load(arguments.model)
    if isinstance(model, NestedSequenceModel):
        table, verdict = model.summary(), f"the nested model {fit_of(model).verdict()}."
    else:
        table = model.summary(level=arguments.level)
        verdict = f"sampler {model.sampler_}: {fit_of(model).posterior.verdict()}."
    print_table(table.reset_index(), arguments.style)
    if arguments.style is None:
        print(verdict)
    else:  # where it cannot upset a program that reads the table
        messages.tell(verdict)
