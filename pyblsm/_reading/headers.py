"""Finds a grid's column names and row names, and refuses rows that are neither those nor data."""

import re
from dataclasses import replace

import numpy as np

from .._support.messages import Option, refusal
from .grid import Grid

_NO_HEADER = Option("header", False)
_MOST_TITLE_ROWS = 200
_UNIT = re.compile(r"[-–%]?|\(.*\)|\[.*\]")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
NAMELESS = ("", "Unnamed: 0")  # the second is what pandas calls the first once it has read it


def take_header(
    grid: Grid, header: bool | None, wanted: list[str]
) -> tuple[list[str] | None, Grid]:
    """The column names, if it has any, and the data. Titles and row names are dropped."""
    if not grid.widths.any():
        raise ValueError("it has no cells.")
    if header is False:
        return None, grid
    place = _row_with(grid, wanted, header)
    certain = header or place is not None
    if place is None:
        place = _widest_opening_row(grid)
    names, line = grid.cells(place), grid.lines[place]
    body = grid[place + 1 :]
    repeats = (body.codes == grid.codes[place]).all(axis=1)
    body = body[~repeats] if repeats.any() else body

    if _has_row_names(names, grid.codes[place], body, bool(certain)):
        names = names[1:] if names[0] in NAMELESS else names
        body = replace(body, codes=body.codes[:, 1:], widths=body.widths - 1)
    elif not certain and not _is_header(grid, place, body):
        return None, grid
    if (too_wide := np.flatnonzero(body.widths > len(names))).size:
        raise refusal(
            "line {} has {} cells, but the header at line {} has {}. Name every column, "
            "remove any title, or pass the right {} or {}.",
            body.lines[too_wide[0]],
            body.widths[too_wide[0]],
            line,
            len(names),
            Option("delimiter"),
            _NO_HEADER,
        )
    if not len(body):
        raise refusal("it has a header and no rows. If that line is data, pass {}.", _NO_HEADER)
    if len(names) > 1 and len(body) > 1:
        _refuse_notes(body)
    return names, body


def _row_with(grid: Grid, wanted: list[str], header: bool | None) -> int | None:
    keys = {name.casefold() for name in wanted}
    # Numbers may count the columns, and finding them in a row proves nothing.
    if not keys or (header is None and all(key.isdecimal() for key in keys)):
        return None
    rows = range(min(len(grid), _MOST_TITLE_ROWS))
    parted = {part.strip() for key in keys for part in key.split(",")}  # as `time` may be
    cells = (set(map(str.casefold, grid.cells(row))) for row in rows)
    return next((row for row, found in enumerate(cells) if keys <= found or parted <= found), None)


def _widest_opening_row(grid: Grid) -> int:
    """A title is narrower than the table, whereas the header is as wide as most rows."""
    width = np.sort(grid.widths)[len(grid) * 3 // 4]
    place = int(np.argmax(grid.widths > width / 2))
    below = grid[place + 2 :]
    if grid.widths[place] < width and len(below) > 1:
        cells = grid.cells(place + 1)
        if len(set(cells)) == len(cells) and _are_new(grid.codes[place + 1], below):
            return place + 1  # a title with a comma in it, above a narrow table
    return place


def _are_new(codes: np.ndarray, others: Grid, first_column: int = 0) -> bool:
    return not others.holds(first_column)[codes].any()


def _has_row_names(names: list[str], codes: np.ndarray, body: Grid, certain: bool) -> bool:
    """pandas and R's write.csv leave their column nameless, and write.table leaves its name out."""
    if not len(body) or not names or len(set(names)) < len(names) or body.codes.shape[1] < 2:
        return False
    labels = body.codes[:, 0]
    unnamed = names[0] in NAMELESS and len(names) > 1
    # A delimiter that merely ends each row adds no column.
    left_out = (body.lengths == len(names) + 1).all() and body.widths.max() > len(names)
    if not (labels.all() and (unnamed or left_out)):
        return False
    distinct = body.texts[np.unique(labels)]
    numbered, unique = all(map(str.isdecimal, distinct)), len(distinct) == len(labels)
    if certain or _are_new(codes, body, 1):
        # Joined frames repeat their row numbers.
        return unique or (unnamed and (numbered or _are_new(labels, body, 1)))
    # Numbers may name the columns and be the states too.
    return numbered and unique and len(body) > 1 and all(map(str.isdecimal, names[unnamed:]))


def _is_header(grid: Grid, place: int, body: Grid) -> bool:
    """Names are distinct and occur nowhere else. States recur."""
    names, below = grid.cells(place), body.holds()
    own, titles = grid[place : place + 1].holds(), grid[:place].holds()
    distinct = len(set(names)) == len(names)
    if below.any() and distinct and not (below & (own | titles)).any():
        return True
    counting = distinct and all(name.isdecimal() for name in names) and len(names) > 1
    recurring = not distinct or not (own & ~below).any()
    shares_states = (own & below).any() or not below.any()
    if recurring and not counting and shares_states and not (titles & ~below & ~own).any():
        return False
    raise refusal(
        "line {} could be column names or data. Pass {} or {}.",
        grid.lines[place],
        Option("header", True),
        _NO_HEADER,
    )


def _refuse_notes(body: Grid) -> None:
    """Refuse units or labels above the data, and a footnote or totals below it."""
    first, (cell, *others) = body.cells(0), body.cells(-1) or [""]
    is_note = ": " in cell or not (others or re.fullmatch(r"[\w.-]*", cell))
    if all(map(_UNIT.fullmatch, first)) and _are_new(body.codes[0], body[1:]):
        row, kind = 0, "units"
    elif _are_labels(first, body):
        row, kind = 0, "the columns' labels"
    elif is_note and _are_new(body.codes[-1], body[:-1]):
        row, kind = -1, "a note"
    elif _TOTAL.fullmatch(cell) and _are_new(body.codes[-1, :1], body[:-1]):
        row, kind = -1, "totals"
    else:
        return
    shown = next(filter(None, body.cells(row)), "")[:30]
    raise ValueError(
        f"line {body.lines[row]} looks like {kind} and not a row ({shown!r}). Remove it."
    )


def _are_labels(cells: list[str], body: Grid) -> bool:
    """Survey tools put a row of words under the names, which unlike the states never recur."""
    phrases = sum(" " in cell for cell in cells)
    wordy = all(re.search(r"[^\W\d]", cell) for cell in cells) and 2 * phrases >= len(cells)
    wordy &= len(cells) == body.widths.max()
    if not (wordy and len(set(cells)) == len(cells) > 1 and _are_new(body.codes[0], body[1:])):
        return False
    return 2 * body[1:].holds().sum() <= np.count_nonzero(body.codes[1:])
