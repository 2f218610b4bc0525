"""Reads the weights of cases: numbers of copies, and a survey's sampling weights."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import MAX_WEIGHT
from .._support.messages import Message, Name, refusal
from .._support.warnings import warn

_LARGE = 10  # a weight beyond this that is not whole is no count


def read_training_weights(
    sample_weight: Any, survey_weight: Any, data: Any, n: int, unit: str
) -> tuple[Any, Any]:
    """The weights to fit with and, only if there is a survey, how many copies each stands for.

    Survey weights are scaled to add up to the cases that they are worth (Kish, 1965).
    """
    copies = read_weights(sample_weight, data, n, unit)
    survey = read_weights(survey_weight, data, n, unit, "survey_weight")
    if survey is None:
        return copies, None
    copies, survey = np.ones(n) if copies is None else copies, survey / survey.max(initial=1e-300)
    if not (copies * survey).any():
        raise ValueError(f"every {unit} has one of its two weights at 0. Give some both above 0.")
    return copies * survey * (copies @ survey) / (copies @ survey**2), copies


def warn_unless_counts(weights: np.ndarray) -> None:
    shares = weights / weights.max(initial=1e-300)
    if shares[(weights > _LARGE) & (weights % 1 > 0)].sum() > shares.sum() / 2:
        template = (
            "{} counts as so many copies, but these are large and not whole. A survey's weights "
            "would give the intervals of a census: pass those as {}."
        )
        warn(Message(template, Name("sample_weight"), Name("survey_weight")))


def read_weights(
    given: Any, data: Any, n: int, unit: str, parameter: str = "sample_weight"
) -> np.ndarray | None:
    """One for each of the `n` rows or sequences in `data`, which `unit` names."""
    if given is None:
        return None
    check_aligned(given, data, parameter)
    name = Name(parameter)
    try:
        if isinstance(given, pd.Series):
            given = given.astype("Float64").to_numpy(float, na_value=np.nan)
        casting: Any = "safe" if np.asarray(given).dtype.kind in "cmM" else "unsafe"
        weights = np.ma.filled(np.ma.asarray(given).astype(float, casting=casting), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise refusal("{} must be numbers, one for each {}. Convert them.", name, unit) from None
    weights = np.full(n, weights) if weights.ndim == 0 else weights
    if weights.shape != (n,):
        template = "{} must have one entry for each of {:,} {}s, but has the shape {}."
        raise refusal(template, name, n, unit, weights.shape)
    if len(wrong := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))):
        template = "{} is {} for {} {}. Make each a finite number, 0 or more; 0 leaves one out."
        raise refusal(template, name, weights[wrong[0]], unit, wrong[0])
    if n and not weights.any():
        raise refusal("every {} is zero. Give some {}s a weight above 0.", name, unit)
    return weights


def within_range(weights: np.ndarray) -> np.ndarray:
    """The weights of training cases, as the engines can take them."""
    if (largest := weights.max(initial=0)) <= MAX_WEIGHT:
        return weights
    warn(
        f"a weight counts as so many copies, and the largest is {largest:.3g}. All were scaled "
        f"down to make that {MAX_WEIGHT:g}. If they are no counts, pass them as survey_weight."
    )
    return np.maximum(weights / largest * MAX_WEIGHT, np.finfo(float).tiny)


def as_counts(totals: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Totals of the weights, as integers if those are whole."""
    whole = weights is None or ((weights % 1 == 0).all() and totals.max(initial=0) < 2**53)
    return totals.astype(np.int64) if whole else totals


def count_cases(n_cases: int, weights: np.ndarray | None) -> int | float:
    return n_cases if weights is None else as_counts(weights.sum(keepdims=True), weights).item()


def check_aligned(given: Any, data: Any, name: str) -> None:
    """Rows are paired by position, so indexes that would pair them otherwise are refused."""
    labelled = pd.Series | pd.DataFrame
    if not (isinstance(given, labelled) and isinstance(data, labelled)) or len(given) != len(data):
        return
    if not given.index.equals(data.index) and given.index.isin(data.index).all():
        raise ValueError(
            f"the rows of {name} are misaligned: they have the data's index in another order. "
            f"Pass {name}.loc[data.index], or reset both indexes if the order is right."
        )
