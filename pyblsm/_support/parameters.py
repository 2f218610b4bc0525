"""Checks of the estimators' parameters and of their methods' arguments."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from .limits import MAX_CHAINS
from .messages import Kind, Message, Name, refusal


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise refusal(
            "{} must be an integer from {:,} to {:,}; got {!r}.", Name(name), low, high, value
        )
    return int(value)


def check_choice(name: str, value: Any, *choices: str | bool | None) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        listed = ", ".join(map(repr, choices[:-1]))
        raise refusal("{} must be {} or {!r}; got {!r}.", Name(name), listed, choices[-1], value)


def check_effects(effects: Any, choices: tuple[str, ...]) -> tuple[str, ...]:
    listed = [effects] if isinstance(effects, str) else () if effects is None else effects
    if not np.iterable(listed) or not all(isinstance(e, str) and e in choices for e in listed):
        other, own = ("softmax", "lags") if "repeats" in choices else ("nested", "repeats")
        hint = Message(" {!r} is for {}.", own, Kind(other)) if own in str(effects) else ""
        template, names = "{} must list some of {}; got {!r}.{}", ", ".join(map(repr, choices))
        raise refusal(template, Name("effects"), names, effects, hint)
    return tuple(effect for effect in choices if effect in listed)


def check_level(level: Any) -> float:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.9; got {level!r}.")
    return float(level)


def check_quantiles(quantiles: Any) -> np.ndarray:
    listed = list(quantiles) if np.iterable(quantiles) else [quantiles]
    if not all(isinstance(each, Real) and 0 < float(each) < 1 for each in listed):
        template = "{} must be between 0 and 1, such as 0.1, 0.5 and 0.9; got {!r}."
        raise refusal(template, Name("quantiles"), quantiles)
    return np.array(listed, float)


def check_n_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and check_integer("n_jobs", n_jobs, -MAX_CHAINS, MAX_CHAINS) == 0:
        raise refusal(
            "{} cannot be 0. Use -1 for all cores, or a number of threads.", Name("n_jobs")
        )
    return n_jobs if n_jobs is None else int(n_jobs)


def check_memory(max_memory: Any) -> int:
    if isinstance(max_memory, float) and max_memory.is_integer():  # 4e9 is a natural thing to write
        max_memory = int(max_memory)
    try:
        return check_integer("max_memory", max_memory, 1, 2**62)
    except ValueError:
        raise refusal(
            "{} must be a whole number of bytes, from 1 to 2**62; got {!r}.",
            Name("max_memory"),
            max_memory,
        ) from None
