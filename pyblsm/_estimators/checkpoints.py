"""A fit that writes itself to a file as it goes, and can be taken up from there."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from .._storage.arrays import Writer
from .._storage.container import FilePath
from .._support.messages import Message, Name, joined
from .._support.progress import Report, quiet
from . import saving
from .base import Estimator, adopt, fit_of, start_fit
from .fit import Fit
from .loading import load_even_unfinished


def fit_with_checkpoints(
    model: Estimator,
    X: Any,
    y: Any,
    path: FilePath,
    *,
    every: float,
    proceed: bool,
    report: Report = quiet,
    notes: dict[str, Any] | None = None,
) -> None:
    """Fit `model`, writing `path` at most once in `every` seconds, and on Ctrl-C.

    With `proceed`, continue from `path` to the draws of an unbroken run.
    """
    latest = replace(start_fit(model, X, y), notes=notes or {})
    if proceed:
        saved = load_even_unfinished(path)
        _check_same_problem(saved, model, latest, path)
        latest = replace(latest, posterior=fit_of(saved).posterior)
    due = time.monotonic() + every

    def save_if_due(fit: Fit) -> None:
        nonlocal due, latest
        latest = fit
        if time.monotonic() >= due:
            saving.save(model, fit, path)
            due = time.monotonic() + every

    try:
        adopt(model, latest.advance(model.draws, model.n_jobs, report, save_if_due))
    except KeyboardInterrupt:
        saving.save(model, latest, path)
        raise


def _check_same_problem(saved: Estimator, model: Estimator, fit: Fit, path: FilePath) -> None:
    old_parameters = saving.encode_parameters(saved)
    changed = [
        Name(name)
        for name, value in saving.encode_parameters(model).items()
        if value != old_parameters.get(name) and name not in ("n_jobs", "progress")
    ]
    old, new = Writer(), Writer()
    same_data = fit_of(saved).write_data(old) == fit.write_data(new)
    if changed or not (same_data and all(map(np.array_equal, old.arrays, new.arrays))):
        raise ValueError(
            Message(
                "{} is the checkpoint of a fit with {}. Repeat that fit's command exactly, or "
                "delete the checkpoint to start again.",
                path,
                Message("other settings ({})", joined(changed)) if changed else "other data",
            )
        )
