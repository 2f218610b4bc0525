"""From a table's text to a grid of cells. Each distinct cell is kept once, and has a number."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from .._core.vocabulary import Vocabulary
from .._data.symbols import object_array
from .._support.limits import check_fits_machine
from .._support.messages import Option, refusal

DELIMITERS = "\t;,"  # commas last, since they often stand inside the cells of the others
_DELIMITER = Option("delimiter")
_QUOTED = r'"(?:[^"]++|"")*+"'
_PADDING = " \t\n\u200b\u202f\u3000"
_SAMPLE_ROWS = 2000  # by which the delimiter is judged
_SIMPLY_QUOTED = re.compile(r'(?:\0(?:"[^"\0]*+"|[^"\0]*+))*+')
_CHUNK_CHARACTERS = 2**18

# All the cells' numbers, the distinct cells, and each row's length.
_Cells = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty."""

    codes: np.ndarray  # rows x columns, as numbers in `texts`
    texts: np.ndarray  # stripped; the first is empty
    lines: np.ndarray  # where each row starts
    widths: np.ndarray  # up to each row's last cell that is not empty
    lengths: np.ndarray  # with the empty cells that were written after it

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Grid":
        by_row = ("codes", "lines", "widths", "lengths")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def cells(self, row: int) -> list[str]:
        return self.texts[self.codes[row, : self.widths[row]]].tolist()

    def holds(self, first_column: int = 0) -> np.ndarray:
        """Which of `texts` it has, from that column on. The empty cell does not count."""
        found = np.zeros(len(self.texts), bool)
        for column in self.codes.T[first_column:]:
            found[column] = True
        found[0] = False
        return found


def split_cells(text: str, delimiter: str | None) -> Grid:
    if hint := re.match(r'"?sep=(.)"?[\t;,]*(?=\n|$)', text):  # Excel's own note
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if delimiter is None:
        delimiter = _detect_delimiter(text)
    elif len(delimiter) != 1 or delimiter in '"\n\r':
        wrong = Option("delimiter", delimiter)
        raise refusal("{} must be one character, such as a comma.", wrong)
    return _parse(text, delimiter)


def _detect_delimiter(text: str) -> str:
    opening = text[:_CHUNK_CHARACTERS]
    if re.match(f"{_QUOTED}( {_QUOTED})+\n", opening):  # as R's write.table leaves names
        return " "
    unquoted = re.sub(_QUOTED, "", opening)
    readings, errors = {}, []
    for candidate in [each for each in DELIMITERS if each in unquoted] or ",":
        try:
            readings[candidate] = _parse(text, candidate, _SAMPLE_ROWS)
        except ValueError as error:
            errors.append(error)
    best = max(readings, key=lambda each: (readings[each].widths > 1).sum(), default=None)
    if best is None or (errors and 2 * (readings[best].widths > 1).sum() <= len(readings[best])):
        raise errors[-1]
    grid = readings[best]
    if len(grid) and grid.widths.max() == 1 and all(re.search("[ |]", t) for t in grid.texts[1:]):
        raise refusal("no commas, semicolons or tabs part its cells. Pass {}.", _DELIMITER)
    return best


def stretches(text: str) -> Iterator[str]:
    """Whole lines without the last line end, so that the text is not copied at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        yield text[start:end].removesuffix("\n")
        start = end


def _parse(text: str, delimiter: str, most_rows: int | None = None) -> Grid:
    is_quoted = '"' in text
    # csv allows spaces before a quoted cell, but not after.
    if is_quoted and delimiter != " " and '" ' in text:
        text = re.sub(f"(?m)({_QUOTED})(?: +(?={re.escape(delimiter)}|$))?", r"\1", text)
    limit = csv.field_size_limit(min(max(len(text), csv.field_size_limit()), 2**31 - 1))
    try:
        plain = (
            None if most_rows or delimiter not in DELIMITERS else _split_plainly(text, delimiter)
        )
        codes, texts, lengths = plain or _split_as_csv(islice(_reader(text, delimiter), most_rows))
    except csv.Error as error:
        raise refusal(
            "the row at line {} is not valid CSV ({}). Mend its quotes, or pass the right {}.",
            _line_of_bad_row(text, delimiter),
            error,
            _DELIMITER,
        ) from None
    finally:
        csv.field_size_limit(limit)

    n_columns = lengths.max(initial=1)
    cure = "Split its longest rows, or put one symbol on each row."
    check_fits_machine(
        16 * len(lengths) * int(n_columns), "its rows, all as long as the longest,", cure
    )
    if len(codes) == len(lengths) * n_columns:
        grid = codes.reshape(-1, n_columns)
    else:
        grid = np.zeros((len(lengths), n_columns), np.int32)
        grid[np.arange(n_columns) < lengths[:, None]] = codes
    lines = np.arange(1, len(grid) + 1, dtype=np.int32)
    if is_quoted and len(grid) < text.count("\n", 0, -1) + 1:  # cells may hold line breaks
        breaks = np.array([each.count("\n") for each in texts], np.int32)[grid].sum(axis=1)
        lines += np.cumsum(breaks) - breaks
    if _may_be_padded(text, delimiter):
        stripped = np.fromiter(map(str.strip, texts, repeat(_PADDING)), object, len(texts))
        renumbered, texts = pd.factorize(stripped)
        grid = renumbered.astype(np.int32)[grid]
    widths, short = np.full(len(grid), n_columns), grid[:, -1] == 0
    filled = grid[short] > 0
    widths[short] = np.where(filled.any(axis=1), n_columns - filled[:, ::-1].argmax(axis=1), 0)
    whole = Grid(grid, texts, lines, widths.astype(np.int32), lengths)
    # In a lone column, "" is how programs write a missing value.
    kept = (widths > 0) | ((lengths > 0) & (n_columns == 1) & ('""\n' in text))
    return whole if kept.all() else whole[kept]


def _may_be_padded(text: str, delimiter: str) -> bool:
    """Looking through the text is quicker than stripping a million times, all distinct."""
    if '"' in text or any(mark in text for mark in set(_PADDING) - {" ", "\n", delimiter}):
        return True
    for stretch in stretches(text) if " " in text else ():
        marks = np.frombuffer(f"\n{stretch}\n".encode(errors="replace"), np.uint8)
        spaces = np.flatnonzero(marks == ord(" "))
        if np.isin(marks[[spaces - 1, spaces + 1]], list(f"\n{delimiter}".encode())).any():
            return True
    return False


def _reader(text: str, delimiter: str) -> Any:
    lines = (line + "\n" for stretch in stretches(text) for line in stretch.split("\n"))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _split_as_csv(rows: Iterator[list[str]]) -> _Cells:
    numbers, codes, lengths = defaultdict(count(1).__next__, {"": 0}), array("i"), array("i")
    for row in rows:
        codes.extend(map(numbers.__getitem__, row))
        lengths.append(len(row))
    return np.array(codes), np.fromiter(numbers, object, len(numbers)), np.array(lengths)


def _split_plainly(text: str, delimiter: str) -> _Cells | None:
    """Far quicker than csv, and the same unless a delimiter, line end or quote is in quotes."""
    cells, codes, lengths = Vocabulary(f"\n{delimiter}".encode()), [], []
    for stretch in stretches(text):
        encoded = f"{stretch}\n".encode(errors="surrogatepass")
        codes.append(cells.number(encoded))
        marks = np.frombuffer(encoded, np.uint8)
        ends = marks[(marks == ord("\n")) | (marks == ord(delimiter))]
        lengths.append(np.diff(np.flatnonzero(ends == ord("\n")), prepend=-1))
    spellings = cells.spellings()
    del cells
    if not codes or (
        '"' in spellings and not (delimiter in text and _SIMPLY_QUOTED.fullmatch(spellings))
    ):
        return None
    texts = object_array(spellings.replace('"', "").split("\0"))  # "a" and a merge when stripped
    return np.concatenate(codes), texts, np.concatenate(lengths, dtype=np.int32)


def _line_of_bad_row(text: str, delimiter: str) -> int:
    reader, line = _reader(text, delimiter), 1
    try:
        for _ in reader:
            line = reader.line_num + 1
    except csv.Error:
        pass
    return line
