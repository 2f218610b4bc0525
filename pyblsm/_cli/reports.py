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


def load_softmax(arguments: Namespace) -> Any:
    if isinstance(model := load(arguments.model), NestedSequenceModel):
        raise ValueError(
            f"{arguments.command[1]} is for the softmax model, and {arguments.model} is a nested "
            "one. Fit with --model softmax."
        )
    return model


def rules(arguments: Namespace) -> None:
    _print_patterns(load(arguments.model).rules(arguments.n, arguments.level), arguments.style)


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
    print_table(load_softmax(arguments).covariate_effects(arguments.level), arguments.style)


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
