"""Reads the files that a command names into the arguments that its model takes."""

from argparse import Namespace
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from .. import io
from .._data.events import Events, as_events
from .._data.extras import Extras
from .._data.log import Log
from .._estimators.base import Estimator, fit_of, given
from .._estimators.classifier import Classifier, table_of
from .._estimators.sequence_estimator import SequenceEstimator
from .._reading.logs import as_log, needs_times
from .._reading.opening import check_room_to_fit, read_recording, read_row_extras
from .._reading.options import Options
from .._reading.sources import File
from . import messages, paths, reading, values
from .symbols import has_times, has_words, own_covariates, own_symbols


def training_events(files: list[File], arguments: Namespace, timed: bool) -> tuple[Events, Extras]:
    """The extras hold only a survey's weights, which an `Events` has no place for."""
    for file in files:
        check_room_to_fit(file)
    options = _options(files[0], arguments, {}, _named_extras(arguments), timed)
    if options.now is not None and not options.given("ends", "idle"):
        raise ValueError(
            "--now is for running sequences. Say which they are with --ends or --idle."
        )
    data = read_recording(files, options)
    if arguments.format is None and not data.has_tables and "\n" in data.as_written.indexed.symbols:
        messages.warn(
            f"{files[0].source} is read as one sequence, with its line ends as symbols. Pass "
            "--format lines if each line is a sequence, or --format text if this is right."
        )
    log = _with_times_if(timed, as_log(data, options))
    if arguments.is_survey:
        return as_events(replace(log, weights=None)), Extras(survey_weight=log.weights)
    return as_events(log), Extras()


def _options(
    file: File, arguments: Namespace, notes: dict[str, Any], more: dict[str, Any], timed: bool
) -> Options:
    options = Options(**reading.sequence_options(file, arguments, notes) | more, is_dataset=True)
    if options.now is not None and options.idle is None and not timed:
        raise ValueError("--now is for a model with times. Leave it out, or fit with --timed.")
    return replace(options, is_timed=timed or bool(options.given("idle", "as_of")))


def _with_times_if(timed: bool, log: Log) -> Log:
    """Times that were read only to part or cut the sequences are not for the model."""
    if timed and log.times is None:
        raise needs_times("a model with times")
    return log if timed else replace(log, times=None, now=None)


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
    return X, y, Extras(None, more.covariates, more.sample_weight) if arguments.is_survey else more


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
        log, keywords = model_log(arguments, model)
        return [as_events(log)], keywords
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


def model_log(
    arguments: Namespace, model: SequenceEstimator, spell: Callable = own_symbols
) -> tuple[Log, dict[str, Any]]:
    """And the keywords for the model's predictions."""
    if arguments.observed is not None:
        raise ValueError("--response is for classifiers, and this models sequences. Leave it out.")
    context = None
    if arguments.context:
        only_events = dict.fromkeys(["ends", "earlier", "now", "as_of"])
        files = paths.data_files([arguments.context])
        context = as_events(_read_for(model, files, arguments, only_events, spell))
        if (n := len(context)) > 1:
            raise ValueError(
                f"{arguments.context} holds {n:,} sequences. Give --context a file of one."
            )
    files = paths.data_files(arguments.data)
    log = _read_for(model, files, arguments, _model_extras(files[0], arguments, model), spell)
    return log, {"context": context, "from_start": not arguments.fragment}


def _read_for(
    model: SequenceEstimator,
    files: list[File],
    arguments: Namespace,
    columns: dict[str, Any],
    spell: Callable,
) -> Log:
    """As the training file was read, and in the model's own spelling."""
    fit = fit_of(model)
    notes = fit.notes | ({"tokens": "words"} if has_words(model) else {})
    timed, fitted = has_times(model), fit.training.covariates
    options = _options(files[0], arguments, notes, columns, timed)
    data = read_recording(files, options)
    data = data._replace(
        covariates=own_covariates(data.covariates, fitted),
        earlier=own_covariates(data.earlier, fitted),
    )
    # A file of open cases has none of the states that close one.
    log = as_log(data, options, [*fit.training.classes.ordinary, *notes.get("ends", ())])
    symbols = spell(log.data.indexed.symbols, fit.training.classes)
    return _with_times_if(timed, replace(log, data=log.data.renamed(symbols)))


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
    """The columns of weights, covariates and groups that the flags name."""
    covariates = arguments.covariates and values.columns(arguments.covariates)
    return given(weights=arguments.weights, covariates=covariates, group=arguments.group)


def _model_extras(file: File, arguments: Namespace, model: Estimator) -> dict[str, Any]:
    """Likewise. The training file's weights and groups serve again, if this file has them."""
    fit = fit_of(model)
    earlier = {name.casefold() for name in arguments.earlier or fit.notes.get("earlier", ())}
    names = [str(each.name) for each in fit.training.covariates]
    columns = given(covariates=[name for name in names if name.casefold() not in earlier] or None)
    for role in fit.notes.keys() & {"weights", "group"}:
        if reading.column_names(file, arguments, fit.notes, [fit.notes[role]]):
            columns[role] = fit.notes[role]
    return columns | _named_extras(arguments)


def _row_extras(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: dict[str, Any]
) -> Extras:
    if not columns:
        return Extras()
    keywords: dict[str, Any] = {"format": "table", **reading.table_options(arguments, notes)}
    options = Options(**keywords, **columns)
    return Extras(*read_row_extras(files, options))
