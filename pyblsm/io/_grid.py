"""From a table's text to its column names and rows of cells."""

import csv
import io
import re
from typing import NamedTuple

DELIMITERS = "\t;,"  # commas last, since they often stand inside the cells of the others
_QUOTED = r'"(?:[^"]++|"")*+"'
_PADDING = " \t\n\xa0\u200b\u202f\u3000"


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, without the empty ones that end it


def split_rows(text: str, delimiter: str | None) -> list[Row]:
    """The rows that are not empty."""
    if hint := re.match(r'"?sep=(.)"?[\t;,]*$', text.partition("\n")[0]):  # Excel's own note
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if delimiter is not None:
        if len(delimiter) != 1 or delimiter in '"\n\r':
            raise ValueError(f"delimiter={delimiter!r} must be one character, such as a comma.")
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
            raise ValueError("no commas, semicolons or tabs part its cells. Pass delimiter=.")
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
            f"the row at line {line} is not valid CSV ({error}). Mend its quotes, or pass the "
            "right delimiter=."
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
    place = next(
        (i for i, r in enumerate(rows) if keys and keys <= set(map(str.casefold, r.cells))), None
    )
    if place is None:
        # A title is narrower than the table, whereas the header is as wide as most rows.
        width = sorted(len(row.cells) for row in rows)[len(rows) * 3 // 4]
        place = next(i for i, row in enumerate(rows) if len(row.cells) > width / 2)
        if header is None and not _is_header(rows, place):
            return None, rows
    names = rows[place].cells
    body = [row for row in rows[place + 1 :] if row.cells != names]
    for row in body:
        if len(row.cells) > len(names):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but the header at line "
                f"{rows[place].line} has {len(names)}. Name every column, remove any title, or "
                "pass the right delimiter= or header=False."
            )
    if not body:
        raise ValueError("it has a header and no rows. If that line is data, pass header=False.")
    _refuse_footnote(body, len(names))
    return names, body


def _refuse_footnote(body: list[Row], width: int) -> None:
    line, (cell, *others) = body[-1]
    if others or width == 1 or len(body) == 1 or re.fullmatch(r"[\w.-]+", cell):
        return
    if not any(cell in row.cells for row in body[:-1]):
        raise ValueError(f"line {line} looks like a note and not a row ({cell[:30]!r}). Remove it.")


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
        f"line {rows[place].line} could be column names or data. Pass header=True or header=False."
    )
