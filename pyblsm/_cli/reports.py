"""The commands that print what a saved model has learnt."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._data.labels import symbol_label
from .._data.symbols import object_array
from .._estimators.base import fit_of
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel
from .._estimators.sequence_estimator import SequenceEstimator
from . import messages
from .output import named, names_for, print_table
from .symbols import own_symbols


def load_softmax(arguments: Namespace) -> Any:
    if isinstance(model := load(arguments.model), NestedSequenceModel):
        raise ValueError(
            f"{arguments.command[1]} is for the softmax model, and {arguments.model} is a nested "
            "one. Fit with --model softmax."
        )
    return model


def rules(arguments: Namespace) -> None:
    model = load(arguments.model)
    table = model.rules(arguments.n, arguments.level, min_order=arguments.min_order)
    _print_patterns(table, model, arguments.style)


def patterns(arguments: Namespace) -> None:
    model = load_softmax(arguments)
    _print_patterns(model.top_patterns(arguments.n, level=arguments.level), model, arguments.style)


def _print_patterns(table: pd.DataFrame, model: Any, style: str | None) -> None:
    table["class"] = named(table["class"], model.classes_.tolist(), style)
    table["label"] = named(table["label"], (), style)
    table["pattern"] = _named_tuples(table["pattern"], model, style)
    print_table(table if style == "json" else table.drop(columns="pattern"), style)


def _in_histories(model: Any) -> list[Any]:
    """The classes, unless they are a classifier's, whose histories have symbols of their own."""
    return model.classes_.tolist() if isinstance(model, SequenceEstimator) else []


def _named_tuples(cells: pd.Series, model: Any, style: str | None) -> Any:
    names = names_for([*_in_histories(model), *(s for each in cells for s in each)], style)
    return object_array([tuple(names.get(s, s) for s in each) for each in cells])


def factors(arguments: Namespace) -> None:
    model = load(arguments.model)
    table = model.symbol_factors(level=arguments.level).reset_index()
    table["symbol"] = named(table["symbol"], _in_histories(model), arguments.style)
    print_table(table, arguments.style)


def symbol_tree(arguments: Namespace) -> None:
    if not isinstance(model := load(arguments.model), NestedSequenceModel):
        raise ValueError("only the nested model has a tree of symbols. Fit with --model nested.")
    table = model.symbol_tree(arguments.depth)
    table["symbols"] = _named_tuples(table["symbols"], model, arguments.style)
    if arguments.style != "json":
        table["symbols"] = [" ".join(map(symbol_label, each)) for each in table["symbols"]]
    print_table(table, arguments.style)


def covariates(arguments: Namespace) -> None:
    model = load_softmax(arguments)
    fit, n = fit_of(model), 20 if arguments.n is None and not arguments.style else arguments.n
    table = model.covariate_effects(arguments.level, reference=_reference(arguments, fit))
    table["class"] = named(table["class"], (), arguments.style)
    table["after"] = named(table["after"], _in_histories(model), arguments.style)
    for each in fit.training.covariates:
        own = table["covariate"].map({each.name}.__contains__).astype(bool)
        table.loc[own, "value"] = named(table["value"][own], (), arguments.style)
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
