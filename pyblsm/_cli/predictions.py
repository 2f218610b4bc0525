"""The commands that apply a saved model to data."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._data.symbols import END, OTHER, brief, object_array
from .._estimators.base import fit_of
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel
from .._estimators.sequence_estimator import SequenceEstimator
from ..io import Dataset
from . import extras, inputs, messages, paths
from .output import as_json, labelled, print_json, print_table
from .symbols import has_words, is_known, typed_prefix

_MOST_COLUMNS = 50


def evaluate(arguments: Namespace) -> None:
    model = _load(arguments)
    data, keywords = inputs.model_data(arguments, model, observed=True)
    scores = model.evaluate(*data, **keywords)
    row = scores._asdict() | {"perplexity": scores.perplexity}
    print_table(pd.DataFrame([row]), arguments.style, single=True)


def predict(arguments: Namespace) -> None:
    if arguments.top and arguments.intervals:
        raise ValueError("--top gives no --intervals. Leave out one of them.")
    model = _load(arguments)
    is_wide = isinstance(model, NestedSequenceModel) and len(model.classes_) > _MOST_COLUMNS
    if is_wide and not arguments.intervals:
        arguments.top = arguments.top or 5
    columns: dict[str, Any]
    rows: slice | np.ndarray = slice(None)
    if isinstance(model, SequenceEstimator):
        dataset, keywords = _read_sequences(arguments, model)
        data, has_end = dataset.sequences, fit_of(model).training.classes.has_end
        if arguments.next:
            columns = _names(dataset, 1) | {"position": [len(sequence) + 1 for sequence in data]}
            keywords |= _last_covariates(keywords, data)
            if len(data) == 1:  # as a context, its symbols need no predictions
                (before,) = keywords["context"] or [[]]
                keywords["context"], data = [before + data[0]], [[]]
            # A missing symbol gets a prediction too, so one at the end asks what comes next.
            start = None if getattr(model, "effects_", model.effects) else -model.order - 1
            data = [[*sequence[start:], None] for sequence in data]
            rows = np.cumsum([len(sequence) + has_end for sequence in data]) - 1 - has_end
        else:
            cases = [[*sequence, END] for sequence in data] if has_end else data
            columns = _named_positions(dataset._replace(sequences=cases))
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
        print_table(pd.DataFrame(columns), arguments.style)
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
        covariates=extras.typed(arguments.covariates, model),
    )
    print_table(pd.DataFrame({"symbol": found.index, "p": found.to_numpy()}), arguments.style)


def score_samples(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = inputs.model_sequences(arguments, model)
    scores, classes = (
        model.score_samples(data.sequences, **keywords),
        fit_of(model).training.classes,
    )
    counts = np.array([sum(is_known(s, classes) for s in each) for each in data.sequences])
    counts += classes.has_end
    columns = _names(data, 1) | {"n_cases": counts, "log_probability": scores}
    columns["log_loss"] = -scores / np.maximum(counts, 1)
    print_table(pd.DataFrame(columns), arguments.style)


def gap_proba(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = _read_sequences(arguments, model)
    places = _named_positions(data)
    gaps = pd.isna(places.pop("symbol"))
    found = {"p": model.gap_proba(data.sequences, **keywords)}
    _print_probabilities(
        {name: cells[gaps] for name, cells in places.items()}, model, found, arguments.style
    )


def impute(arguments: Namespace) -> None:
    model = _load_sequence_model(arguments)
    data, keywords = _read_sequences(arguments, model)
    filled = data._replace(sequences=model.impute(data.sequences, arguments.seed, **keywords))
    gaps = pd.isna(_positions(data.sequences)["symbol"])
    print_table(pd.DataFrame(_named_positions(filled) | {"imputed": gaps}), arguments.style)


def forecast(arguments: Namespace) -> None:
    model, steps = _load_sequence_model(arguments), arguments.steps
    if arguments.data and arguments.prefix is not None:
        raise ValueError("--prefix stands in for a file. Leave out one of them.")
    if arguments.data:
        arguments.context = arguments.observed = None
        data, keywords = _read_sequences(arguments, model)
        frame = _last_covariates(keywords, data.sequences).get("covariates")
    else:
        data = Dataset([typed_prefix(arguments.prefix, model)], [0], None, None)
        frame = extras.typed(arguments.covariates, model)
    found = [
        model.forecast(
            [each],
            steps,
            from_start=not arguments.fragment,
            covariates=None if frame is None else frame.iloc[[number]],
        )
        for number, each in enumerate(data.sequences)
    ]
    columns = _names(data, steps) | {"step": np.tile(np.arange(1, steps + 1), len(found))}
    _print_probabilities(columns, model, {"p": np.vstack(found)}, arguments.style)


def generate(arguments: Namespace) -> None:
    model = load(arguments.model)
    if not isinstance(model, SequenceEstimator):
        raise ValueError("this model classifies rows, and cannot generate. Fit without --response.")
    context, frame = (
        [typed_prefix(arguments.prefix, model)],
        extras.typed(arguments.covariates, model),
    )
    drawn = model.generate(
        arguments.n, context=context, random_state=arguments.seed, covariates=frame
    )
    classes = fit_of(model).training.classes
    symbols = [each if each in classes else OTHER for each in drawn]  # a string has a stand-in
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
) -> tuple[Dataset, dict[str, Any]]:
    data, keywords = inputs.model_sequences(arguments, model)
    _warn_of_unknown_symbols(model, data.sequences, arguments)
    return data, keywords


def _last_covariates(keywords: dict[str, Any], sequences: list[Any]) -> dict[str, Any]:
    """A row for each sequence, for what follows it."""
    if (frame := keywords.get("covariates")) is None:
        return {}
    ends = np.cumsum(list(map(len, sequences)))
    return {"covariates": frame if len(frame) == len(sequences) else frame.iloc[ends - 1]}


def _warn_of_unknown_symbols(
    model: SequenceEstimator, sequences: list[Any], arguments: Namespace
) -> None:
    """They are allowed in a history, but more often they mean that the file was misread."""
    symbols = dict.fromkeys(symbol for sequence in sequences for symbol in sequence)
    classes = fit_of(model).training.classes
    unknown = [s for s in symbols if s is not None and not is_known(s, classes)]
    if unknown:
        messages.warn(
            f"{', '.join(arguments.data)} has symbols that the model never saw ({brief(unknown)}). "
            "If that is a surprise, check their letter case, --format and --tokens."
        )


def _positions(sequences: list[list[Any]]) -> dict[str, Any]:
    lengths = [len(sequence) for sequence in sequences]
    return {
        "sequence": np.repeat(np.arange(1, len(sequences) + 1), lengths),
        "position": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        "symbol": object_array([symbol for sequence in sequences for symbol in sequence]),
    }


def _names(data: Dataset, repeats: Any) -> dict[str, Any]:
    """The sequences' numbers, and their ids if the file has any."""
    columns = {"sequence": np.arange(1, len(data.ids) + 1).repeat(repeats)}
    ids = [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in data.ids]
    return (
        columns
        if ids == list(range(len(ids)))
        else columns | {"id": object_array(ids).repeat(repeats)}
    )


def _named_positions(data: Dataset) -> dict[str, Any]:
    return _names(data, list(map(len, data.sequences))) | _positions(data.sequences)


def _print_probabilities(
    columns: dict[str, Any],
    model: Any,
    results: dict[str, np.ndarray],
    style: str | None,
    last: dict[str, Any] | None = None,
) -> None:
    columns["predicted"] = model.classes_[results["p"].argmax(axis=1)]
    for number, symbol in enumerate(model.classes_):
        shown = labelled(symbol)
        columns |= {f"{name}({shown})": values[:, number] for name, values in results.items()}
    print_table(pd.DataFrame(columns | (last or {})), style)
