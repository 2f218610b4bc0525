"""Can the fit be trusted? R-hat and effective sample sizes, from ArviZ."""

from typing import Any

import numpy as np
import pandas as pd

MIN_DRAWS = 8  # in each chain; with fewer, neither measure is defined


def summarise(scales: np.ndarray, log_likelihood: np.ndarray, level: float) -> pd.DataFrame:
    from arviz_stats.base import array_stats  # slow to import

    n_chains, n_draws = log_likelihood.shape
    names = [f"sigma_{order}" for order in range(1, scales.shape[2])] + ["log_likelihood"]
    draws = np.vstack([scales[..., 1:].transpose(2, 0, 1), log_likelihood[None]])
    bounds = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=(1, 2))
    table = pd.DataFrame(bounds.T, pd.Index(names, name="quantity"), ["median", "lower", "upper"])
    ess, r_hat = np.full((2, len(names)), np.nan)
    moving = np.ptp(draws, axis=(1, 2)) > 0
    if n_draws >= MIN_DRAWS and moving.any():
        draws = draws[moving]
        ess[moving] = array_stats.ess(draws, method="bulk")
        if n_chains == 1:
            draws = draws[..., n_draws % 2 :].reshape(len(draws), 2, -1)
        with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved
            r_hat[moving] = array_stats.rhat(draws)
    return table.assign(ess_bulk=ess, r_hat=r_hat)


def to_arviz(scales: np.ndarray, log_likelihood: np.ndarray) -> Any:
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from error
    posterior = {"sigma": scales[..., 1:], "total_log_likelihood": log_likelihood}
    labels = {"coords": {"order": np.arange(1, scales.shape[2])}, "dims": {"sigma": ["order"]}}
    if scales.shape[2] == 1:  # ArviZ cannot summarise a variable with no entries
        posterior, labels = {"total_log_likelihood": log_likelihood}, {}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=posterior, **labels)
    return arviz.from_dict({"posterior": posterior}, **labels)
