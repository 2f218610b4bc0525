"""A fit that writes its run to a file as it goes, and can be taken up from there."""

import time
from typing import Any

import numpy as np

from .._storage import model as storage
from .._storage.container import FilePath
from .base import Estimator
from .loading import ESTIMATORS


def fit_with_checkpoints(
    model: Estimator, X: Any, y: Any, path: FilePath, *, every: float, proceed: bool
) -> None:
    """Fit `model`, writing `path` at most once in `every` seconds, and on Ctrl-C.

    With `proceed`, continue from `path` to the draws of an unbroken run.
    """
    with model._on_trial() as trial:
        n_draws = trial._start(X, y)
        if proceed:
            saved = storage.load(path, ESTIMATORS)
            _check_same_problem(saved, trial, path)
            trial._adopt(saved._fitted)
        due = time.monotonic() + every

        def save_if_due() -> None:
            nonlocal due
            if time.monotonic() >= due:
                trial.save(path)
                due = time.monotonic() + every

        try:
            trial._sample(n_draws, save_if_due)
        except KeyboardInterrupt:
            trial.save(path)
            raise
    model._warn_unless_converged()


def _check_same_problem(saved: Estimator, wanted: Estimator, path: FilePath) -> None:
    writers = storage.Writer(), storage.Writer()
    old, new = map(storage.describe_problem, (saved, wanted), writers)
    old_parameters, new_parameters = old.pop("parameters"), new.pop("parameters")
    changed = [
        name
        for name, value in new_parameters.items()
        if value != old_parameters.get(name) and name not in ("n_jobs", "progress")
    ]
    if changed or old != new or not all(map(np.array_equal, *(w.arrays for w in writers))):
        difference = f"other settings ({', '.join(changed)})" if changed else "other data"
        raise ValueError(
            f"{path} is the checkpoint of a fit with {difference}. "
            "Repeat that fit's command exactly, or delete the checkpoint to start again."
        )
