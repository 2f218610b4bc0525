"""From a table's text to a grid of cells. Each distinct cell is kept once, and has a number."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from .._support.limits import check_fits_machine
from .._support.messages import Message, Option

DELIMITERS = "\t;,"  # commas last, since they often stand inside the cells of the others
_DELIMITER = Option("delimiter")
_QUOTED = r'"(?:[^"]++|"")*+"'
_PADDING = " \t\n\u200b\u202f\u3000"
_SAMPLE_ROWS = 2000  # by which the delimiter is judged
_BATCH_CELLS = 2**16
_CHUNK_CHARACTERS = 2**18

_Batch = tuple[list[str], list[int]]  # some rows' cells, and how many each row has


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
        raise ValueError(Message("{} must be one character, such as a comma.", wrong))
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
        raise ValueError(
            Message("no commas, semicolons or tabs part its cells. Pass {}.", _DELIMITER)
        )
    return best


def _stretches(text: str) -> Iterator[str]:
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
        if is_quoted or delimiter not in DELIMITERS or most_rows:
            batches = _quoted_batches(islice(_reader(text, delimiter), most_rows))
        else:
            batches = _plain_batches(text, delimiter)
        codes, texts, lengths = _number_cells(batches)
    except csv.Error as error:
        raise ValueError(
            Message(
                "the row at line {} is not valid CSV ({}). Mend its quotes, or pass the right {}.",
                _line_of_bad_row(text, delimiter),
                error,
                _DELIMITER,
            )
        ) from None
    finally:
        csv.field_size_limit(limit)

    n_columns = lengths.max(initial=1)
    cure = "Split its longest rows, or put one symbol on each row."
    check_fits_machine(
        16 * len(lengths) * int(n_columns), "its rows, all as long as the longest,", cure
    )
    grid = np.zeros((len(lengths), n_columns), np.int32)
    grid[np.arange(n_columns) < lengths[:, None]] = codes
    lines = np.arange(1, len(grid) + 1, dtype=np.int32)
    if is_quoted and len(grid) < text.count("\n", 0, -1) + 1:  # cells may hold line breaks
        breaks = np.array([each.count("\n") for each in texts], np.int32)[grid].sum(axis=1)
        lines += np.cumsum(breaks) - breaks
    stripped = np.fromiter(map(str.strip, texts, repeat(_PADDING)), object, len(texts))
    if (stripped != texts).any():
        renumbered, texts = pd.factorize(stripped)
        grid = renumbered.astype(np.int32)[grid]
    filled = grid > 0
    widths = np.where(filled.any(axis=1), n_columns - filled[:, ::-1].argmax(axis=1), 0)
    whole = Grid(grid, texts, lines, widths.astype(np.int32), lengths)
    # In a lone column, "" is how programs write a missing value.
    kept = (widths > 0) | ((lengths > 0) & (n_columns == 1) & ('""\n' in text))
    return whole if kept.all() else whole[kept]


def _reader(text: str, delimiter: str) -> Any:
    lines = (line + "\n" for stretch in _stretches(text) for line in stretch.split("\n"))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _quoted_batches(rows: Iterator[list[str]]) -> Iterator[_Batch]:
    cells: list[str] = []
    lengths = []
    for row in rows:
        cells += row
        lengths.append(len(row))
        if len(cells) > _BATCH_CELLS:
            yield cells, lengths
            cells, lengths = [], []
    yield cells, lengths


def _plain_batches(text: str, delimiter: str) -> Iterator[_Batch]:
    """Without quotes every delimiter parts two cells, and splitting is quicker than csv."""
    for stretch in _stretches(text):
        encoded = np.frombuffer(f"{stretch}\n".encode(errors="replace"), np.uint8)
        cell_ends = encoded[(encoded == ord("\n")) | (encoded == ord(delimiter))]
        lengths = np.diff(np.flatnonzero(cell_ends == ord("\n")), prepend=-1)
        yield stretch.replace("\n", delimiter).split(delimiter), lengths.tolist()


def _number_cells(batches: Iterator[_Batch]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All the cells' numbers, the distinct cells, and each row's length."""
    numbers = defaultdict(count(1).__next__, {"": 0})
    codes, lengths = [np.empty(0, np.int32)], []
    for cells, row_lengths in batches:
        codes.append(np.fromiter(map(numbers.__getitem__, cells), np.int32, len(cells)))
        lengths += row_lengths
    texts = np.fromiter(numbers, object, len(numbers))
    return np.concatenate(codes), texts, np.array(lengths, np.int32)


def _line_of_bad_row(text: str, delimiter: str) -> int:
    reader, line = _reader(text, delimiter), 1
    try:
        for _ in reader:
            line = reader.line_num + 1
    except csv.Error:
        pass
    return line
