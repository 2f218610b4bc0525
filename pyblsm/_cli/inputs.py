"""Reads the files that a command names into the arguments that its model takes."""

from argparse import Namespace
from collections.abc import Hashable
from typing import Any

import pandas as pd

from .. import io
from .._estimators.base import fit_of
from .._estimators.classifier import Classifier, table_of
from .._estimators.sequence_model import SequenceModel
from . import messages, paths, reading
from .symbols import has_words, own_symbols


def training_sequences(files: list[str], arguments: Namespace) -> list[Any]:
    for path in files:
        paths.check_room_to_fit(path)
    found = _sequences(files, arguments, {})
    if arguments.format is None and len(found) == len(files) and "\n" in found[0]:
        messages.warn(
            f"{files[0]} is read as one sequence, with its line ends as symbols. Pass --format "
            "lines if each line is a sequence, or --format text if this is right."
        )
    return found


def training_table(arguments: Namespace) -> tuple[pd.DataFrame, pd.Series]:
    y = _table(arguments, {}, [arguments.response]).iloc[:, 0]
    X = _table(arguments, {}).drop(columns=[y.name], errors="ignore")
    if X.columns.empty:
        raise ValueError(f"there is no column to predict {y.name!r} from. Name some in --columns.")
    return X, y


def model_data(
    arguments: Namespace, model: Any, observed: bool
) -> tuple[list[Any], dict[str, Any]]:
    """The positional and the keyword arguments for the model's methods."""
    if isinstance(model, Classifier):
        if arguments.context or arguments.fragment:
            raise ValueError(
                "--context and --fragment are for models of sequences. Leave them out."
            )
        X = _features(arguments, model)
        return ([X, _responses(arguments, model)] if observed else [X]), {}
    if arguments.observed is not None:
        raise ValueError("--response is for classifiers, and this models sequences. Leave it out.")
    context = None
    if arguments.context:
        context = _sequences_for(model, [paths.as_input(arguments.context)], arguments)
    if context is not None and len(context) > 1:
        raise ValueError(
            f"{arguments.context} holds {len(context):,} sequences. Give --context a file of one."
        )
    keywords = {"context": context, "from_start": not arguments.fragment}
    return [_sequences_for(model, arguments.data, arguments)], keywords


def _sources(files: list[str]) -> list[Any]:
    for path in files:
        paths.check_data(path)
    return list(map(paths.source, files))


def _sequences(files: list[str], arguments: Namespace, notes: dict[str, Any]) -> list[Any]:
    options = reading.sequence_options(files[0], arguments, notes)
    return io.read_sequences(_sources(files), **options)


def _sequences_for(model: SequenceModel, files: list[str], arguments: Namespace) -> list[Any]:
    fit = fit_of(model)
    notes = fit.notes | ({"tokens": "words"} if has_words(model) else {})
    return [
        own_symbols(found, fit.training.classes) for found in _sequences(files, arguments, notes)
    ]


def _table(arguments: Namespace, notes: dict[str, Any], columns: Any = None) -> pd.DataFrame:
    options = reading.table_options(arguments, notes)
    return io.read_table(
        _sources(arguments.data), **options | ({} if columns is None else {"columns": columns})
    )


def _features(arguments: Namespace, model: Classifier) -> pd.DataFrame | list[list[Any]]:
    names = list(getattr(model, "feature_names_in_", []))
    if names and arguments.columns is None:
        table = _table(arguments, fit_of(model).notes, names).set_axis(names, axis=1)
    else:
        table = _table(arguments, fit_of(model).notes)
        table = table.drop(columns=[_response_name(arguments, model)], errors="ignore")
    if names and list(table.columns) != names:
        raise ValueError("--columns differs from the columns of the fit. Leave it out.")
    if table.shape[1] != model.n_features_in_:
        raise ValueError(
            f"the model takes {model.n_features_in_} columns, not {table.shape[1]}. "
            "Choose them with --columns."
        )
    alphabets = table_of(model).alphabets
    for number, alphabet in enumerate(alphabets, table.shape[1] - len(alphabets)):
        table.iloc[:, number] = pd.array(own_symbols(table.iloc[:, number], alphabet), object)
    return table if names else table.to_numpy().tolist()


def _response_name(arguments: Namespace, model: Classifier) -> str | None:
    return arguments.observed or fit_of(model).notes.get("response")


def _responses(arguments: Namespace, model: Classifier) -> list[Hashable]:
    name = _response_name(arguments, model)
    if name is None:
        raise ValueError("the model does not know which column it predicts. Pass --response.")
    return own_symbols(
        _table(arguments, fit_of(model).notes, [name]).iloc[:, 0], fit_of(model).training.classes
    )
