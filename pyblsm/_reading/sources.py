"""From a path, a pipe or an open file to its text, out of whatever it is packed in."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, TypeVar

from .._support.limits import check_fits_machine, readable
from .decoding import read_text
from .workbooks import sheet_as_text

T = TypeVar("T")

_PACKERS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_ZIP_MARK = b"PK\x03\x04"
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_CHUNK, _OPENING = 2**24, 2**16
_BYTES_A_BYTE = 4  # the least that reading takes, with the copies that cleaning makes


class Kind(NamedTuple):
    suffix: str  # in lower case, and without a packer's
    opening: bytes
    is_workbook: bool
    is_decoded: bool  # by a file that is open as text


class File:
    """A path, a pipe or an open file, which is unpacked, decoded and split into cells only once.

    The readers take it as a source, so one who reads a file several times keeps it between them.
    """

    def __init__(self, source: Any) -> None:
        self.source, self.name = source, name_of(source)
        self._texts: dict[tuple[str | None, str | None], str] = {}
        self._tables: dict[Any, Any] = {}

    @cached_property
    def _piped(self) -> bytes | str | None:
        """The data of what cannot be read twice."""
        if isinstance(self.source, str) and self.source == "-":
            return sys.stdin.buffer.read()
        if hasattr(self.source, "read"):
            return self.source.read()
        return None if os.path.isfile(self.source) else Path(self.source).read_bytes()

    @contextlib.contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], str]]:
        """A stream of its unpacked bytes, and their name."""
        data, name, packer = self._piped, self.name, None
        data = data.encode(errors="surrogatepass") if isinstance(data, str) else data
        file: IO[bytes]
        with contextlib.ExitStack() as stack:
            file = (
                stack.enter_context(open(self.source, "rb")) if data is None else io.BytesIO(data)
            )
            try:
                for mark, (kind, unpack) in _PACKERS.items():
                    if packer is None and _peek(file, len(mark)) == mark:
                        packer, file = kind, stack.enter_context(unpack(file))
                if _peek(file, len(_ZIP_MARK)) == _ZIP_MARK:
                    packer = "zip"
                    file, name = _out_of_zip(file)
                yield file, name
            except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
                if packer is None:
                    raise
                raise ValueError(
                    f"its {packer} data is damaged ({error}). Copy it again."
                ) from None

    @cached_property
    def kind(self) -> Kind:
        with self.open() as (file, name):
            opening = file.read(_OPENING)
        suffixes = [s for s in PurePosixPath(name.lower()).suffixes if s not in _PACKED_SUFFIXES]
        is_workbook, is_decoded = opening.startswith(_ZIP_MARK), isinstance(self._piped, str)
        return Kind("".join(suffixes[-1:]), opening, is_workbook, is_decoded)

    def opening(self, n_bytes: int) -> tuple[bytes, int]:
        """The first bytes of a file on disk and its size, both as unpacked."""
        with self.open() as (file, _):
            return file.read(n_bytes), file.seek(0, os.SEEK_END)

    def text(self, encoding: str | None, sheet: str | None = None) -> str:
        if (encoding, sheet) not in self._texts:
            assert not self._texts, "its bytes are gone, so it has only one text"
            data = self._piped
            if not isinstance(data, str):
                with self.open() as (file, _):
                    data = _unpacked(file)
            if self.kind.is_workbook and isinstance(data, bytes):
                data = sheet_as_text(data, sheet)
            self._texts[encoding, sheet] = read_text(data, encoding)
            del self._piped  # which is as large again
        return self._texts[encoding, sheet]

    def parsed(self, key: Any, parse: Callable[[], T]) -> T:
        if key not in self._tables:
            self._tables[key] = parse()
        return self._tables[key]


def as_file(source: Any) -> File:
    return source if isinstance(source, File) else File(source)


def name_of(source: Any) -> str:
    if isinstance(source, File):
        return source.name
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None) if hasattr(source, "read") else "the DataFrame"
    return name if isinstance(name, str) else "the open file"


def _peek(file: IO[bytes], n_bytes: int) -> bytes:
    opening = file.read(n_bytes)
    file.seek(0)
    return opening


def _out_of_zip(file: IO[bytes]) -> tuple[IO[bytes], str]:
    """Its one file, or itself if it is a workbook."""
    try:
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "xl/workbook.xml" in names:
            file.seek(0)
            return file, "workbook.xlsx"
        # macOS adds hidden files of its own.
        names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
        if len(names) != 1:
            raise ValueError(
                f"it is a zip of {len(names)} files, and not an Excel workbook. Unpack it, or save "
                "the data as CSV."
            )
        return archive.open(names[0]), names[0]
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(
            f"it is a damaged or locked zip or workbook ({error}). Copy it again."
        ) from None


def _unpacked(file: IO[bytes]) -> bytes:
    """It is refused as soon as it proves too large to turn into symbols."""
    chunks: list[bytes] = []
    while chunk := file.read(_CHUNK):
        size = _CHUNK * len(chunks) + len(chunk)
        check_fits_machine(_BYTES_A_BYTE * size, f"{readable(size)} of text", "Use a part of it.")
        chunks.append(chunk)
    return b"".join(chunks)
