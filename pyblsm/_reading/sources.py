"""From a path, a pipe or an open file to its bytes, out of whatever they are packed in."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .._support.limits import check_fits_machine, readable

_PACKERS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_CHUNK = 2**24
_BYTES_A_BYTE = 4  # the least that reading takes, with the copies that cleaning makes


class Contents(NamedTuple):
    data: bytes | str  # an open file may have decoded it already
    suffix: str  # in lower case, and without a packer's
    is_workbook: bool = False


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None) if hasattr(source, "read") else "the DataFrame"
    return name if isinstance(name, str) else "the open file"


def contents_of(source: Any) -> Contents:
    name = name_of(source)
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        data = source.read()
    else:
        _check_size(os.stat(source).st_size)
        data = Path(source).read_bytes()
    if isinstance(data, bytes):
        for mark, (packer, unpack) in _PACKERS.items():
            if data.startswith(mark):
                data = _unpacked(unpack(io.BytesIO(data)), packer)
                break
        if data.startswith(b"PK\x03\x04"):
            data, name = _out_of_zip(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old or a locked workbook. Save it as .xlsx or CSV.")
    suffixes = [s for s in PurePosixPath(name.lower()).suffixes if s not in _PACKED_SUFFIXES]
    return Contents(data, "".join(suffixes[-1:]), data[:4] == b"PK\x03\x04")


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
