"""From a table's text to its column names and rows of cells."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple

from .._support.messages import Message, Option

_DELIMITER, _NO_HEADER = Option("delimiter"), Option("header", False)
DELIMITERS = "\t;,"  # commas last, since they often stand inside the cells of the others
_QUOTED = r'"(?:[^"]++|"")*+"'
_PADDING = " \t\n\u200b\u202f\u3000"
_UNIT = re.compile(r"[-–%]?|\(.*\)|\[.*\]")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, without the empty ones that end it


def looks_like_table(lines: list[str]) -> bool:
    """Judged by some lines that are not blank."""
    for delimiter in DELIMITERS:
        if len(lines) == 1 and " " not in lines[0] and lines[0].count(delimiter) > 1:
            return True
        # Prose has a space after its commas, and a varying number of them on a line.
        tight = sum(bool(re.search(delimiter + r"\S", line)) for line in lines)
        counts = Counter(line.count(delimiter) for line in lines)
        regular = max((n for count, n in counts.items() if count > 1), default=0)
        if max(tight, regular) > max(1, len(lines) / 2):
            return True
    return False


def split_rows(text: str, delimiter: str | None) -> list[Row]:
    """The rows that are not empty."""
    if hint := re.match(r'"?sep=(.)"?[\t;,]*$', text.partition("\n")[0]):  # Excel's own note
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if delimiter is not None:
        if len(delimiter) != 1 or delimiter in '"\n\r':
            raise ValueError(
                Message(
                    "{} must be one character, such as a comma.", Option("delimiter", delimiter)
                )
            )
        return _parse(text, delimiter)
    readings, errors = [], []
    unquoted = re.sub(_QUOTED, "", text)
    for candidate in [d for d in DELIMITERS if d in unquoted] or ",":
        try:
            readings.append(_parse(text, candidate))
        except ValueError as error:
            errors.append(error)
    best = max(readings, key=lambda rows: sum(len(row.cells) > 1 for row in rows), default=[])
    if 2 * sum(len(row.cells) > 1 for row in best) <= len(best):
        if errors:
            raise errors[-1]
        if all(len(row.cells) == 1 and re.search("[ |]", row.cells[0]) for row in best):
            raise ValueError(
                Message("no commas, semicolons or tabs part its cells. Pass {}.", _DELIMITER)
            )
    return best


def _parse(text: str, delimiter: str) -> list[Row]:
    if delimiter != " ":  # the csv module allows spaces before a quoted cell, but not after it
        text = re.sub(f"(?m)({_QUOTED})(?: +(?={re.escape(delimiter)}|$))?", r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for raw in reader:
            cells = [cell.strip(_PADDING) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            Message(
                "the row at line {} is not valid CSV ({}). Mend its quotes, or pass the right {}.",
                line,
                error,
                _DELIMITER,
            )
        ) from None
    return rows


def take_header(
    rows: list[Row], header: bool | None, wanted: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """The column names, if it has any, and the rows of data. Titles above the names are dropped."""
    if not rows:
        raise ValueError("it has no cells.")
    if header is False:
        return None, rows
    keys = {name.casefold() for name in wanted}
    if header is None and all(key.isdecimal() for key in keys):
        keys = set()  # they may number the columns, and finding them in a row proves nothing
    place = next(
        (i for i, r in enumerate(rows) if keys and keys <= set(map(str.casefold, r.cells))), None
    )
    if place is None:
        # A title is narrower than the table, whereas the header is as wide as most rows.
        width = sorted(len(row.cells) for row in rows)[len(rows) * 3 // 4]
        place = next(i for i, row in enumerate(rows) if len(row.cells) > width / 2)
        if len(rows[place].cells) < width and _are_names(rows[place + 1], rows[place + 2 :]):
            place += 1  # a title with a comma in it, above a narrow table
        if header is None and not _is_header(rows, place):
            return None, rows
    names = rows[place].cells
    body = [row for row in rows[place + 1 :] if row.cells != names]
    for row in body:
        if len(row.cells) > len(names):
            raise ValueError(
                Message(
                    "line {} has {} cells, but the header at line {} has {}. Name every column, "
                    "remove any title, or pass the right {} or {}.",
                    row.line,
                    len(row.cells),
                    rows[place].line,
                    len(names),
                    _DELIMITER,
                    _NO_HEADER,
                )
            )
    if not body:
        raise ValueError(
            Message("it has a header and no rows. If that line is data, pass {}.", _NO_HEADER)
        )
    if len(names) > 1 and len(body) > 1:
        _refuse_notes(body)
    return names, body


def _refuse_notes(body: list[Row]) -> None:
    """Refuse units above the data, and a footnote or totals below it."""
    first, last = body[0], body[-1]
    cell, *others = last.cells
    is_note = ": " in cell or not (others or re.fullmatch(r"[\w.-]+", cell))
    if all(map(_UNIT.fullmatch, first.cells)) and _are_new(first.cells, body[1:]):
        row, kind = first, "units"
    elif is_note and _are_new(last.cells, body[:-1]):
        row, kind = last, "a note"
    elif _TOTAL.fullmatch(cell) and _are_new([cell], body[:-1]):
        row, kind = last, "totals"
    else:
        return
    shown = next(filter(None, row.cells))[:30]
    raise ValueError(f"line {row.line} looks like {kind} and not a row ({shown!r}). Remove it.")


def _are_new(cells: list[str], rows: list[Row]) -> bool:
    filled = set(cells) - {""}
    return all(filled.isdisjoint(row.cells) for row in rows)


def _are_names(row: Row, below: list[Row]) -> bool:
    return len(below) > 1 and len(set(row.cells)) == len(row.cells) and _are_new(row.cells, below)


def _is_header(rows: list[Row], place: int) -> bool:
    """Names are distinct and occur nowhere else. States recur."""
    names = rows[place].cells
    below = {cell for row in rows[place + 1 :] if row.cells != names for cell in row.cells} - {""}
    titles = {cell for row in rows[:place] for cell in row.cells}
    distinct = len(set(names)) == len(names)
    if below and distinct and below.isdisjoint({*names, *titles}):
        return True
    counting = distinct and all(name.isdecimal() for name in names)
    recurring = not distinct or set(names) - {""} <= below
    if (
        recurring
        and not counting
        and titles <= below | set(names)
        and (set(names) & below or not below)
    ):
        return False
    raise ValueError(
        Message(
            "line {} could be column names or data. Pass {} or {}.",
            rows[place].line,
            Option("header", True),
            _NO_HEADER,
        )
    )
