"""The commands that fit models, and save or compare them."""

import contextlib
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from .._data.events import as_events
from .._data.extras import Extras
from .._data.symbols import brief
from .._data.weights import count_cases
from .._estimators import comparing
from .._estimators.base import adopt, fit_of
from .._estimators.checkpoints import Checkpoints, finished_fit, fit_with_checkpoints
from .._estimators.context_classifier import ContextClassifier
from .._estimators.interaction_classifier import InteractionClassifier
from .._estimators.loading import load
from .._estimators.nested_model import NestedSequenceModel, fit_nested, update_nested
from .._estimators.sequence_model import SequenceModel
from .._estimators.softmax_estimator import add_draws, start_fit, start_if_room
from .._reading.sources import File
from .._softmax.engines.registry import suits_ep
from .._softmax.fit import Fit
from .._support.files import remove_leftovers
from .._support.progress import Report, progress_bar
from . import inputs, messages, paths, reading
from .output import print_table
from .reports import load_softmax
from .symbols import symbols_to_learn

_OF_ALL = ("order", "n_jobs", "random_state", "handle_unknown")
_OF_CHAINS = ("chains", "warmup", "draws", "thin")
_OF_SOFTMAX = ("prior", "sampler", *_OF_CHAINS, "max_memory")
_OF_SEQUENCES = ("effects", "end", "min_count")
_MANY_SYMBOLS = 200
_PATIENCE = 10  # seconds
_LOG_SECONDS = 10


def fit(arguments: Namespace) -> None:
    if arguments.effects in (["none"], ["auto"]):
        arguments.effects = () if arguments.effects == ["none"] else "auto"
    _settle_model(arguments)
    checkpoint = Path(arguments.output + ".checkpoint")
    _check_model_output(arguments.output, *arguments.data)
    paths.check_output(str(checkpoint), *arguments.data)
    with paths.writing(arguments.output):
        if checkpoint.exists() and not arguments.proceed:
            raise ValueError(f"{checkpoint} holds an unfinished fit. Add --continue, or delete it.")
        with _on_cluster(arguments.scheduler):
            model = _fit_and_save(arguments, checkpoint)
        if checkpoint.is_file():
            checkpoint.unlink()
        remove_leftovers(checkpoint)
    _report(model, arguments.output, arguments.style)


def _settle_model(arguments: Namespace) -> None:
    """Some flags imply others."""
    if arguments.timed and arguments.kind == "softmax":
        raise ValueError("--timed is for the nested model. Leave it out, or --model softmax.")
    if "time" in (arguments.effects or ()) and not arguments.timed:
        raise ValueError("--effects time needs the events' times. Add --timed.")
    if arguments.timed:
        arguments.kind = "nested"
    if arguments.ends and arguments.response is None:
        arguments.end = True


@contextlib.contextmanager
def _on_cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_PATIENCE)
    except OSError:
        raise ValueError(
            f"no Dask scheduler answers at {address}. Start one with 'dask scheduler', or correct "
            "--scheduler."
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def _fit_and_save(arguments: Namespace, checkpoint: Path) -> Any:
    files = paths.data_files(arguments.data)
    unsuited = list(map(reading.flag, reading.given(arguments, "response", *_OF_SOFTMAX)))
    if arguments.kind == "nested" and unsuited:
        cause = "--timed" if arguments.timed else "--model nested"
        raise ValueError(f"{unsuited[0]} is for the softmax model. Leave it out, or {cause}.")
    model, X, y, extras = _problem(files, arguments)
    notes = reading.worth_remembering(files[0], arguments)
    if "position" in (arguments.effects or ()):
        notes["steps"] = inputs.step_names(files[0], arguments)
    del files  # the fit needs their memory
    is_spread = arguments.scheduler and arguments.kind == "auto" and not unsuited
    if is_spread:
        messages.tell("this is the nested model, since that is the one that spreads over workers.")
    elif arguments.kind != "nested":
        model.set_params(**reading.given(arguments, *_OF_ALL, *_OF_SOFTMAX))
        start = start_if_room if arguments.kind == "auto" and not unsuited else start_fit
        if started := start(model, X, y, extras):
            return _fit_softmax(model, replace(started, notes=notes), arguments, checkpoint)
        messages.tell("the softmax model would be too large, so this is the nested model.")
    parameters = reading.given(arguments, "alphabet", *_OF_ALL, *_OF_SEQUENCES)
    nested = NestedSequenceModel(**parameters)
    with _shown_progress() as report:
        adopt(nested, replace(fit_nested(nested, X, extras, report), notes=notes))
    nested.save(arguments.output)
    return nested


def _fit_softmax(model: Any, fit: Fit, arguments: Namespace, checkpoint: Path) -> Any:
    every, proceed = arguments.checkpoint_every, arguments.proceed and checkpoint.exists()
    if arguments.proceed and not proceed:
        if finished := finished_fit(model, fit, arguments.output):
            messages.tell(f"{arguments.output} is this fit, finished, so it stays as it is.")
            return finished
        messages.tell(f"there is no {checkpoint}, so the fit starts afresh.")
    _advise(fit, arguments)
    try:
        with _shown_progress() as report:
            fit_with_checkpoints(
                model, fit, checkpoint, every=every, proceed=proceed, report=report
            )
    except KeyboardInterrupt:
        if checkpoint.exists():
            messages.tell("stopped. To go on, repeat the command with --continue.")
        raise
    model.save(arguments.output)
    return model


def _advise(fit: Fit, arguments: Namespace) -> None:
    n_classes, posterior = len(fit.training.classes), fit.posterior
    if arguments.scheduler and posterior.engine == "ep":
        messages.tell("the softmax model's deterministic fit runs here, and not on the cluster.")
    if arguments.kind == "auto" and arguments.response is None and n_classes > _MANY_SYMBOLS:
        messages.tell(f"with {n_classes:,} symbols, --model nested is far quicker.")
    is_auto = arguments.sampler in (None, "auto")
    if is_auto and posterior.engine != "ep" and suits_ep(posterior.problem):
        flags = " ".join(map(reading.flag, reading.given(arguments, *_OF_CHAINS)))
        messages.tell(
            f"{flags} asks for the sampler, which is hundreds of times slower on this much data. "
            "For the deterministic fit, add --sampler ep."
        )


def _check_model_output(path: str, *inputs: str) -> None:
    paths.check_output(path, *inputs)
    if Path(path).is_file() and Path(path).stat().st_size and not paths.is_model(path):
        raise ValueError(f"{path} exists and is not a model. Choose another --output.")


def _problem(files: list[File], arguments: Namespace) -> tuple[Any, Any, Any, Extras]:
    if arguments.min_cases is not None and not arguments.interactions:
        raise ValueError("--min-cases needs --interactions.")
    if arguments.response is None:
        if arguments.interactions:
            raise ValueError("--interactions needs --response, the column to predict.")
        model = SequenceModel(
            alphabet=arguments.alphabet, **reading.given(arguments, *_OF_SEQUENCES)
        )
        events, extras = inputs.training_events(files, arguments, arguments.timed)
        return model, events, None, extras
    for flag in map(reading.flag, reading.given(arguments, *_OF_SEQUENCES)):
        raise ValueError(f"{flag} is for models of sequences. Leave it out, or --response.")
    kind = InteractionClassifier if arguments.interactions else ContextClassifier
    classifier = kind(classes=arguments.alphabet, **reading.given(arguments, "min_cases"))
    return classifier, *inputs.training_table(files, arguments)


def update(arguments: Namespace) -> None:
    paths.check_order(arguments.model, arguments.data[0])
    paths.check_output(arguments.model)
    with paths.writing(arguments.model, "and then repeat this command"):
        if not isinstance(model := load(arguments.model), NestedSequenceModel):
            raise ValueError(
                f"only the nested model learns on, and {arguments.model} is another kind. Fit "
                "with --model nested, or fit again to all the data."
            )
        log, keywords = inputs.model_log(arguments, model, symbols_to_learn)
        before = fit_of(model).training
        if log.weights is not None and (arguments.is_survey or before.copies is not None):
            raise ValueError("survey weights are scaled all together. Fit again to all the data.")
        with _shown_progress() as report:
            adopt(
                model, update_nested(model, as_events(log), keywords["context"], Extras(), report)
            )
        model.save(arguments.model)
    if new := model.classes_[len(before.classes) :].tolist():
        messages.tell(f"new symbols: {brief(new)}.")
    _report(model, arguments.model, arguments.style)


def resume(arguments: Namespace) -> None:
    paths.check_output(arguments.model)
    with paths.writing(arguments.model):
        model = load_softmax(arguments)
        n_draws = model.draws_
        n_jobs = reading.given(arguments, "n_jobs").get("n_jobs", model.n_jobs)
        # More draws only add to a model, so it is its own checkpoint.
        checkpoints = Checkpoints(model, arguments.model, arguments.checkpoint_every)
        try:
            with _shown_progress() as report:
                add_draws(model, arguments.draws, n_jobs, report, checkpoints.write_if_due)
        finally:  # after Ctrl-C, this keeps the draws that were completed
            if model.draws_ > n_draws:
                model.save(arguments.model)
    _report(model, arguments.model, arguments.style)


def save(arguments: Namespace) -> None:
    _check_model_output(arguments.output)
    with paths.writing(arguments.output):
        if arguments.max_memory is None:
            load(arguments.model).save(arguments.output)
        else:
            load_softmax(arguments).save(arguments.output, max_memory=arguments.max_memory)


def _report(model: Any, path: str, style: str | None) -> None:
    fit = fit_of(model)
    fit.warn_unless_converged()
    training = fit.all_data if isinstance(model, NestedSequenceModel) else fit.training
    row: dict[str, Any] = {
        "model": path,
        "cases": count_cases(training.n_cases, training.weights),
        "classes": len(model.classes_),
    }
    if isinstance(model, NestedSequenceModel):
        row |= {
            "sweeps": fit.convergence.n_sweeps,
            "effects": ",".join(model.effects_) or "none",
        }
    else:
        row |= {"patterns": model.n_patterns_, "groups": model.n_groups_, "draws": model.draws_}
        if model.sampler_ != "ep":
            summary = model.summary()
            row |= {"lowest_ess": summary.ess_bulk.min(), "worst_r_hat": summary.r_hat.max()}
        elif style:  # they mean nothing here, but scripts count on the columns
            row |= {"lowest_ess": None, "worst_r_hat": None}
        row["sampler"] = model.sampler_
    print_table(pd.DataFrame([row]), style, single=True)


def compare(arguments: Namespace) -> None:
    files = paths.data_files(arguments.data)
    sequences, extras = inputs.training_events(files, arguments, arguments.timed)
    del files  # the fits need their memory
    if arguments.ends:
        arguments.end = True
    names = "order", "alphabet", "end", "min_count", "n_jobs", "random_state"
    models = comparing.usual_models(
        sequences, extras, arguments.folds, **reading.given(arguments, *names)
    )
    if "softmax" not in models:
        messages.tell("the softmax model would be too large, so it is left out.")
    table = comparing.compare(models, sequences, folds=arguments.folds, **extras._asdict())
    print_table(table.reset_index(), arguments.style)


def _shown_progress() -> contextlib.AbstractContextManager[Report]:
    """On standard error: a bar in a terminal, and whole lines in a log."""
    return progress_bar(True) if sys.stderr.isatty() else contextlib.nullcontext(_Log())


class _Log:
    """Writes a line now and then, and at the end."""

    def __init__(self) -> None:
        self._started = self._written = time.monotonic()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if done == total or now >= self._written + _LOG_SECONDS:
            steps = f"{done / total:.0%} {done}/{total}" if total else done
            messages.tell(f"{stage}: {steps}, after {now - self._started:.0f} s")
            self._written = now
