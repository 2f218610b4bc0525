"""A fit that writes itself to a file as it goes, and can be taken up from there."""

import time
from dataclasses import replace

import numpy as np

from .._softmax.fit import Fit
from .._storage.arrays import Writer
from .._support.files import FilePath
from .._support.messages import Message, Name, joined, refusal
from .._support.progress import Report, quiet
from .._support.warnings import warn
from . import saving
from .base import Estimator, adopt, fit_of
from .loading import load, load_even_unfinished
from .softmax_estimator import SoftmaxEstimator


class Checkpoints:
    """Writes `path` at most once in `every` seconds. A failure is no reason to lose the fit."""

    def __init__(self, model: Estimator, path: FilePath, every: float) -> None:
        self._model, self._path, self._every = model, path, every
        self._due, self._warned = time.monotonic() + every, False

    def write_if_due(self, fit: Fit) -> None:
        if time.monotonic() >= self._due:
            self.write(fit)

    def write(self, fit: Fit) -> None:
        try:
            saving.save(self._model, fit, self._path)
        except OSError as error:
            if not self._warned:
                cause = error.strerror or error
                warn(
                    f"cannot write the checkpoint {self._path} ({cause}). Until it can be "
                    "written, stopping loses the work since the last one."
                )
            self._warned = True
        self._due = time.monotonic() + self._every


def fit_with_checkpoints(
    model: SoftmaxEstimator,
    latest: Fit,
    path: FilePath,
    *,
    every: float,
    proceed: bool,
    report: Report = quiet,
) -> None:
    """Finish a fit that `start_fit` began for `model`, with checkpoints and one on Ctrl-C.

    With `proceed`, continue from `path` to the draws of an unbroken run.
    """
    if proceed:
        saved = load_even_unfinished(path)
        if difference := _difference(saved, model, latest):
            raise refusal(
                "{} is the checkpoint of a fit with {}. Repeat that fit's command exactly, or "
                "delete the checkpoint to start again.",
                path,
                difference,
            )
        latest = replace(latest, posterior=fit_of(saved).posterior)
    checkpoints = Checkpoints(model, path, every)

    def keep(fit: Fit) -> None:
        nonlocal latest
        latest = fit
        if fit.posterior.n_draws != (model.draws or fit.posterior.default_draws):
            checkpoints.write_if_due(fit)

    try:
        adopt(model, latest.advance(model.draws, model.n_jobs, report, keep))
    except KeyboardInterrupt:
        checkpoints.write(latest)
        raise


def finished_fit(model: SoftmaxEstimator, started: Fit, path: FilePath) -> Estimator | None:
    """The model in `path`, if it is what finishing this fit would be for."""
    try:
        saved = load(path)
    except (ValueError, FileNotFoundError):
        return None
    if not isinstance(saved, SoftmaxEstimator):
        return None
    return None if _difference(saved, model, started) else saved


def _difference(saved: Estimator, model: Estimator, fit: Fit) -> str | None:
    old_parameters = saving.encode_parameters(saved)
    changed = [
        Name(name)
        for name, value in saving.encode_parameters(model).items()
        if value != old_parameters.get(name) and name not in ("n_jobs", "progress")
    ]
    if changed:
        return Message("other settings ({})", joined(changed))
    old, new = Writer(), Writer()
    same_data = fit_of(saved).write_data(old) == fit.write_data(new)
    return None if same_data and all(map(np.array_equal, old.arrays, new.arrays)) else "other data"
