"""From a path, a pipe or an open file to its text, out of whatever it is packed in."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .._support.limits import check_fits_machine, readable
from .decoding import read_text
from .grid import Grid, split_cells
from .workbooks import sheet_as_text

_PACKERS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_ZIP_MARK = b"PK\x03\x04"
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_CHUNK = 2**24
_BYTES_A_BYTE = 4  # the least that reading takes, with the copies that cleaning makes


class Kind(NamedTuple):
    suffix: str  # in lower case, and without a packer's
    is_workbook: bool
    is_decoded: bool  # by a file that is open as text


class File:
    """A path, a pipe or an open file, which is unpacked, decoded and split into cells only once.

    The readers take it as a source, so one who reads a file several times keeps it between them.
    """

    def __init__(self, source: Any) -> None:
        self.source, self.name = source, name_of(source)
        self._texts: dict[tuple[str | None, str | None], str] = {}
        self._grids: dict[str | None, Grid] = {}

    @cached_property
    def _data(self) -> bytes | str:
        """A step replaces it only on success, since a pipe cannot be read again."""
        if isinstance(self.source, str) and self.source == "-":
            return sys.stdin.buffer.read()
        if hasattr(self.source, "read"):
            return self.source.read()
        _check_size(os.stat(self.source).st_size)
        return Path(self.source).read_bytes()

    @cached_property
    def kind(self) -> Kind:
        """Finding it out unpacks the data."""
        self._data, name = _out_of_packing(self._data, self.name)
        suffixes = [s for s in PurePosixPath(name.lower()).suffixes if s not in _PACKED_SUFFIXES]
        return Kind(
            "".join(suffixes[-1:]), self._data[:4] == _ZIP_MARK, isinstance(self._data, str)
        )

    def opening(self, n_bytes: int) -> tuple[bytes, int]:
        """The first bytes of a file on disk and its size, both as unpacked."""
        with open(self.source, "rb") as file:
            opening = file.read(n_bytes)
        if not opening.startswith((*_PACKERS, _ZIP_MARK)) or self.kind.is_workbook:
            return opening, os.stat(self.source).st_size
        assert isinstance(self._data, bytes)
        return self._data[:n_bytes], len(self._data)

    def text(self, encoding: str | None, sheet: str | None = None) -> str:
        if (encoding, sheet) not in self._texts:
            assert not self._texts, "its bytes are gone, so it has only one text"
            is_workbook, data = self.kind.is_workbook, self._data
            if is_workbook and isinstance(data, bytes):
                data = sheet_as_text(data, sheet)
            self._texts[encoding, sheet] = read_text(data, encoding)
            del self._data  # which is as large again
        return self._texts[encoding, sheet]

    def grid(self, text: str, delimiter: str | None) -> Grid:
        """Of its `text`."""
        if delimiter not in self._grids:
            self._grids[delimiter] = split_cells(text, delimiter)
        return self._grids[delimiter]


def as_file(source: Any) -> File:
    return source if isinstance(source, File) else File(source)


def name_of(source: Any) -> str:
    if isinstance(source, File):
        return source.name
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None) if hasattr(source, "read") else "the DataFrame"
    return name if isinstance(name, str) else "the open file"


def _out_of_packing(data: bytes | str, name: str) -> tuple[bytes | str, str]:
    if isinstance(data, bytes):
        for mark, (packer, unpack) in _PACKERS.items():
            if data.startswith(mark):
                data = _unpacked(unpack(io.BytesIO(data)), packer)
                break
        if data.startswith(_ZIP_MARK):
            data, name = _out_of_zip(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old or a locked workbook. Save it as .xlsx or CSV.")
    return data, name


def _out_of_zip(data: bytes) -> tuple[bytes, str]:
    """Its one file, or itself if it is a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "xl/workbook.xml" in names:
            return data, "workbook.xlsx"
        # macOS adds hidden files of its own.
        names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
        if len(names) != 1:
            raise ValueError(
                f"it is a zip of {len(names)} files, and not an Excel workbook. Unpack it, or save "
                "the data as CSV."
            )
        return _unpacked(archive.open(names[0]), "zip"), names[0]
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(
            f"it is a damaged or locked zip or workbook ({error}). Copy it again."
        ) from None


def _unpacked(file: IO[bytes], packer: str) -> bytes:
    """It is refused as soon as it proves too large to turn into symbols."""
    chunks: list[bytes] = []
    try:
        with file:
            while chunk := file.read(_CHUNK):
                _check_size(_CHUNK * len(chunks))
                chunks.append(chunk)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"its {packer} data is damaged ({error}). Copy it again.") from None
    return b"".join(chunks)


def _check_size(n_bytes: int) -> None:
    check_fits_machine(_BYTES_A_BYTE * n_bytes, f"{readable(n_bytes)} of text", "Use a part of it.")
