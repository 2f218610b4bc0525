"""The commands that print what a saved model says."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._loading import load
from .._sequence_model import SequenceModel
from .._symbols import object_array
from . import inputs
from .output import as_json, print_json, print_table


def evaluate(arguments: Namespace) -> None:
    """Score a model on a file: log loss and error rate."""
    model = load(arguments.model)
    data, keywords = inputs.model_data(arguments, model, observed=True)
    print_table(pd.DataFrame([model.evaluate(*data, **keywords)]), arguments.style, single=True)


def predict(arguments: Namespace) -> None:
    """Print the probabilities before each symbol, or for each row."""
    model = load(arguments.model)
    (data,), keywords = inputs.model_data(arguments, model, observed=False)
    columns: dict[str, Any]
    if isinstance(model, SequenceModel):
        # A missing symbol gets a prediction too, so one at the end asks what comes next.
        data = [[*sequence, None] for sequence in data] if arguments.next else data
        columns = _positions(data)
    elif arguments.next:
        raise ValueError("--next is for models of sequences. Leave it out.")
    else:
        columns = {"row": np.arange(1, len(data) + 1)}

    probabilities = model.predict_proba(data, **keywords)
    columns["predicted"] = model.classes_[probabilities.argmax(axis=1)]
    results = {"p": probabilities}
    if arguments.intervals:
        bounds = model.predict_interval(data, level=arguments.level, **keywords)
        results |= {"lower": bounds[..., 0], "upper": bounds[..., 1]}
    for number, symbol in enumerate(model.classes_):
        columns |= {f"{name}({symbol})": values[:, number] for name, values in results.items()}
    table = pd.DataFrame(columns)
    if arguments.next:
        table = table.groupby("sequence").tail(1).drop(columns="symbol")
    print_table(table, arguments.style)


def _positions(sequences: list[list[Any]]) -> dict[str, Any]:
    lengths = [len(sequence) for sequence in sequences]
    return {
        "sequence": np.repeat(np.arange(1, len(sequences) + 1), lengths),
        "position": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        "symbol": object_array([symbol for sequence in sequences for symbol in sequence]),
    }


def generate(arguments: Namespace) -> None:
    """Draw a new sequence from a model."""
    model = load(arguments.model)
    if not isinstance(model, SequenceModel):
        raise ValueError("this model classifies rows, and cannot generate. Fit without --response.")
    prefix = inputs.typed_symbols(arguments.prefix, model)
    for symbol in prefix:
        if symbol not in model._classes:
            raise ValueError(f"the model has no symbol {symbol!r}. Correct the --prefix.")
    symbols = list(model.generate(arguments.n, context=[prefix], random_state=arguments.seed))
    if arguments.style == "json":
        print_json(as_json(symbols))
    elif arguments.style == "csv":
        print_table(pd.DataFrame({"symbol": object_array(symbols)}), "csv")
    else:
        print(("" if model._classes.is_characters() else " ").join(map(str, symbols)))


def patterns(arguments: Namespace) -> None:
    """List the patterns that matter most, with credible intervals."""
    table = load(arguments.model).top_patterns(arguments.n, level=arguments.level)
    print_table(
        table if arguments.style == "json" else table.drop(columns="pattern"), arguments.style
    )


def summary(arguments: Namespace) -> None:
    """Check a fit: each scale's interval, effective sample size and R-hat."""
    print_table(load(arguments.model).summary(level=arguments.level).reset_index(), arguments.style)
