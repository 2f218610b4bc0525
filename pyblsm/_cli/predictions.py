"""The commands that apply a saved model to data."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._data.events import as_events, log_of
from .._data.log import Log
from .._data.sequences import positions_in
from .._data.symbols import OTHER, brief, object_array
from .._estimators.asking import question_of_next, score_each
from .._estimators.base import fit_of, given
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel
from .._estimators.sequence_estimator import SequenceEstimator
from .._questions.predictor import best_offered
from . import inputs, messages, paths
from .output import as_json, labelled, named, names_for, print_json, print_table, sequence_columns
from .symbols import has_times, has_words, typed_covariates, typed_offer, typed_prefix

_MOST_COLUMNS = 50


def evaluate(arguments: Namespace) -> None:
    model = _load(arguments)
    if arguments.learn and not isinstance(model, SequenceEstimator):
        raise ValueError("--learn is for the nested model of sequences. Leave it out.")
    data, keywords = inputs.model_data(arguments, model, observed=True)
    scores = model.evaluate(*data, **keywords, **given(learn=arguments.learn or None))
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
        log, keywords = read_log(arguments, model)
        if arguments.next:
            columns = _names(log, 1) | {"position": log.lengths + 1}
            data, own, rows = question_of_next(model, as_events(log), keywords["context"])
            keywords = own | {"from_start": keywords["from_start"]}
        else:
            data, columns = as_events(log), _positions(_closed(log, model))
    elif arguments.next or arguments.top:
        flag = "--next" if arguments.next else "--top"
        raise ValueError(f"{flag} is for models of sequences. Leave it out.")
    else:
        (data,), keywords = inputs.model_data(arguments, model, observed=False)
        columns = {"row": np.arange(1, len(data) + 1)}

    if arguments.top:
        symbols, probabilities = model.predict_top(data, arguments.top, **keywords)
        _print(columns | _ranks(symbols[rows], probabilities[rows]), model, arguments.style)
        return
    ids = {"id": columns.pop("id")} if "id" in columns else {}
    results = {"p": model.predict_proba(data, **keywords)[rows]}
    if arguments.intervals:
        bounds = model.predict_interval(data, level=arguments.level, **keywords)[rows]
        results |= {"lower": bounds[..., 0], "upper": bounds[..., 1]}
    # The ids go last, since scripts count on the places of the other columns.
    _print_probabilities(columns, model, results, arguments.style, ids)


def suggest(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    found = model.suggest(
        [typed_prefix(arguments.prefix, model)],
        arguments.n,
        from_start=not arguments.fragment,
        covariates=typed_covariates(arguments.covariates, model),
        **typed_offer(arguments, model),
    )
    _print({"symbol": found.index, "p": found.to_numpy()}, model, arguments.style)


def recommend(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    log, offer = read_log(arguments, model)[0], typed_offer(arguments, model)
    found = model.recommend(as_events(log), arguments.n, from_start=not arguments.fragment, **offer)
    _print(_names(log, 1) | _ranks(*found), model, arguments.style)


def evaluate_ranking(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    log, keywords = inputs.model_log(arguments, model)
    keywords |= typed_offer(arguments, model)
    scores = model.evaluate_ranking(as_events(log), arguments.n, last=arguments.last, **keywords)
    print_table(pd.DataFrame([scores._asdict()]), arguments.style, single=True)


def surprises(arguments: Namespace) -> None:
    model, style = load_sequence_model(arguments), arguments.style
    log, keywords = inputs.model_log(arguments, model)
    found = model.surprises(as_events(log), learn=arguments.learn, **keywords)
    names = pd.DataFrame(_names(log, _closed(log, model).lengths))
    table = pd.concat([names, found.drop(columns="id")], axis=1)
    if arguments.n is not None:
        table = table.sort_values("surprise", ascending=False, kind="stable").head(arguments.n)
    table = table.astype(object).where(table.notna(), None)
    for name in ("state", "expected"):
        table[name] = named(table[name], model.classes_.tolist(), style)
    if style:  # JSON has no such number, and null would say that the symbol was missing
        table.loc[table["surprise"] == np.inf, "surprise"] = "Infinity"
    print_table(table, style)


def score_samples(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    log, keywords = inputs.model_log(arguments, model)
    scores, counts = score_each(model, as_events(log), **keywords)
    columns = _names(log, 1) | {"n_cases": counts, "log_probability": scores}
    columns["log_loss"] = -scores / np.maximum(counts, 1)
    print_table(pd.DataFrame(columns), arguments.style)


def gap_proba(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    log, keywords = read_log(arguments, model)
    places = _positions(log)
    gaps = pd.isna(places.pop("symbol"))
    found = {"p": model.gap_proba(as_events(log), **keywords)}
    _print_probabilities(
        {name: cells[gaps] for name, cells in places.items()}, model, found, arguments.style
    )


def impute(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    log, keywords = read_log(arguments, model)
    filled = log_of(model.impute(as_events(log), arguments.seed, **keywords))
    columns = _positions(filled) | {"imputed": log.data.indexed.missing()}
    _print(columns, model, arguments.style)


def forecast(arguments: Namespace) -> None:
    model, steps = load_sequence_model(arguments), arguments.steps
    if arguments.data and arguments.prefix is not None:
        raise ValueError("--prefix stands in for a file. Leave out one of them.")
    contexts: Any
    if arguments.data:
        log = read_log(arguments, model)[0]
        columns, contexts, frame = _names(log, steps), as_events(log), None
    else:
        columns = {"sequence": np.ones(steps, int)}
        contexts = [[typed_prefix(arguments.prefix, model)]]
        frame = typed_covariates(arguments.covariates, model)
    found = [
        model.forecast(each, steps, from_start=not arguments.fragment, covariates=frame)
        for each in contexts
    ]
    columns["step"] = np.tile(np.arange(1, steps + 1), len(found))
    _print_probabilities(columns, model, {"p": np.vstack(found)}, arguments.style)


def predict_wait(arguments: Namespace) -> None:
    model = _load_timed_model(arguments)
    log, keywords = read_log(arguments, model)
    found = model.predict_wait(as_events(log), arguments.quantiles, **keywords)
    closed = _closed(log, model)
    columns, timing = _positions(closed), closed.timing()
    assert timing
    columns["wait"] = np.where(np.isnan(found[:, 0]), np.nan, timing.waits)
    columns |= {f"wait_{100 * q:g}": found[:, n] for n, q in enumerate(arguments.quantiles)}
    _print(columns, model, arguments.style)


def evaluate_waits(arguments: Namespace) -> None:
    model = _load_timed_model(arguments)
    log, keywords = read_log(arguments, model)
    scores = model.evaluate_waits(as_events(log), **keywords)
    print_table(pd.DataFrame([scores._asdict()]), arguments.style, single=True)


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


def load_sequence_model(arguments: Namespace) -> SequenceEstimator:
    if not isinstance(model := _load(arguments), SequenceEstimator):
        raise ValueError(
            f"{arguments.command[1]} is for models of sequences. Fit without --response."
        )
    return model


def _load_timed_model(arguments: Namespace) -> NestedSequenceModel:
    model = load_sequence_model(arguments)
    if not (isinstance(model, NestedSequenceModel) and has_times(model)):
        raise ValueError(f"{arguments.model} was fitted without times. Fit it with --timed.")
    return model


def read_log(arguments: Namespace, model: SequenceEstimator) -> tuple[Log, dict[str, Any]]:
    log, keywords = inputs.model_log(arguments, model)
    # Unknown symbols are allowed in a history, but more often they mean that the file was misread.
    unknown = list(filter(fit_of(model).training.classes.lacks, log.data.indexed.symbols))
    if unknown:
        messages.warn(
            f"{', '.join(arguments.data)} has symbols that the model never saw ({brief(unknown)}). "
            "If that is a surprise, check their letter case, --format and --tokens."
        )
    return log, keywords


def _closed(log: Log, model: SequenceEstimator) -> Log:
    """With a symbol for each row of the model's predictions."""
    return log.closed() if fit_of(model).training.classes.has_end else log


def _positions(log: Log) -> dict[str, Any]:
    positions = positions_in(np.ones_like(log.lengths), log.lengths + 1)
    return _names(log, log.lengths) | {"position": positions, "symbol": log.data.cells()}


def _names(log: Log, repeats: Any) -> dict[str, Any]:
    return sequence_columns(log.names.tolist(), np.arange(len(log)).repeat(repeats))


def _ranks(symbols: np.ndarray, probabilities: np.ndarray) -> dict[str, Any]:
    """Both cells are empty where no symbol was left to offer."""
    columns, probabilities = {}, np.where(pd.isna(symbols), np.nan, probabilities)
    for rank in range(symbols.shape[1]):
        columns[f"predicted_{rank + 1}"] = symbols[:, rank]
        columns[f"p_{rank + 1}"] = probabilities[:, rank]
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
