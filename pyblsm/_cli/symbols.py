"""From symbols as text, in a file or a flag, to a model's own."""

from collections.abc import Hashable
from typing import Any

from .._data.symbols import END, Alphabet
from .._estimators.base import fit_of


def own_symbols(cells: Any, alphabet: Alphabet) -> list[Hashable]:
    """A file holds strings, but a model fitted in Python may have numbers for symbols."""
    if all(isinstance(symbol, str) for symbol in alphabet.symbols if symbol is not END):
        return list(cells)
    by_text = {str(symbol): symbol for symbol in alphabet.symbols if symbol is not END}
    by_text |= {text.removesuffix(".0"): s for text, s in by_text.items() if isinstance(s, float)}
    own = {cell: cell if cell in alphabet else by_text.get(cell, cell) for cell in set(cells)}
    return list(map(own.__getitem__, cells))


def has_words(model: Any) -> bool:
    """Whether the model's symbols must be parted when they are written down."""
    fit = fit_of(model)
    longest = max(len(str(symbol)) for symbol in fit.training.classes.symbols if symbol is not END)
    return longest > 1 or fit.notes.get("tokens") == "words"


def typed_prefix(text: str | None, model: Any) -> list[Hashable]:
    prefix = typed_symbols(text or "", model)
    for symbol in prefix:
        if symbol not in fit_of(model).training.classes:
            raise ValueError(f"the model has no symbol {symbol!r}. Correct the --prefix.")
    return prefix


def typed_symbols(text: str, model: Any) -> list[Hashable]:
    """Symbols as typed in a flag: parted by commas or spaces, or run together if characters."""
    classes = fit_of(model).training.classes
    names = [str(symbol) for symbol in classes.symbols]
    if text in names:
        items = [text]
    elif "," in text and not any("," in name for name in names):
        items = [item.strip() or item for item in text.split(",")]
    else:
        items = text.split() if has_words(model) else list(text)
    return own_symbols(items, classes)
