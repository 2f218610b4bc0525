"""The commands that print what a saved model says."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._data.symbols import brief, object_array
from .._estimators.base import fit_of
from .._estimators.loading import load
from .._estimators.sequence_model import SequenceModel
from . import extras, inputs, messages, paths
from .output import as_json, print_json, print_table
from .symbols import has_words, typed_symbols


def evaluate(arguments: Namespace) -> None:
    paths.check_order(arguments.model, arguments.data[0])
    model = load(arguments.model)
    data, keywords = inputs.model_data(arguments, model, observed=True)
    print_table(pd.DataFrame([model.evaluate(*data, **keywords)]), arguments.style, single=True)


def predict(arguments: Namespace) -> None:
    paths.check_order(arguments.model, arguments.data[0])
    model = load(arguments.model)
    (data,), keywords = inputs.model_data(arguments, model, observed=False)
    columns: dict[str, Any]
    rows: slice | np.ndarray = slice(None)
    if isinstance(model, SequenceModel):
        _warn_of_unknown_symbols(model, data, ", ".join(arguments.data))
        if arguments.next:
            columns = {
                "sequence": np.arange(1, len(data) + 1),
                "position": [len(sequence) + 1 for sequence in data],
            }
            data = _one_step_on(model, data, keywords)
            rows = np.cumsum([len(sequence) for sequence in data]) - 1
        else:
            columns = _positions(data)
    elif arguments.next:
        raise ValueError("--next is for models of sequences. Leave it out.")
    else:
        columns = {"row": np.arange(1, len(data) + 1)}

    probabilities = model.predict_proba(data, **keywords)[rows]
    columns["predicted"] = model.classes_[probabilities.argmax(axis=1)]
    results = {"p": probabilities}
    if arguments.intervals:
        bounds = model.predict_interval(data, level=arguments.level, **keywords)[rows]
        results |= {"lower": bounds[..., 0], "upper": bounds[..., 1]}
    for number, symbol in enumerate(model.classes_):
        columns |= {f"{name}({symbol})": values[:, number] for name, values in results.items()}
    print_table(pd.DataFrame(columns), arguments.style)


def _one_step_on(model: SequenceModel, data: list[Any], keywords: dict[str, Any]) -> list[Any]:
    """A missing symbol gets a prediction too, so one at the end asks what comes next."""
    frame = keywords.get("covariates")
    if frame is not None and len(frame) != len(data):  # the last values go on
        ends = np.cumsum([len(sequence) for sequence in data])
        keywords["covariates"] = frame.iloc[ends - 1]
    start = None if model.effects else -fit_of(model).training.order - 1
    return [[*sequence[start:], None] for sequence in data]


def _warn_of_unknown_symbols(model: SequenceModel, sequences: list[Any], path: str) -> None:
    """They are allowed in a history, but more often they mean that the file was misread."""
    symbols = dict.fromkeys(symbol for sequence in sequences for symbol in sequence)
    classes = fit_of(model).training.classes
    unknown = [symbol for symbol in symbols if symbol is not None and symbol not in classes]
    if unknown:
        messages.warn(
            f"{path} has symbols that the model never saw ({brief(unknown)}). "
            "If that is a surprise, check their letter case, --format and --tokens."
        )


def _positions(sequences: list[list[Any]]) -> dict[str, Any]:
    lengths = [len(sequence) for sequence in sequences]
    return {
        "sequence": np.repeat(np.arange(1, len(sequences) + 1), lengths),
        "position": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        "symbol": object_array([symbol for sequence in sequences for symbol in sequence]),
    }


def generate(arguments: Namespace) -> None:
    model = load(arguments.model)
    if not isinstance(model, SequenceModel):
        raise ValueError("this model classifies rows, and cannot generate. Fit without --response.")
    prefix = typed_symbols(arguments.prefix, model)
    for symbol in prefix:
        if symbol not in fit_of(model).training.classes:
            raise ValueError(f"the model has no symbol {symbol!r}. Correct the --prefix.")
    given: dict[str, Any] = {
        "context": [prefix],
        "covariates": extras.typed(arguments.covariates, model),
    }
    symbols = list(model.generate(arguments.n, random_state=arguments.seed, **given))
    if arguments.style == "json":
        print_json(as_json(symbols))
    elif arguments.style == "csv":
        print_table(pd.DataFrame({"symbol": object_array(symbols)}), "csv")
    else:
        print(messages.inert((" " if has_words(model) else "").join(map(str, symbols))))


def patterns(arguments: Namespace) -> None:
    table = load(arguments.model).top_patterns(arguments.n, level=arguments.level)
    print_table(
        table if arguments.style == "json" else table.drop(columns="pattern"), arguments.style
    )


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
