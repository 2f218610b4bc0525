"""From symbols as text, in a file or a flag, to a model's own."""

from collections.abc import Hashable
from typing import Any

from .._data.symbols import Alphabet, Special
from .._estimators.base import fit_of


def _ordinary(alphabet: Alphabet) -> list[Hashable]:
    """The symbols that a file or a flag can hold."""
    return [symbol for symbol in alphabet.symbols if not isinstance(symbol, Special)]


def own_symbols(cells: Any, alphabet: Alphabet) -> list[Hashable]:
    return own_sequences([list(cells)], alphabet)[0]


def own_sequences(sequences: list[Any], alphabet: Alphabet) -> list[Any]:
    """A file holds strings, but a model fitted in Python may have numbers for symbols."""
    if all(isinstance(symbol, str) for symbol in _ordinary(alphabet)):
        return sequences
    by_text = {str(symbol): symbol for symbol in _ordinary(alphabet)}
    by_text |= {text.removesuffix(".0"): s for text, s in by_text.items() if isinstance(s, float)}
    own = {c: c if c in alphabet else by_text.get(c, c) for c in set().union(*sequences)}
    return [list(map(own.__getitem__, cells)) for cells in sequences]


def has_words(model: Any) -> bool:
    """Whether the model's symbols must be parted when they are written down."""
    fit = fit_of(model)
    longest = max((len(str(symbol)) for symbol in _ordinary(fit.training.classes)), default=0)
    return longest > 1 or fit.notes.get("tokens") == "words"


def is_known(symbol: Hashable, alphabet: Alphabet) -> bool:
    """Whether the model has a class for it: its own, or else OTHER."""
    return symbol is not None and (alphabet.has_other or symbol in alphabet)


def typed_prefix(text: str | None, model: Any) -> list[Hashable]:
    prefix = typed_symbols(text or "", model)
    for symbol in prefix:
        if not is_known(symbol, fit_of(model).training.classes):
            raise ValueError(f"the model has no symbol {symbol!r}. Correct the --prefix.")
    return prefix


def typed_symbols(text: str, model: Any) -> list[Hashable]:
    """Symbols as typed in a flag: parted by commas or spaces, or run together if characters."""
    classes = fit_of(model).training.classes
    names = [str(symbol) for symbol in _ordinary(classes)]
    if text in names:
        items = [text]
    elif "," in text and not any("," in name for name in names):
        items = [item.strip() or item for item in text.split(",")]
    else:
        items = text.split() if has_words(model) else list(text)
    return own_symbols(items, classes)
