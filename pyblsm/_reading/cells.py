"""A cell that holds a whole sequence: parted by a separator, a list, or states with durations."""

import ast
import json
import re
from numbers import Real
from typing import Any

from .._support.limits import check_cases
from .._support.messages import Option, refusal

LIST = re.compile(r"(?s)\[(.*)\]|\{(.*)\}|c\((.*)\)|\((['\"].*)\)")
SPELL = re.compile(r"\(\s*([^(),]+?)\s*,\s*(\d+(?:\.\d+)?)\s*\)")
_SLASHED_SPELL = re.compile(r"(.+?)\s*/\s*(\d+(?:\.\d+)?)")
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ITEM = re.compile(rf"""(?s)\s*(?:np\.\w+\()?(?:({_QUOTED})|([^'"\[\](){{}},]+))\)?\s*,?""")
_NOTHING = ("None", "null", "nan", "NULL", "NA")


def split(cell: Any, separator: str, step: Any) -> list[str]:
    if separator.strip() in ("", ",") and (items := _list_items(str(cell))) is not None:
        return items
    if step is not None:
        return _expanded(str(cell), separator, step)
    if not separator:
        return list("".join(str(cell).split()))
    return [part.strip() for part in str(cell).split(separator.strip() or None)]


def _list_items(cell: str) -> list[str] | None:
    """As Python, NumPy, JSON, R and SQL write a list."""
    if not (whole := LIST.fullmatch(cell)):
        return None
    inside, items, at = whole[whole.lastindex or 0].strip(), [], 0
    while at < len(inside):
        if not (item := _ITEM.match(inside, at)) or "..." in (item[2] or "").split():
            if re.match(r"[^\[\]]*\]", inside):  # as in [a],[b]
                return None
            raise ValueError(
                f"{cell[:40]!r} is a list that is nested, broken or cut short. Save each "
                "sequence as a flat list in full, or with one symbol a row."
            )
        if item[1]:
            items.append(_unquoted(item[1]))
        else:
            bare = [item[2].strip()] if "," in inside or cell[0] == "{" else item[2].split()
            items += ["" if each in _NOTHING else each for each in bare]
        at = item.end()
    return items


def _unquoted(text: str) -> str:
    if "\\" not in text:
        return text[1:-1].strip()
    try:
        return (json.loads if text[0] == '"' else ast.literal_eval)(text).strip()
    except (ValueError, SyntaxError):
        return text[1:-1].strip()


def _expanded(cell: str, separator: str, step: Any) -> list[str]:
    if not (isinstance(step, Real) and float(step) > 0):
        raise refusal("{} must be a number above 0.", Option("step", step))
    between = rf"(?<=\))\s*{re.escape(separator.strip())}\s*(?=\()" if cell[0] == "(" else None
    states: list[str] = []
    for part in re.split(between, cell) if between else split(cell, separator, None):
        spell = SPELL.fullmatch(part) or _SLASHED_SPELL.fullmatch(part)
        if not spell or abs((n_steps := float(spell[2]) / float(step)) - round(n_steps)) > 1e-6:
            template = "{!r} is not a (state,duration) of whole steps. Correct it, or {}."
            raise refusal(template, part, Option("step", step))
        check_cases(len(states) + round(n_steps))
        states += [spell[1]] * round(n_steps)
    return states
