"""From the text of a flag to its value."""

import math
import re
from argparse import ArgumentTypeError


def count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def positive(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def level(text: str) -> float:
    if not 0 < _number(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not between 0 and 1, as 0.9 is")
    return float(text)


def levels(text: str) -> list[float]:
    return [level(item) for item in items(text)]


def seconds(text: str) -> float:
    if not _number(text) >= 0:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds, 0 or more")
    return float(text)


def size(text: str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*) ?([KMGT]?)(i?B)?", text, re.IGNORECASE)
    if not match:
        raise ArgumentTypeError(f"{text!r} is not a size, such as 500M or 4G")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2].upper() or " "))


def step(text: str) -> float | str:
    return text if math.isnan(_number(text)) else float(text)


def items(text: str) -> list[str]:
    """Commas part the items, except after a backslash."""
    return [(item.strip() or item).replace(r"\,", ",") for item in re.split(r"(?<!\\),", text)]


def alphabet(text: str) -> list[str]:
    # No alphabet has just one symbol, so ACGT must mean four.
    symbols = items(text)
    return symbols if len(symbols) > 1 else list(symbols[0])


def columns(text: str) -> list[str] | slice:
    parts = text.split(":")
    if len(parts) % 2 or "," in text:
        return [name for name in items(text) if name]
    half = len(parts) // 2  # the middle colon, so that 09:00:17:00 is a range of times
    return slice(*(":".join(end).strip() or None for end in (parts[:half], parts[half:])))


def condition(text: str) -> str:
    if text and "=" not in text:
        raise ArgumentTypeError(f"{text!r} is not like COLUMN=VALUE")
    return text


def where(conditions: list[str]) -> dict[str, list[str]] | None:
    found: dict[str, list[str]] = {}
    for name, _, wanted in (text.partition("=") for text in conditions if text):
        found.setdefault(name.strip(), []).extend(items(wanted))
    return found or None


def finite(text: str, name: str) -> float:
    if not math.isfinite(_number(text)):
        raise ValueError(f"{name!r} is numeric, but {text!r} is not a number. Correct it.")
    return float(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
