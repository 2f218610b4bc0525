"""Symbols and patterns as readable text."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby

from .symbols import Alphabet, Marker, Special

INTERCEPT = "(intercept)"
SHORTEST_RUN = 4  # that is written as a count


def symbol_label(symbol: Hashable) -> str:
    """The symbol as itself, except that what would be invisible is made visible."""
    if isinstance(symbol, Special):
        return f"<{symbol.name.lower()}>"
    text = str(symbol)
    if not text.strip(" "):
        return "␣" * len(text) or "''"
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _visible(symbol: Hashable) -> str:
    return symbol_label(symbol).strip()


def told_apart(
    symbols: Iterable[Hashable], show: Callable[[Hashable], str] = _visible
) -> dict[Hashable, str]:
    """Names for those that `show` would print alike, as Python writes them: 1 and '1'.

    The library's own symbols keep theirs.
    """
    texts = {each: show(each) for each in dict.fromkeys(symbols)}
    counts = Counter(texts.values())
    alike = {s: t for s, t in texts.items() if counts[t] > 1 and not isinstance(s, Special)}
    taken, names = {text for each, text in texts.items() if each not in alike}, {}
    for each, text in alike.items():
        name, number = symbol_label(repr(each)), 1
        while name in taken:
            number += 1
            name = f"{symbol_label(repr(each))}#{number}"
        taken.add(name)
        if name != text:
            names[each] = name
    return names


@lru_cache(maxsize=8)
def _names(alphabet: Alphabet) -> dict[Hashable, str]:
    return told_apart([*Marker, *alphabet.symbols])


def unmistakable(symbol: Hashable, alphabet: Alphabet) -> Hashable:
    """The symbol, or a name for it if another in the alphabet would have its label."""
    return _names(alphabet).get(symbol, symbol)


def history_label(pattern: Sequence[Hashable], characters: bool) -> str:
    """A pattern, oldest first. Characters run together, and other symbols are parted."""
    while len(pattern) > 1 and pattern[0] is pattern[1] is Marker.START:
        pattern = pattern[1:]
    labels = list(map(symbol_label, pattern))
    if characters:
        return "".join(labels) or INTERCEPT
    parts = []
    for label, run in groupby(labels):
        n = len(list(run))
        parts += [f"{label} ×{n}"] if n >= SHORTEST_RUN else [label] * n
    return (" › " if any(" " in label for label in labels) else " ").join(parts) or INTERCEPT
