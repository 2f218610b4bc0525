"""Can the fit be trusted? R-hat and effective sample sizes, from ArviZ."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn import exceptions

from ..._model.hyperprior import FIXED
from ..._support.warnings import warn
from .run import Run

MAX_R_HAT = 1.05
MIN_ESS = 100
MIN_DRAWS = 8  # in each chain; with fewer, neither measure is defined


class ConvergenceWarning(exceptions.ConvergenceWarning):
    """The chains disagree, or hold too few effective draws."""

    __module__ = "pyblsm"


def summarise(run: Run, level: float) -> pd.DataFrame:
    from arviz_stats.base import array_stats  # slow to import

    names = [f"sigma_{order}" for order in range(1, run.scales.shape[2])] + ["log_likelihood"]
    draws = np.vstack([run.scales[..., 1:].transpose(2, 0, 1), run.log_likelihood[None]])
    bounds = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=(1, 2))
    table = pd.DataFrame(bounds.T, pd.Index(names, name="quantity"), ["median", "lower", "upper"])
    ess, r_hat = np.full((2, len(names)), np.nan)
    moving = np.ptp(draws, axis=(1, 2)) > 0
    if run.n_draws >= MIN_DRAWS and moving.any():
        draws = draws[moving]
        ess[moving] = array_stats.ess(draws, method="bulk")
        if len(run.states) == 1:
            draws = draws[..., run.n_draws % 2 :].reshape(len(draws), 2, -1)
        with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved
            r_hat[moving] = array_stats.rhat(draws)
    return table.assign(ess_bulk=ess, r_hat=r_hat)


def warn_unless_converged(run: Run) -> None:
    problem = _problem(run)
    if problem:
        warn(
            f"the chains may not have converged: {problem}. Add draws with "
            f"resume({max(run.n_draws, 100)}), or fit again with a longer warmup. "
            "summary() has the details.",
            ConvergenceWarning,
        )


def _problem(run: Run) -> str | None:
    if run.n_draws < MIN_DRAWS:
        return f"{run.n_draws} draws a chain are too few to tell"
    table = summarise(run, 0.9)
    if table.ess_bulk.isna().any() and run.target.hyperprior.kind != FIXED:
        return f"{table.ess_bulk.isna().idxmax()} never moved"
    problems = []
    if table.r_hat.max() > MAX_R_HAT:
        problems.append(
            f"R-hat of {table.r_hat.idxmax()} is {table.r_hat.max():.2f} (over {MAX_R_HAT})"
        )
    if table.ess_bulk.min() < MIN_ESS:
        problems.append(
            f"the effective sample size of {table.ess_bulk.idxmin()} is "
            f"{table.ess_bulk.min():.0f} (under {MIN_ESS})"
        )
    return ", and ".join(problems)


def to_arviz(run: Run) -> Any:
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from error
    posterior = {"sigma": run.scales[..., 1:], "total_log_likelihood": run.log_likelihood}
    labels = {"coords": {"order": np.arange(1, run.scales.shape[2])}, "dims": {"sigma": ["order"]}}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=posterior, **labels)
    return arviz.from_dict({"posterior": posterior}, **labels)
