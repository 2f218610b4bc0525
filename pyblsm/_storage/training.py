"""The training data's part of a saved model, whichever model it is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.corpus import Corpus
from .._data.covariates import Covariate
from .._data.knots import MOST_KNOTS
from .._data.symbols import FIRST_CODE, Alphabet
from .._support.limits import MAX_CLASSES, MAX_ORDER, MAX_WEIGHT
from .._support.parameters import check_integer
from .arrays import Reader, Writer

Restore = Callable[[int, Alphabet, dict[str, Any], Reader], Any]


def write_training(
    training: Any, data: dict[str, Any], order: int, writer: Writer
) -> dict[str, Any]:
    """`data` is what was written of its codes."""
    weights = training.weights
    return {
        "classes": writer.symbols(training.classes.symbols),
        "data": data,
        "order": order,
        "weights": None if weights is None else writer.array(weights),
        "copies": None if training.copies is None else writer.array(training.copies),
        "covariates": _write_covariates(training.covariates, writer),
    }


def read_training(restore: Restore, content: dict[str, Any], reader: Reader) -> Any:
    """The reverse of `write_training`, which trusts nothing that it reads."""
    classes = reader.alphabet(content["classes"])
    check_integer("the number of classes", len(classes), 2, MAX_CLASSES)
    order = check_integer("order", content["order"], 0, MAX_ORDER)
    training = restore(order, classes, content["data"], reader)
    n_cases = check_integer("the number of cases", len(training.responses), 1, 2**30)
    if (weights := content["weights"]) is not None:
        weights = reader.array(weights, np.float64, (n_cases,), 5e-324, MAX_WEIGHT)
    if (copies := content.get("copies")) is not None:
        copies = reader.array(copies, np.float64, (n_cases,), 5e-324)
    covariates = _read_covariates(content["covariates"], n_cases, reader)
    return replace(training, weights=weights, copies=copies, covariates=covariates)


def write_corpus(corpus: Corpus, writer: Writer) -> dict[str, Any]:
    """All but the classes, the weights and the covariates, which any training data has."""
    return {
        "codes": writer.counts(corpus.codes),
        "lengths": writer.counts(corpus.lengths),
        "is_text": corpus.is_text,
        "column_names": corpus.column_names,
        "pooled": [writer.symbols(list(corpus.pooled)), list(corpus.pooled.values())],
        "groups": None if corpus.groups is None else writer.array(corpus.groups),
    }


def read_corpus(classes: Alphabet, saved: dict[str, Any], reader: Reader) -> Corpus:
    codes = reader.array(saved["codes"], np.int32, (None,), 0, FIRST_CODE + len(classes) - 1)
    lengths = reader.array(saved["lengths"], np.int64, (None,), 0, len(codes))
    if lengths.sum() != len(codes):
        raise ValueError("the sequences' lengths do not add up")
    names = list(map(str, saved["column_names"]))
    symbols, counts = saved.get("pooled", [(), ()])
    pooled = dict(zip(map(reader.value, symbols), map(float, counts), strict=True))
    if (groups := saved.get("groups")) is not None:
        groups = reader.array(groups, np.int64, lengths.shape)
    is_text = bool(saved["is_text"])
    return Corpus(classes, codes, lengths, is_text, names, groups=groups, pooled=pooled)


def write_values(values: np.ndarray, writer: Writer) -> dict[str, int]:
    """A covariate's."""
    missing = np.flatnonzero(np.isnan(values)).astype(np.int64)
    return {"values": writer.array(np.nan_to_num(values)), "missing": writer.array(missing)}


def read_values(
    saved: dict[str, Any], levels: Alphabet | None, n: int, reader: Reader
) -> np.ndarray:
    if levels is not None:
        return reader.array(saved["values"], np.int32, (n,), high=len(levels) - 1)
    values = reader.array(saved["values"], np.float64, (n,), -1e100, 1e100).copy()
    values[reader.array(saved["missing"], np.int64, (None,), 0, n - 1)] = np.nan
    return values


def _write_covariates(covariates: Sequence[Covariate], writer: Writer) -> list[dict[str, Any]]:
    return [
        {
            "name": writer.symbols([each.name])[0],
            "levels": None if each.levels is None else writer.symbols(each.levels.symbols),
            **write_values(each.values, writer),
            "knots": writer.array(np.array(each.knots)) if each.knots else None,
        }
        for each in covariates
    ]


def _read_covariates(saved: list[Any], n_cases: int, reader: Reader) -> tuple[Covariate, ...]:
    def read(part: dict[str, Any]) -> Covariate:
        name = reader.value(part["name"])
        if part["levels"] is not None:
            levels = reader.alphabet(part["levels"])
            return Covariate(name, levels, read_values(part, levels, n_cases, reader))
        values = read_values(part, None, n_cases, reader)
        if part.get("knots") is None:
            return Covariate(name, None, values)
        knots = reader.array(part["knots"], np.float64, (None,), -1e102, 1e102)
        if not 2 <= len(knots) <= MOST_KNOTS or (np.diff(knots) <= 0).any():
            raise ValueError("a covariate's knots are out of order, or too few or too many")
        return Covariate(name, None, values, tuple(knots.tolist()))

    return tuple(map(read, saved))
