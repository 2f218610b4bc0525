"""The columns of weights and covariates: which they are, and their values as a model takes them."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .. import io
from .._data.covariates import as_level
from .._data.extras import Extras
from .._estimators.base import Estimator, fit_of, given
from .._reading.opening import read_row_extras
from .._reading.options import Options
from .._reading.sources import File
from . import reading, values
from .symbols import own_symbols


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
    if "weights" in fit.notes and _has_column(file, arguments, fit.notes, fit.notes["weights"]):
        columns["weights"] = fit.notes["weights"]
    return columns | for_fitting(arguments)


def _has_column(file: File, arguments: Namespace, notes: dict[str, Any], name: str) -> bool:
    options = reading.file_options(arguments, notes)
    try:
        io.read_table(file, columns=[name], missing=[], case="keep", **options)
    except ValueError:  # if the file has another fault, the reader will say so
        return False
    return True


def of_rows(
    files: list[File], arguments: Namespace, notes: dict[str, Any], columns: dict[str, Any]
) -> Extras:
    if not columns:
        return Extras()
    keywords: dict[str, Any] = {"format": "table", **reading.table_options(arguments, notes)}
    options = Options(**keywords, **columns)
    return Extras(*read_row_extras(files, options))


def conformed(frame: pd.DataFrame | None, model: Estimator) -> pd.DataFrame | None:
    """With the model's own names and levels. Levels that look like numbers were read as such."""
    fitted = {str(each.name).casefold(): each for each in fit_of(model).training.covariates}
    if frame is None or len(fitted) < len(fit_of(model).training.covariates):
        return frame
    columns = {}
    for name, cells in frame.items():
        covariate = fitted.get(str(name).casefold())
        if covariate and covariate.levels is not None:
            texts = [
                None if pd.isna(c) else c if isinstance(c, str) else f"{c:.15g}" for c in cells
            ]
            cells = pd.Series(own_symbols(texts, covariate.levels), dtype=object)
        columns[covariate.name if covariate else name] = cells
    return pd.DataFrame(columns)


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
