"""From a file's bytes to clean text. Every reader starts here."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from pathlib import Path

import charset_normalizer

from .._support.files import FilePath
from .._support.limits import check_fits_machine, readable
from .._support.messages import Message, Option

_ENCODING = Option("encoding")
_CHUNK = 2**24
_BYTES_A_BYTE = 4  # the least that reading takes, with the copies that cleaning makes

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1b]")
# What another code page looks like when read as Windows-1252: rare signs, signs inside a word,
# long runs of accents, or UTF-8's own pairs.
_NOT_WESTERN = re.compile(
    "[‚ƒ†‡ˆ‰ŠšŽžŸ˜¤¦¨¬¯¸\ufffd]|[a-zà-ÿ][„…“”•™›‹¢-®±-¿ÿ÷×][a-zà-ÿ]|[À-ÿ]{4}|[ÂÃ][\x80-¿]"
)


def read_text(path: FilePath, encoding: str | None) -> str:
    """The file's text, composed (NFC), with plain spaces and newlines and no byte-order mark."""
    data = _read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive. Save the data as CSV or plain text.")
    text = _decode(data, encoding or _detect(data))
    if control := _CONTROLS.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            Message(
                "line {} holds the control code {!r}, so it is not plain text. Remove such "
                "codes, or pass the right {}.",
                line,
                control[0],
                _ENCODING,
            )
        )
    text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text)
    text = text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")
    if not text.strip():
        raise ValueError("it is empty.")
    return unicodedata.normalize("NFC", text)


def _read_bytes(path: FilePath) -> bytes:
    """Unpacked, and refused as soon as they prove too many to turn into symbols."""
    _check_size(os.stat(path).st_size)
    data = Path(path).read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    chunks = []
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while chunk := file.read(_CHUNK):
                chunks.append(chunk)
                _check_size(_CHUNK * (len(chunks) - 1))
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"its gzip data is damaged ({error}). Copy it again.") from None
    return b"".join(chunks)


def _check_size(n_bytes: int) -> None:
    check_fits_machine(_BYTES_A_BYTE * n_bytes, f"{readable(n_bytes)} of text", "Use a part of it.")


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(
            Message("{} is unknown. Try utf-8 or cp1252.", Option("encoding", encoding))
        ) from None
    except UnicodeError as error:
        raise ValueError(
            Message("it is not {} ({}). Pass the right {}.", encoding, error, _ENCODING)
        ) from None


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data:  # wide text without a mark is mostly ASCII, if read the right way
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = data.decode(encoding, "replace")
            if not _CONTROLS.search(text) and 2 * len(text.encode("ascii", "ignore")) > len(text):
                return encoding
        raise ValueError(
            Message("it is a binary file, not text. If it is text, pass {}.", _ENCODING)
        )
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _western_code_page(data)
    return "utf-8"


def _western_code_page(data: bytes) -> str:
    text = data.decode("cp1252", "replace")
    odd = _NOT_WESTERN.search(text)
    if not odd:
        return "cp1252"
    guess = charset_normalizer.from_bytes(data).best()
    line = text.count("\n", 0, odd.start()) + 1
    hint = f", perhaps {guess.encoding}" if guess else ""
    raise ValueError(
        Message(
            "it is not UTF-8, and line {} looks wrong as Windows-1252 ({!r}). Save it as UTF-8, "
            "or pass {} with its code page{}.",
            line,
            odd[0],
            _ENCODING,
            hint,
        )
    )
