"""Symbols and patterns as readable text."""

from collections.abc import Hashable, Sequence
from itertools import groupby

from .symbols import Marker, Special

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
