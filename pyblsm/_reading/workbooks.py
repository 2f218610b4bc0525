"""A sheet of an Excel workbook as text, so that it then reads like any other table."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from typing import Any

from .._support.limits import check_cases
from .._support.messages import Option, refusal

DELIMITER = "\t"
UNCOMPUTED = "a formula with no saved result"  # stands in the cell, and is refused where it is used
_XLSXWRITER = 124519  # the number by which it and openpyxl sign a workbook
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError, TypeError)


def sheet_as_text(data: bytes, sheet: str | None) -> str:
    import openpyxl  # slow to import

    text = io.StringIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # some programs state them wrongly
            chosen = _choose(book.worksheets, sheet)
            rows = chosen.iter_rows(values_only=True)
            if _has_formulas_or_merges(data):
                written = openpyxl.load_workbook(io.BytesIO(data))[chosen.title]
                rows = _with_formulas_marked(chosen, written)
                _fill_merged(rows, written.merged_cells.ranges)
            csv.writer(text, delimiter=DELIMITER, lineterminator="\n").writerows(rows)
    except _DAMAGE as error:
        raise ValueError(f"it is a damaged workbook ({error}). Save it again.") from None
    return text.getvalue()


def _has_formulas_or_merges(data: bytes) -> bool:
    """Only the slower way of loading shows them."""
    from openpyxl.utils import range_boundaries

    archive, found = zipfile.ZipFile(io.BytesIO(data)), False
    for name in [name for name in archive.namelist() if name.startswith("xl/worksheets/")]:
        xml = archive.read(name)
        for cells in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
            left, top, right, bottom = range_boundaries(cells.decode())
            check_cases(10 * (right - left + 1) * (bottom - top + 1))
        found |= bool(re.search(rb"<(\w+:)?(f|mergeCell)[ >]", xml))
    return found


def _with_formulas_marked(computed: Any, written: Any) -> list[list[Any]]:
    """Programs that cannot compute leave the results out, or write 0 for them all."""
    rows, results = [], {}
    for row, cells in enumerate(computed.iter_rows()):
        rows.append([cell.value for cell in cells])
        for column, cell in enumerate(cells):
            if written.cell(row + 1, column + 1).data_type == "f":
                results[row, column] = "" if cell.data_type == "str" else cell.value
    asks_to_compute = getattr(written.parent.calculation, "calcId", 0) == _XLSXWRITER
    are_blanks = asks_to_compute and set(results.values()) == {0}
    for (row, column), result in results.items():
        if result is None or are_blanks:
            rows[row][column] = UNCOMPUTED
    return rows


def _fill_merged(rows: list[list[Any]], ranges: Any) -> None:
    """A merged cell holds its value all through, unless it is a title or a note."""
    counts = Counter(cell for row in rows for cell in row)
    n_filled = [sum(cell is not None for cell in row) for row in rows]
    wide = {each.min_row - 1 for each in ranges if each.max_col > each.min_col}
    header = next((row for row, n in enumerate(n_filled) if n > 1 and row not in wide), 0)
    for left, top, right, bottom in (each.bounds for each in ranges):
        cells = rows[top - 1][left - 1 : left] if top <= len(rows) else []
        if not cells or cells[0] is None:
            continue
        if counts[cells[0]] == 1 and right > left and (top <= header or n_filled[top - 1] == 1):
            continue
        rows += [[] for _ in range(len(rows), bottom)]
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = cells * (right - left + 1)


def _choose(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is None:
        found = [
            sheet for sheet in sheets if any(any(c is not None for c in r) for r in sheet.values)
        ]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if len(found) == 1:
        return found[0]
    if not found and wanted is None:
        raise ValueError("it is empty.")
    names = [sheet.title for sheet in found or sheets]
    cause = "it has several sheets" if wanted is None else f"it has no sheet {wanted!r}"
    listed = ", ".join(map(repr, names))
    raise refusal("{}. Choose one of {}, as with {}.", cause, listed, Option("sheet", names[0]))
