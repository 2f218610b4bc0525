"""Reads the files that a command names into the arguments that its model takes."""

from argparse import Namespace
from collections.abc import Hashable
from typing import Any

import pandas as pd

from .. import io
from .._data.extras import Extras
from .._data.sequences import Sequences
from .._estimators.base import Estimator, fit_of, given
from .._estimators.classifier import Classifier, table_of
from .._estimators.sequence_estimator import SequenceEstimator
from .._reading.opening import check_room_to_fit, read_recording, read_row_extras
from .._reading.options import Options
from .._reading.recording import Recording
from .._reading.sources import File
from . import messages, paths, reading, values
from .symbols import has_words, own_covariates, own_symbols


def training_sequences(files: list[File], arguments: Namespace) -> tuple[Sequences, Extras]:
    for file in files:
        check_room_to_fit(file)
    data = _read(files, arguments, {}, _named_extras(arguments))
    if arguments.format is None and not data.has_tables and "\n" in data.as_written.indexed.symbols:
        messages.warn(
            f"{files[0].source} is read as one sequence, with its line ends as symbols. Pass "
            "--format lines if each line is a sequence, or --format text if this is right."
        )
    return data.sequences, _training_extras(data.weights, data.covariates, arguments)


def _read(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: dict[str, Any]
) -> Recording:
    options = reading.sequence_options(files[0], arguments, notes) | columns
    return read_recording(files, Options(**options, is_dataset=True))


def step_names(file: File, arguments: Namespace) -> list[str] | None:
    """If the steps are a table's columns, their names."""
    if not arguments.columns or arguments.separator is not None or arguments.state:
        return None
    return reading.column_names(file, arguments, {}, values.columns(arguments.columns))


def training_table(
    files: list[File], arguments: Namespace
) -> tuple[pd.DataFrame, pd.Series, Extras]:
    y = _table(files, arguments, {}, [arguments.response]).iloc[:, 0]
    more = _row_extras(files, arguments, {}, _named_extras(arguments))
    X = _without(_table(files, arguments, {}), y.name, arguments.weights, more.covariates)
    if X.columns.empty:
        raise ValueError(f"there is no column to predict {y.name!r} from. Name some in --columns.")
    if more.covariates is not None and y.name in more.covariates:
        raise ValueError(f"{y.name!r} is the response. Leave it out of --covariates.")
    return X, y, _training_extras(more.sample_weight, more.covariates, arguments)


def _without(
    table: pd.DataFrame, response: Any, weights: str | None, covariates: Any
) -> pd.DataFrame:
    taken = [response, *([] if covariates is None else covariates)]
    if weights is not None:
        in_any_case = [c for c in table if str(c).casefold() == weights.casefold()]
        taken += [weights] if weights in table else in_any_case
    return table.drop(columns=taken, errors="ignore")


def model_data(
    arguments: Namespace, model: Any, observed: bool
) -> tuple[list[Any], dict[str, Any]]:
    """The positional and the keyword arguments for the model's methods."""
    if not isinstance(model, Classifier):
        data, keywords = model_sequences(arguments, model)
        weights = given(sample_weight=data.weights if observed else None)
        return [data.sequences], keywords | weights
    if arguments.context or arguments.fragment:
        raise ValueError("--context and --fragment are for models of sequences. Leave them out.")
    files = paths.data_files(arguments.data)
    columns = _model_extras(files[0], arguments, model)
    more = _row_extras(files, arguments, fit_of(model).notes, columns)
    X = _features(files, arguments, model, columns.get("weights"), more.covariates)
    keywords = given(covariates=own_covariates(more.covariates, fit_of(model).training.covariates))
    if not observed:
        return [X], keywords
    y = _responses(files, arguments, model)
    return [X, y], keywords | given(sample_weight=more.sample_weight)


def model_sequences(
    arguments: Namespace, model: SequenceEstimator
) -> tuple[Recording, dict[str, Any]]:
    """And the keywords for the model's predictions."""
    if arguments.observed is not None:
        raise ValueError("--response is for classifiers, and this models sequences. Leave it out.")
    context = None
    if arguments.context:
        context = _read_for(model, paths.data_files([arguments.context]), arguments, {}).sequences
        if (n := len(context.lengths)) > 1:
            raise ValueError(
                f"{arguments.context} holds {n:,} sequences. Give --context a file of one."
            )
    files = paths.data_files(arguments.data)
    data = _read_for(model, files, arguments, _model_extras(files[0], arguments, model))
    covariates = given(covariates=data.covariates)
    return data, {"context": context, "from_start": not arguments.fragment} | covariates


def _read_for(
    model: SequenceEstimator, files: list[File], arguments: Namespace, columns: dict[str, Any]
) -> Recording:
    """As the training file was read, and in the model's own spelling."""
    fit = fit_of(model)
    notes = fit.notes | ({"tokens": "words"} if has_words(model) else {})
    data = _read(files, arguments, notes, columns)
    symbols = own_symbols(data.as_written.indexed.symbols, fit.training.classes)
    covariates = own_covariates(data.covariates, fit.training.covariates)
    return data._replace(as_written=data.as_written.renamed(symbols), covariates=covariates)


def _table(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: Any = None
) -> pd.DataFrame:
    options = reading.table_options(arguments, notes)
    return io.read_table(files, **options | ({} if columns is None else {"columns": columns}))


def _features(
    files: list[File], arguments: Namespace, model: Classifier, weights: str | None, covariates: Any
) -> pd.DataFrame | list[list[Any]]:
    names = list(getattr(model, "feature_names_in_", []))
    if names and arguments.columns is None:
        table = _table(files, arguments, fit_of(model).notes, names).set_axis(names, axis=1)
    else:
        table = _table(files, arguments, fit_of(model).notes)
        table = _without(table, _response_name(arguments, model), weights, covariates)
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


def _responses(files: list[File], arguments: Namespace, model: Classifier) -> list[Hashable]:
    name = _response_name(arguments, model)
    if name is None:
        raise ValueError("the model does not know which column it predicts. Pass --response.")
    cells = _table(files, arguments, fit_of(model).notes, [name]).iloc[:, 0]
    return own_symbols(cells, fit_of(model).training.classes)


def _named_extras(arguments: Namespace) -> dict[str, Any]:
    """The columns of weights and covariates that the flags name, as `read_dataset` takes them."""
    covariates = arguments.covariates
    return given(weights=arguments.weights, covariates=covariates and values.columns(covariates))


def _training_extras(weights: Any, covariates: Any, arguments: Namespace) -> Extras:
    return Extras(None, covariates, weights) if arguments.is_survey else Extras(weights, covariates)


def _model_extras(file: File, arguments: Namespace, model: Estimator) -> dict[str, Any]:
    """Likewise. The training file's column of weights serves again, if this file has it."""
    fit = fit_of(model)
    columns = given(covariates=[str(each.name) for each in fit.training.covariates] or None)
    weights = fit.notes.get("weights")
    if weights is not None and reading.column_names(file, arguments, fit.notes, [weights]):
        columns["weights"] = weights
    return columns | _named_extras(arguments)


def _row_extras(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: dict[str, Any]
) -> Extras:
    if not columns:
        return Extras()
    keywords: dict[str, Any] = {"format": "table", **reading.table_options(arguments, notes)}
    options = Options(**keywords, **columns)
    return Extras(*read_row_extras(files, options))
