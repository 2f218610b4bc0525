"""Symbols as they are typed in a flag."""

from collections.abc import Hashable
from typing import Any

from .._data.spelling import own_symbols
from .._estimators.base import fit_of


def has_words(model: Any) -> bool:
    """Whether the model's symbols must be parted when they are written down."""
    fit = fit_of(model)
    longest = max((len(str(symbol)) for symbol in fit.training.classes.ordinary), default=0)
    return longest > 1 or fit.notes.get("tokens") == "words"


def typed_prefix(text: str | None, model: Any) -> list[Hashable]:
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
