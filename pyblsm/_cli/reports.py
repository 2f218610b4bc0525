"""The commands that print what a saved model has learnt."""

from argparse import Namespace

import pandas as pd

from .._estimators.base import fit_of
from .._estimators.loading import load
from . import messages
from .output import print_table


def rules(arguments: Namespace) -> None:
    _print_patterns(load(arguments.model).rules(arguments.n, arguments.level), arguments.style)


def patterns(arguments: Namespace) -> None:
    table = load(arguments.model).top_patterns(arguments.n, level=arguments.level)
    _print_patterns(table, arguments.style)


def _print_patterns(table: pd.DataFrame, style: str | None) -> None:
    print_table(table if style == "json" else table.drop(columns="pattern"), style)


def factors(arguments: Namespace) -> None:
    table = load(arguments.model).symbol_factors(level=arguments.level)
    print_table(table.reset_index(), arguments.style)


def covariates(arguments: Namespace) -> None:
    print_table(load(arguments.model).covariate_effects(arguments.level), arguments.style)


def loo(arguments: Namespace) -> None:
    print_table(pd.DataFrame([load(arguments.model).loo()]), arguments.style, single=True)


def summary(arguments: Namespace) -> None:
    model = load(arguments.model)
    print_table(model.summary(level=arguments.level).reset_index(), arguments.style)
    verdict = f"sampler {model.sampler_}: {fit_of(model).posterior.verdict()}."
    if arguments.style is None:
        print(verdict)
    else:  # where it cannot upset a program that reads the table
        messages.tell(verdict)
