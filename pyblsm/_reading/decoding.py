"""From a file's bytes to clean text. Every reader starts here."""

import codecs
import re
import unicodedata

import charset_normalizer

from .._support.messages import Option, refusal

_ENCODING = Option("encoding")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = frozenset(map(chr, [*range(0x09), *range(0x0E, 0x1A), 0x1B]))
_PLAINER = dict.fromkeys(["\r\r\n", "\r\n", *"\r\x85\u2028\u2029"], "\n") | {
    "\ufeff": "",
    "\xa0": " ",
}
# The guesser of code pages is often wrong on less text, or when its words fit no language well.
_ENOUGH_TO_GUESS, _FITS_A_LANGUAGE = 100, 0.5
# What another code page looks like when read as Windows-1252: rare signs, signs inside a word,
# long runs of accents, or UTF-8's own pairs.
_NOT_WESTERN = re.compile(
    "[‚ƒ†‡ˆ‰ŠšŽžŸ˜¤¦¨¬¯¸\ufffd]|[a-zà-ÿ][„“”•™›‹¢-®±-¿ÿ÷×][a-zà-ÿ]|[À-ÿ]{4}|[ÂÃ][\x80-¿]"
)


def read_text(data: bytes | str, encoding: str | None) -> str:
    """The text, composed (NFC), with plain spaces and newlines and no byte-order mark."""
    text = data if isinstance(data, str) else _decode(data, encoding or _detect(data))
    # Looking for one character at a time is many times quicker than a regular expression.
    if found := [text.index(control) for control in _CONTROLS if control in text]:
        line = text.count("\n", 0, min(found)) + 1
        template = (
            "line {} holds the control code {!r}, so it is not plain text. Remove such "
            "codes, or pass the right {}."
        )
        raise refusal(template, line, text[min(found)], _ENCODING)
    for odd, plain in _PLAINER.items():
        text = text.replace(odd, plain) if odd[0] in text else text
    text = text.removesuffix("\x1a")
    if not text or text.isspace():
        raise ValueError("it is empty.")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise refusal("{} is unknown. Try utf-8 or cp1252.", Option("encoding", encoding)) from None
    except UnicodeError as error:
        raise refusal("it is not {} ({}). Pass the right {}.", encoding, error, _ENCODING) from None


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data:  # wide text without a mark is mostly ASCII, if read the right way
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = data.decode(encoding, "replace")
            if _CONTROLS.isdisjoint(text) and 2 * len(text.encode("ascii", "ignore")) > len(text):
                return encoding
        raise refusal("it is a binary file, not text. If it is text, pass {}.", _ENCODING)
    if data.isascii():
        return "utf-8"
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
    enough = len(data) - len(data.decode("ascii", "ignore")) >= _ENOUGH_TO_GUESS
    likely = enough and guess and guess.coherence >= _FITS_A_LANGUAGE and guess.encoding != "cp1252"
    line = text.count("\n", 0, odd.start()) + 1
    hint = f", perhaps {guess.encoding}" if likely and guess else ""
    raise refusal(
        "it is not UTF-8, and line {} looks wrong as Windows-1252 ({!r}). Save it as UTF-8, "
        "or pass {} with its code page{}.",
        line,
        odd[0],
        _ENCODING,
        hint,
    )
