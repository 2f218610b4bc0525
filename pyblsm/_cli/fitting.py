"""The commands that sample."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._checkpoints import fit_with_checkpoints
from .._context_classifier import ContextClassifier
from .._interaction_classifier import InteractionClassifier
from .._loading import load
from .._sequence_model import SequenceModel
from .._storage.container import MAGIC
from . import inputs
from .output import print_table

_PARAMETERS = ("order", "prior", "sampler", "chains", "warmup", "draws", "thin", "n_jobs")


def fit(arguments: Namespace) -> None:
    """Fit a model to a file, and save it."""
    output, checkpoint = Path(arguments.output), Path(arguments.output + ".checkpoint")
    inputs.check_output(arguments.output, arguments.data)
    if output.is_file() and output.stat().st_size:
        with output.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise ValueError(f"{output} exists and is not a model. Choose another --output.")
    if checkpoint.exists() and not arguments.proceed:
        raise ValueError(f"{checkpoint} holds an unfinished fit. Add --continue, or delete it.")
    if arguments.proceed and not checkpoint.exists():
        print(f"pyblsm: there is no {checkpoint}, so the fit starts afresh.", file=sys.stderr)

    model, X, y = _problem(arguments)
    model.set_params(
        progress=True, **inputs.given(arguments, *_PARAMETERS, "random_state", "max_memory")
    )
    try:
        every = arguments.checkpoint_every
        fit_with_checkpoints(model, X, y, checkpoint, every=every, proceed=checkpoint.exists())
    except KeyboardInterrupt:
        if checkpoint.exists():
            print("pyblsm: to go on, repeat the command with --continue.", file=sys.stderr)
        raise
    model._notes = inputs.worth_remembering(arguments)
    model.set_params(progress="auto").save(output)
    checkpoint.unlink(missing_ok=True)
    _report(model, arguments.output, arguments.style)


def _problem(arguments: Namespace) -> tuple[Any, Any, Any]:
    if arguments.min_cases is not None and not arguments.interactions:
        raise ValueError("--min-cases needs --interactions.")
    if arguments.response is None:
        if arguments.interactions:
            raise ValueError("--interactions needs --response, the column to predict.")
        model = SequenceModel(alphabet=arguments.alphabet)
        return model, inputs.sequences(arguments.data, arguments), None
    kind = InteractionClassifier if arguments.interactions else ContextClassifier
    classifier = kind(classes=arguments.alphabet, **inputs.given(arguments, "min_cases"))
    return classifier, *inputs.training_table(arguments)


def resume(arguments: Namespace) -> None:
    """Add draws to a saved model."""
    model = load(arguments.model)
    inputs.check_output(arguments.model)
    progress = model.progress
    try:
        model.set_params(progress=True).resume(arguments.draws)
    finally:  # after Ctrl-C, this keeps the draws that were completed
        model.set_params(progress=progress).save(arguments.model)
    _report(model, arguments.model, arguments.style)


def _report(model: Any, path: str, style: str | None) -> None:
    summary = model.summary()
    row = {
        "model": path,
        "cases": len(model._responses),
        "classes": len(model.classes_),
        "patterns": model.n_patterns_,
        "groups": model.n_groups_,
        "draws": model.draws_,
        "lowest_ess": summary.ess_bulk.min(),
        "worst_r_hat": summary.r_hat.max(),
    }
    print_table(pd.DataFrame([row]), style, single=True)
