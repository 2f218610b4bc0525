"""Checks of the estimators' parameters and of their methods' arguments."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from ..priors import Prior
from .limits import MAX_CHAINS, MAX_ITERATIONS


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be an integer from {low:,} to {high:,}; got {value!r}.")
    return int(value)


def check_choice(name: str, value: Any, *choices: str | bool | None) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        listed = ", ".join(map(repr, choices[:-1]))
        raise ValueError(f"{name} must be {listed} or {choices[-1]!r}; got {value!r}.")


def check_level(level: Any) -> float:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.9; got {level!r}.")
    return float(level)


def check_n_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and check_integer("n_jobs", n_jobs, -MAX_CHAINS, MAX_CHAINS) == 0:
        raise ValueError("n_jobs cannot be 0. Use -1 for all cores, or a number of threads.")
    return n_jobs if n_jobs is None else int(n_jobs)


def check_shared(estimator: Any) -> None:
    """Check the parameters that all the estimators have."""
    prior = estimator.prior
    if not isinstance(prior, Prior | str) or (
        isinstance(prior, str) and prior not in ("gaussian", "cauchy")
    ):
        raise ValueError(
            f"prior must be 'gaussian', 'cauchy' or a Prior(family, scales); got {prior!r}."
        )
    check_choice("sampler", estimator.sampler, "auto", "hybrid", "slice")
    check_choice("compress", estimator.compress, True, False)
    check_choice("progress", estimator.progress, "auto", True, False)
    check_integer("chains", estimator.chains, 1, MAX_CHAINS)
    check_integer("thin", estimator.thin, 1, MAX_ITERATIONS)
    if estimator.warmup is not None:
        check_integer("warmup", estimator.warmup, 0, MAX_ITERATIONS)
    if estimator.draws is not None:
        check_integer("draws", estimator.draws, 1, MAX_ITERATIONS)
    check_n_jobs(estimator.n_jobs)
    max_memory = estimator.max_memory
    if isinstance(max_memory, float) and max_memory.is_integer():  # 4e9 is a natural thing to write
        max_memory = int(max_memory)
    check_integer("max_memory, in bytes,", max_memory, 1, 2**62)
