"""A sheet of an Excel workbook as text, so that it then reads like any other table."""

import csv
import io
import warnings
import zipfile
import zlib
from typing import Any

from .._support.messages import Message, Option

DELIMITER = "\t"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError, TypeError)


def sheet_as_text(data: bytes, sheet: str | None) -> str:
    import openpyxl  # slow to import

    text = io.StringIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # some programs state them wrongly
            rows = _choose(book.worksheets, sheet).iter_rows(values_only=True)
            csv.writer(text, delimiter=DELIMITER, lineterminator="\n").writerows(rows)
    except _DAMAGE as error:
        raise ValueError(f"it is a damaged workbook ({error}). Save it again.") from None
    return text.getvalue()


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
    raise ValueError(
        Message("{}. Choose one of {}, as with {}.", cause, listed, Option("sheet", names[0]))
    )
