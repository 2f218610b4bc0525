"""What a fit has learnt, as DataFrames."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._data.covariates import as_level
from .._data.symbols import Alphabet, brief, object_array
from .._data.weights import as_counts
from .._questions.factors import factor_table
from .._support.messages import Name, Option, refusal
from .fit import Fit
from .groups.tree import ContextTree
from .training.histories import HistoryTraining
from .training.terms import Term


def groups(fit: Fit) -> pd.DataFrame:
    grouping = fit.grouping
    return pd.DataFrame(
        {
            "pattern": object_array(fit.shortest_patterns(range(len(grouping.min_order)))),
            "min_order": grouping.min_order.astype(np.int64),
            "max_order": grouping.max_order.astype(np.int64),
            "n_cases": as_counts(grouping.cases_by_group(), grouping.weights),
        }
    )


def symbol_factors(fit: Fit, level: float) -> pd.DataFrame:
    tree, table = fit.grouping, fit.posterior.problem.factors
    if not isinstance(tree, ContextTree):
        raise ValueError("symbol factors are for histories, and these columns have no order.")
    if table is None:
        cure = Option("prior", "adaptive")
        raise refusal("this model has no symbol factors. Fit with {}.", cure)
    assert tree.multipliers and table.errors is not None
    return factor_table(
        table.symbols, tree.multipliers.logs[:, :-1], table.errors, table.counts, level
    )


def covariate_effects(fit: Fit, level: float, reference: Any, n_jobs: int | None) -> pd.DataFrame:
    training, shares = fit.training, ("median", "lower", "upper")
    if fit.posterior.problem.features is None:
        template = "this model has no covariates. Fit with {} or {}."
        raise refusal(template, Option("covariates"), Option("effects"))
    assert isinstance(training, HistoryTraining)
    contrast = None if reference is None else _contrast(training.encoding.terms, reference)
    effects = fit.posterior.feature_effects(level, contrast, training.units(), n_jobs)
    assert effects is not None
    encoding, n_classes = training.encoding, len(training.classes)
    lasts = [training.alphabets_by_lag()[0].symbol(code) for code in encoding.last_codes]
    keys: list[tuple[Hashable, ...]] = []
    rows: list[int] = []
    units: list[float] = []
    feature, space = 1, encoding.space
    for number, term in enumerate(encoding.terms):
        starts: list[tuple[Hashable, int]] = [(None, feature)]
        for branch, last in enumerate(lasts if number < encoding.n_paired_terms else ()):
            starts.append((last, space.n_features + branch * space.n_paired + feature))
        for last, start in starts:
            keys += [(term.name, label, last) for label in term.labels]
            rows += range(start, start + len(term.labels))
            units += term.units or [1] * len(term.labels)
        feature += len(term.labels)
    in_units = effects[:, rows] / np.array(units)[:, None]
    if contrast is not None:  # a reference level is at 0 exactly
        own = [
            row if row < space.n_features else (row - space.n_features) % space.n_paired
            for row in rows
        ]
        in_units[:, ~contrast[own].any(axis=1)] = 0
    bounds = {name: each.ravel() for name, each in zip(shares, in_units, strict=True)}
    columns = {
        name: pd.Series(object_array([key[n] for key in keys]).repeat(n_classes), dtype=object)
        for n, name in enumerate(("covariate", "value", "after"))
    }
    classes = np.tile(training.classes.to_array(), len(keys))
    return pd.DataFrame({**columns, "class": classes, **bounds})


def _contrast(terms: list[Term], reference: Any) -> np.ndarray:
    if not isinstance(reference, Mapping):
        raise TypeError("reference must map covariates to levels, such as {'sex': 'female'}.")
    firsts = np.cumsum([1, *(len(term.labels) for term in terms)])
    matrix, names = np.eye(firsts[-1]), [term.name for term in terms if term.units is None]
    for name, value in reference.items():
        if name not in names:
            template = "{} has {!r}, which is no covariate with levels. Choose from: {}."
            raise refusal(template, Name("reference"), name, brief(names) or "none")
        number = [term.name for term in terms].index(name)
        levels = Alphabet(terms[number].labels)
        if (level := as_level(value, levels)) not in levels:
            raise ValueError(
                f"{name!r} has no level {value!r}. Choose from {brief(levels.symbols)}."
            )
        first, end = firsts[number : number + 2]
        matrix[first:end, first + levels.symbols.index(level)] -= 1
    return matrix


def top_patterns(fit: Fit, n: int, level: float) -> pd.DataFrame:
    candidates = fit.posterior.clearest_groups(n, level)
    lower, median, upper = fit.posterior.effects(candidates, level)
    distance = np.maximum(np.maximum(lower, -upper), 0)
    # Intervals that hold 0 tie, and the one that is most to one side goes first.
    lean = np.abs(median) / np.maximum(upper - lower, np.finfo(float).eps)
    ranked = np.lexsort((-lean.ravel(), -distance.ravel()))
    if len(fit.training.classes) == 2:
        ranked = ranked[ranked % 2 == median.argmax(axis=1)[ranked // 2]]
    best = np.unravel_index(ranked[:n], median.shape)
    chosen, grouping = candidates[best[0]], fit.grouping
    patterns = fit.shortest_patterns(chosen)
    return pd.DataFrame(
        {
            "group": chosen,
            "pattern": object_array(patterns),
            "label": [fit.training.label(pattern) for pattern in patterns],
            "class": fit.training.classes.to_array()[best[1]],
            "median": median[best],
            "lower": lower[best],
            "upper": upper[best],
            "max_order": grouping.max_order[chosen].astype(np.int64),
            "n_cases": as_counts(grouping.cases_by_group(), grouping.weights)[chosen],
        }
    )
