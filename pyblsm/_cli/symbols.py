"""From symbols and covariates as text, in a file or a flag, to a model's own."""

import contextlib
from argparse import Namespace
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from .._data.covariates import Covariate, as_level
from .._data.symbols import Alphabet
from .._estimators.base import Estimator, fit_of, given
from . import values
from .output import labelled


def has_words(model: Any) -> bool:
    """Whether the model's symbols must be parted when they are written down."""
    fit = fit_of(model)
    longest = max((len(str(symbol)) for symbol in fit.training.classes.ordinary), default=0)
    return longest > 1 or fit.notes.get("tokens") == "words"


def has_times(model: Any) -> bool:
    return getattr(fit_of(model).training, "timing", None) is not None


def typed_prefix(text: str | None, model: Any) -> list[Hashable]:
    if text and has_times(model):
        raise ValueError(
            "--prefix has no times, and the model was fitted with --timed. Put the events in a "
            "file, for predict --next, forecast or simulate, or fit without --timed."
        )
    prefix = typed_symbols(text or "", model)
    for symbol in prefix:
        if fit_of(model).training.classes.lacks(symbol):
            raise ValueError(f"the model has no symbol {symbol!r}. Correct the --prefix.")
    return prefix


def typed_symbols(text: str, model: Any) -> list[Hashable]:
    """Symbols as typed in a flag: parted by commas or spaces, or run together if characters."""
    classes = fit_of(model).training.classes
    names = [str(symbol) for symbol in classes.ordinary]
    if text in names:
        items = [text]
    elif "," in text and not any("," in name for name in names):
        items = [item.strip() or item for item in text.split(",")]
    else:
        items = text.split() if has_words(model) else list(text)
    return own_symbols(items, classes)


def typed_reach(items: list[str], model: Any) -> list[Hashable]:
    """END and OTHER are typed as they are printed."""
    classes = fit_of(model).training.classes
    by_label = {labelled(each): each for each in classes.symbols if labelled(each) not in classes}
    return list(dict.fromkeys(by_label.get(each, each) for each in own_symbols(items, classes)))


def typed_offer(arguments: Namespace, model: Any) -> dict[str, Any]:
    """The keywords `exclude` and `candidates`. With a comma after it, seen is a symbol."""
    keywords: dict[str, Any] = {
        name: typed_reach([item for item in values.items(text) if item], model)
        for name, text in given(exclude=arguments.exclude, candidates=arguments.candidates).items()
    }
    return keywords | ({"exclude": "seen"} if arguments.exclude == "seen" else {})


def typed_covariates(text: str | None, model: Estimator) -> pd.DataFrame | None:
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


def own_symbols(cells: Iterable[Any], alphabet: Alphabet) -> list[Hashable]:
    """A file holds strings, but a model fitted in Python may have numbers for symbols."""
    by_text = {str(symbol): symbol for symbol in alphabet.ordinary}
    by_text |= {text.removesuffix(".0"): s for text, s in by_text.items() if isinstance(s, float)}
    return [cell if cell in alphabet else by_text.get(cell, cell) for cell in cells]


def symbols_to_learn(cells: Iterable[Any], alphabet: Alphabet) -> list[Hashable]:
    """As `own_symbols`, and a new one takes the type of the others."""
    symbols, kinds = own_symbols(cells, alphabet), set(map(type, alphabet.ordinary))
    if not kinds or any(issubclass(kind, str) for kind in kinds):
        return symbols
    return [_as_number(each, kinds) if isinstance(each, str) else each for each in symbols]


def _as_number(text: str, kinds: set[type]) -> Hashable:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if kind in kinds:
                return kind(text)
    names = " or ".join(sorted(kind.__name__ for kind in kinds))
    raise ValueError(
        f"the model's symbols are of type {names}, and the new symbol {text!r} is not. Check the "
        "file, --format and --tokens, or use partial_fit in Python."
    )


def own_covariates(frame: pd.DataFrame | None, fitted: Sequence[Covariate]) -> pd.DataFrame | None:
    """With the model's own names and levels. Levels that look like numbers were read as such."""
    by_name = {str(each.name).casefold(): each for each in fitted}
    if frame is None or len(by_name) < len(fitted):
        return frame
    columns = {}
    for name, cells in frame.items():
        covariate = by_name.get(str(name).casefold())
        if covariate and covariate.levels is not None:
            texts = [
                None if pd.isna(c) else c if isinstance(c, str) else f"{c:.15g}" for c in cells
            ]
            cells = pd.Series(own_symbols(texts, covariate.levels), dtype=object)
        columns[covariate.name if covariate else name] = cells
    return pd.DataFrame(columns)
