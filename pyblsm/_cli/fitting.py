"""The commands that write models."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._data.weights import count_cases
from .._estimators.base import fit_of
from .._estimators.checkpoints import Checkpoints, finished_fit, fit_with_checkpoints
from .._estimators.context_classifier import ContextClassifier
from .._estimators.interaction_classifier import InteractionClassifier
from .._estimators.loading import load
from .._estimators.sequence_model import SequenceModel
from .._estimators.softmax_estimator import add_draws
from .._reading.sources import File
from .._support.files import remove_leftovers
from .._training.base import Extras
from . import inputs, messages, paths, progress, reading
from .output import print_table

_PARAMETERS = (
    "order",
    "prior",
    "sampler",
    "chains",
    "warmup",
    "draws",
    "thin",
    "n_jobs",
    "random_state",
    "max_memory",
    "handle_unknown",
)
_OF_SEQUENCES = ("effects", "end", "min_count")


def fit(arguments: Namespace) -> None:
    checkpoint = Path(arguments.output + ".checkpoint")
    _check_model_output(arguments.output, *arguments.data)
    paths.check_output(str(checkpoint), *arguments.data)
    with paths.writing(arguments.output):
        if checkpoint.exists() and not arguments.proceed:
            raise ValueError(f"{checkpoint} holds an unfinished fit. Add --continue, or delete it.")
        model = _fit_and_save(arguments, checkpoint)
        if checkpoint.is_file():
            checkpoint.unlink()
        remove_leftovers(checkpoint)
    _report(model, arguments.output, arguments.style)


def _fit_and_save(arguments: Namespace, checkpoint: Path) -> Any:
    files = paths.data_files(arguments.data)
    model, X, y, extras = _problem(files, arguments)
    model.set_params(**reading.given(arguments, *_PARAMETERS))
    notes = reading.worth_remembering(files[0], arguments)
    del files  # the fit needs their memory
    every, proceed = arguments.checkpoint_every, arguments.proceed and checkpoint.exists()
    if arguments.proceed and not proceed:
        if finished := finished_fit(model, X, y, extras, arguments.output):
            messages.tell(f"{arguments.output} is this fit, finished, so it stays as it is.")
            return finished
        messages.tell(f"there is no {checkpoint}, so the fit starts afresh.")
    try:
        with progress.shown() as report:
            fit_with_checkpoints(
                model,
                X,
                y,
                extras,
                checkpoint,
                every=every,
                proceed=proceed,
                report=report,
                notes=notes,
            )
    except KeyboardInterrupt:
        if checkpoint.exists():
            messages.tell("stopped. To go on, repeat the command with --continue.")
        raise
    model.save(arguments.output)
    return model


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
        data = inputs.training_sequences(files, arguments)
        return model, data.sequences, None, Extras(data.weights, data.covariates)
    for name in reading.given(arguments, *_OF_SEQUENCES):
        flag = name.replace("_", "-")
        raise ValueError(f"--{flag} is for models of sequences. Leave it out, or --response.")
    kind = InteractionClassifier if arguments.interactions else ContextClassifier
    classifier = kind(classes=arguments.alphabet, **reading.given(arguments, "min_cases"))
    return classifier, *inputs.training_table(files, arguments)


def resume(arguments: Namespace) -> None:
    paths.check_output(arguments.model)
    with paths.writing(arguments.model):
        model = load(arguments.model)
        n_draws, n_jobs = (
            model.draws_,
            reading.given(arguments, "n_jobs").get("n_jobs", model.n_jobs),
        )
        # More draws only add to a model, so it is its own checkpoint.
        checkpoints = Checkpoints(model, arguments.model, arguments.checkpoint_every)
        try:
            with progress.shown() as report:
                add_draws(model, arguments.draws, n_jobs, report, checkpoints.write_if_due)
        finally:  # after Ctrl-C, this keeps the draws that were completed
            if model.draws_ > n_draws:
                model.save(arguments.model)
    _report(model, arguments.model, arguments.style)


def save(arguments: Namespace) -> None:
    _check_model_output(arguments.output)
    with paths.writing(arguments.output):
        load(arguments.model).save(arguments.output, max_memory=arguments.max_memory)


def _report(model: Any, path: str, style: str | None) -> None:
    fit_of(model).warn_unless_converged()
    summary, training = model.summary(), fit_of(model).training
    row = {
        "model": path,
        "cases": count_cases(len(training.responses), training.weights),
        "classes": len(model.classes_),
        "patterns": model.n_patterns_,
        "groups": model.n_groups_,
        "draws": model.draws_,
        "lowest_ess": summary.ess_bulk.min(),
        "worst_r_hat": summary.r_hat.max(),
        "sampler": model.sampler_,
    }
    print_table(pd.DataFrame([row]), style, single=True)
