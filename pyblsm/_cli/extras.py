"""The columns of weights and covariates: which they are, and their values in a flag."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._data.covariates import as_level
from .._data.extras import Extras
from .._data.spelling import own_symbols
from .._estimators.base import Estimator, fit_of, given
from .._reading.opening import read_row_extras
from .._reading.options import Options
from .._reading.sources import File
from . import reading, values


def for_fitting(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `read_dataset`."""
    covariates = arguments.covariates
    return given(weights=arguments.weights, covariates=covariates and values.columns(covariates))


def of_training(weights: Any, covariates: Any, arguments: Namespace) -> Extras:
    return Extras(None, covariates, weights) if arguments.is_survey else Extras(weights, covariates)


def for_model(file: File, arguments: Namespace, model: Estimator) -> dict[str, Any]:
    """Likewise. The training file's column of weights serves again, if this file has it."""
    fit = fit_of(model)
    columns = given(covariates=[str(each.name) for each in fit.training.covariates] or None)
    weights = fit.notes.get("weights")
    if weights is not None and reading.column_names(file, arguments, fit.notes, [weights]):
        columns["weights"] = weights
    return columns | for_fitting(arguments)


def of_rows(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: dict[str, Any]
) -> Extras:
    if not columns:
        return Extras()
    keywords: dict[str, Any] = {"format": "table", **reading.table_options(arguments, notes)}
    options = Options(**keywords, **columns)
    return Extras(*read_row_extras(files, options))


def typed(text: str | None, model: Estimator) -> pd.DataFrame | None:
    """One row, from NAME=VALUE,..."""
    covariates = fit_of(model).training.covariates
    pairs = [item.partition("=") for item in values.items(text)] if text else []
    cells = {name.strip(): value.strip() or None for name, _, value in pairs}
    if cells.keys() != {str(each.name) for each in covariates} or not all(p[1] for p in pairs):
        wanted = ",".join(f"{each.name}=VALUE" for each in covariates)
        raise ValueError(
            f"pass --covariates {wanted}."
            if wanted
            else "the model has no covariates. Leave out --covariates."
        )
    row: dict[Any, list[Any]] = {}
    for each in covariates:
        cell = cells[str(each.name)]
        if each.levels is None:
            row[each.name] = [None if cell is None else values.finite(cell, str(each.name))]
            continue
        row[each.name] = [as_level(own_symbols([cell], each.levels)[0], each.levels)]
        if cell is not None and row[each.name][0] not in each.levels:
            raise ValueError(f"{each.name!r} has no level {cell!r}. Correct --covariates.")
    return pd.DataFrame(row) if row else None
