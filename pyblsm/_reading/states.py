"""From cells to states: which are missing, and which are one state spelled in two ways."""

import re
import string
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from .._data.symbols import brief, object_array
from .._support.messages import Message, Option, refusal
from .._support.warnings import warn
from .tables import Column, Table
from .workbooks import UNCOMPUTED

Missing = Collection[Any] | None

MISSING_CELLS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL")
# Stata's, TraMineR's, pandas', SQL's, SPSS's and Excel's. Any of them might be a state, though.
PROBABLY_MISSING = {".", "*", "%", "?", "n/a", "<NA>", r"\N", "#NULL!"}
PROBABLY_MISSING |= {f".{letter}" for letter in string.ascii_lowercase}
PROBABLY_MISSING |= {"#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#SPILL!", "#CALC!"}
_BASES = set("ACGTU")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")  # as programs write integers beside empty cells
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?")


def listed(missing: Missing) -> set[Any]:
    return {missing} if isinstance(missing, str) else set(() if missing is None else missing)


def as_states(table: Table, column: Column, missing: Missing, case: str | None) -> Column:
    """The same column, with each distinct cell replaced by its state or None."""
    if UNCOMPUTED in column.values:
        raise ValueError(
            f"column {column.name!r} has {UNCOMPUTED}. Open the workbook in a spreadsheet "
            "program, and save it again."
        )
    if missing is None and table.is_text:
        _refuse_doubtful_na(column, table.quotes_na)
        missing = MISSING_CELLS
    absent = listed(missing)
    absent |= set(map(str, absent)) if table.is_text else set()
    tidies = table.is_text and case != "keep"

    def state(cell: Any) -> Any:
        if cell in absent or not isinstance(cell, str):
            return None if cell in absent else cell
        if tidies and (whole := _WHOLE_NUMBER.fullmatch(cell)):
            return None if whole[1] in absent else whole[1]
        return cell.lower() if case == "lower" else cell

    if tidies:  # a program would have written all of one column's whole numbers alike
        check_spelling(filter(_WHOLE_NUMBER.fullmatch, column.present()), case)
    return replace(column, values=object_array(list(map(state, column.values))))


def checked_states(
    table: Table, column: Column, missing: Missing, case: str | None, name: str
) -> np.ndarray:
    """By row, for a column whose states are compared with no other's."""
    states = as_states(table, column, missing, case)
    check_spelling(states.values, case)
    if missing is None:
        warn_of_missing_codes(states.values, name, in_cells=True)
    return states.cells()


def _refuse_doubtful_na(column: Column, quoted: bool) -> None:
    """R quotes a state called NA but never a missing value, and NA may be a code like EU."""
    cells = set(column.present())
    others = cells - {"NA"}
    if "NA" in cells and (quoted or (others and all(re.fullmatch("[A-Z]{2}", c) for c in others))):
        raise refusal(
            "NA in column {!r} could be a state or a missing value. Pass {} if it is missing, "
            "or an empty {} if it is a state.",
            column.name,
            Option("missing", "NA"),
            Option("missing"),
        )


def check_spelling(states: Iterable[Any], case: str | None) -> None:
    """Refuse states that may be one state typed in two ways."""
    spellings: dict[str | Decimal, str] = {}
    for state in dict.fromkeys(states) if case != "keep" else ():
        if not isinstance(state, str):
            continue
        key = " ".join(unicodedata.normalize("NFKC", state).casefold().split())
        value = Decimal(key.replace(",", ".")) if _NUMBER.fullmatch(key) else key
        other = spellings.setdefault(value, state)
        if other != state:
            raise refusal(
                "the states {!r} and {!r} differ only in letter case, spacing or how a number "
                "is written. Spell them alike, or pass {} to ignore letter case, or {} if they "
                "really differ.",
                other,
                state,
                Option("case", "lower"),
                Option("case", "keep"),
            )


def warn_of_missing_codes(
    states: Iterable[Any], name: str, in_cells: bool, is_aligned: bool = False
) -> None:
    """Outside a table's cells, signs such as the full stop are ordinary symbols."""
    found = {state for state in states if isinstance(state, str)}
    upper = {state.upper() for state in found}
    is_dna = len(upper & _BASES) >= 3 and upper <= _BASES | set("NRYKMSWBDHV-.?\n")
    codes = sorted(found & PROBABLY_MISSING if in_cells else ())
    if is_dna and (not in_cells or upper <= _BASES | {"N"}):
        codes += sorted(found & {"N", "n"})
    codes += sorted(found & set("-.?") - set(codes) if is_dna or is_aligned else ())
    if codes:
        usual = list(MISSING_CELLS[:1]) if in_cells else []
        warn(
            Message(
                "{} holds {}, which often means missing, but is read as a state. If it is missing, "
                "pass {}. If it is a state, pass {} without it.",
                name,
                brief(codes),
                Option("missing", codes + usual),
                Option("missing"),
            )
        )
