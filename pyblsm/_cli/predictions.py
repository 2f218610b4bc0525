"""The commands that apply a saved model to data."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._data.sequences import Sequences, positions_in, read_sequences
from .._data.symbols import OTHER, brief, object_array
from .._estimators.base import fit_of
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel
from .._estimators.sequence_estimator import (
    SequenceEstimator,
    question_of_next,
    score_each,
)
from .._questions.predictor import best_offered
from .._reading.recording import Recording
from . import inputs, messages, paths
from .output import as_json, labelled, named, names_for, print_json, print_table
from .symbols import has_words, typed_covariates, typed_prefix

_MOST_COLUMNS = 50


def evaluate(arguments: Namespace) -> None:
    model = _load(arguments)
    data, keywords = inputs.model_data(arguments, model, observed=True)
    scores = model.evaluate(*data, **keywords)
    row = scores._asdict() | {"perplexity": scores.perplexity}
    if scores.other_share is not None:
        row["other_share"] = scores.other_share
    print_table(pd.DataFrame([row]), arguments.style, single=True)


def predict(arguments: Namespace) -> None:
    if arguments.top and arguments.intervals:
        raise ValueError("--top gives no --intervals. Leave out one of them.")
    model = _load(arguments)
    is_wide = isinstance(model, NestedSequenceModel) and len(model.classes_) > _MOST_COLUMNS
    if is_wide and not arguments.intervals:
        arguments.top = arguments.top or 5
    data: Any
    columns: dict[str, Any]
    rows: slice | np.ndarray = slice(None)
    if isinstance(model, SequenceEstimator):
        found, keywords = _read_sequences(arguments, model)
        data = found.sequences
        if arguments.next:
            columns = _names(found.ids, 1) | {"position": data.lengths + 1}
            data, own, rows = question_of_next(model, data, keywords["context"], found.covariates)
            keywords = own | {"from_start": keywords["from_start"]}
        else:
            has_end = fit_of(model).training.classes.has_end
            columns = _positions(found.ids, data.closed(data.lengths >= 0) if has_end else data)
    elif arguments.next or arguments.top:
        flag = "--next" if arguments.next else "--top"
        raise ValueError(f"{flag} is for models of sequences. Leave it out.")
    else:
        (data,), keywords = inputs.model_data(arguments, model, observed=False)
        columns = {"row": np.arange(1, len(data) + 1)}

    if arguments.top:
        symbols, probabilities = model.predict_top(data, arguments.top, **keywords)
        for rank in range(symbols.shape[1]):
            columns[f"predicted_{rank + 1}"] = symbols[rows, rank]
            columns[f"p_{rank + 1}"] = probabilities[rows, rank]
        _print(columns, model, arguments.style)
        return
    ids = {"id": columns.pop("id")} if "id" in columns else {}
    results = {"p": model.predict_proba(data, **keywords)[rows]}
    if arguments.intervals:
        bounds = model.predict_interval(data, level=arguments.level, **keywords)[rows]
        results |= {"lower": bounds[..., 0], "upper": bounds[..., 1]}
    # The ids go last, since scripts count on the places of the other columns.
    _print_probabilities(columns, model, results, arguments.style, ids)


def suggest(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    found = model.suggest(
        [typed_prefix(arguments.prefix, model)],
        arguments.n,
        from_start=not arguments.fragment,
        covariates=typed_covariates(arguments.covariates, model),
    )
    _print({"symbol": found.index, "p": found.to_numpy()}, model, arguments.style)


def score_samples(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = inputs.model_sequences(arguments, model)
    scores, counts = score_each(model, data.sequences, **keywords)
    columns = _names(data.ids, 1) | {"n_cases": counts, "log_probability": scores}
    columns["log_loss"] = -scores / np.maximum(counts, 1)
    print_table(pd.DataFrame(columns), arguments.style)


def gap_proba(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = _read_sequences(arguments, model)
    places = _positions(data.ids, data.sequences)
    gaps = pd.isna(places.pop("symbol"))
    found = {"p": model.gap_proba(data.sequences, **keywords)}
    _print_probabilities(
        {name: cells[gaps] for name, cells in places.items()}, model, found, arguments.style
    )


def impute(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = _read_sequences(arguments, model)
    filled = read_sequences(model.impute(data.sequences, arguments.seed, **keywords), None, None)
    columns = _positions(data.ids, filled) | {"imputed": data.sequences.indexed.missing()}
    _print(columns, model, arguments.style)


def forecast(arguments: Namespace) -> None:
    model, steps = _load_sequence_model(arguments), arguments.steps
    if arguments.data and arguments.prefix is not None:
        raise ValueError("--prefix stands in for a file. Leave out one of them.")
    if arguments.data:
        arguments.context = arguments.observed = None
        data = _read_sequences(arguments, model)[0]
        ids, sequences = data.ids, data.sequences.tolist()
        frame = last_covariates(data.covariates, data.sequences.lengths)
    else:
        ids, sequences = [0], [typed_prefix(arguments.prefix, model)]
        frame = typed_covariates(arguments.covariates, model)
    found = [
        model.forecast(
            [each],
            steps,
            from_start=not arguments.fragment,
            covariates=None if frame is None else frame.iloc[[number]],
        )
        for number, each in enumerate(sequences)
    ]
    columns = _names(ids, steps) | {"step": np.tile(np.arange(1, steps + 1), len(found))}
    _print_probabilities(columns, model, {"p": np.vstack(found)}, arguments.style)


def generate(arguments: Namespace) -> None:
    model = load(arguments.model)
    if not isinstance(model, SequenceEstimator):
        raise ValueError("this model classifies rows, and cannot generate. Fit without --response.")
    context = [typed_prefix(arguments.prefix, model)]
    frame = typed_covariates(arguments.covariates, model)
    drawn = model.generate(
        arguments.n, context=context, random_state=arguments.seed, covariates=frame
    )
    classes = fit_of(model).training.classes
    symbols = [each if each in classes else OTHER for each in drawn]  # a string has a stand-in
    names = names_for(classes.symbols, arguments.style or "json")  # plain text escapes nothing
    symbols = [names.get(each, each) for each in symbols]
    if arguments.style == "json":
        print_json(as_json(symbols))
    elif arguments.style == "csv":
        print_table(pd.DataFrame({"symbol": object_array(symbols)}), "csv")
    else:
        separator = " " if has_words(model) else ""
        print(messages.inert(separator.join(str(labelled(each)) for each in symbols)))


def _load(arguments: Namespace) -> Any:
    if getattr(arguments, "data", None):
        paths.check_order(arguments.model, arguments.data[0])
    model = load(arguments.model)
    if getattr(arguments, "handle_unknown", None):
        model.set_params(handle_unknown=arguments.handle_unknown)
    return model


def _load_sequence_model(arguments: Namespace) -> SequenceEstimator:
    if not isinstance(model := _load(arguments), SequenceEstimator):
        raise ValueError(
            f"{arguments.command[1]} is for models of sequences. Fit without --response."
        )
    return model


def _read_sequences(
    arguments: Namespace, model: SequenceEstimator
) -> tuple[Recording, dict[str, Any]]:
    data, keywords = inputs.model_sequences(arguments, model)
    # Unknown symbols are allowed in a history, but more often they mean that the file was misread.
    unknown = list(filter(fit_of(model).training.classes.lacks, data.sequences.indexed.symbols))
    if unknown:
        messages.warn(
            f"{', '.join(arguments.data)} has symbols that the model never saw ({brief(unknown)}). "
            "If that is a surprise, check their letter case, --format and --tokens."
        )
    return data, keywords


def last_covariates(frame: pd.DataFrame | None, lengths: np.ndarray) -> pd.DataFrame | None:
    """A row for each sequence, for what follows it."""
    if frame is None or len(frame) == len(lengths):
        return frame
    return frame.iloc[np.cumsum(lengths) - 1]


def _positions(ids: Any, data: Sequences) -> dict[str, Any]:
    positions = positions_in(np.ones_like(data.lengths), data.lengths + 1)
    return _names(ids, data.lengths) | {"position": positions, "symbol": data.cells()}


def _names(ids: Any, repeats: Any) -> dict[str, Any]:
    """The sequences' numbers, and their ids if the file has any."""
    columns = {"sequence": np.arange(1, len(ids) + 1).repeat(repeats)}
    if ids != list(range(len(ids))):
        texts = [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in ids]
        columns["id"] = object_array(texts).repeat(repeats)
    return columns


def _print_probabilities(
    columns: dict[str, Any],
    model: Any,
    results: dict[str, np.ndarray],
    style: str | None,
    last: dict[str, Any] | None = None,
) -> None:
    alphabet = fit_of(model).training.classes
    columns["predicted"] = model.classes_[best_offered(alphabet, results["p"])]
    classes = alphabet.symbols
    names = names_for(classes, style)
    for number, symbol in enumerate(classes):
        shown = names.get(symbol, labelled(symbol))
        columns |= {f"{name}({shown})": values[:, number] for name, values in results.items()}
    _print(columns | (last or {}), model, style)


def _print(columns: dict[str, Any], model: Any, style: str | None) -> None:
    classes = fit_of(model).training.classes.symbols
    for name, cells in columns.items():
        if name.startswith(("symbol", "predicted")):
            columns[name] = named(cells, classes, style)
    print_table(pd.DataFrame(columns), style)
