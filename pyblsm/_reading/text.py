"""Plain text and FASTA as codes, with no Python object for each symbol."""

from collections.abc import Hashable

import numpy as np

from .._core.vocabulary import Vocabulary
from .._data.sequences import Sequences
from .._data.symbols import MISSING, Indexed, index_symbols
from .._support.limits import check_cases
from .._support.messages import Message, Option
from .._support.warnings import warn
from . import guesses
from .fasta import read_records
from .grid import stretches
from .options import Options
from .spmf import read_spmf
from .states import listed, warn_of_missing_codes

_SPACES = b"\n \t\v\f\x1c\x1d\x1e\x1f"
_WIDE_SPACES = "\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))


def sequences_in(text: str, format: str, options: Options, name: str) -> Sequences:
    absent = set(map(str, listed(options.missing)))
    usual = str.upper if format == "fasta" else str
    fold = {"lower": str.lower, None: usual}.get(options.case, str)
    are_words = options.tokens == "words" or format == "spmf"
    if format == "spmf":
        steps = read_spmf(fold(text))
        found = (
            index_symbols([each for sequence in steps for each in sequence]),
            list(map(len, steps)),
        )
    elif format == "fasta":
        found = _characters([fold(each) for each in read_records(text, "".join(absent))])
    else:
        found = _words(fold(text), format) if are_words else _characters(_parts(fold(text), format))
    indexed, lengths = found[0], np.array(found[1], np.int64)
    if options.missing is None and format != "spmf":
        is_aligned = format == "fasta" and not np.ptp(lengths)
        warn_of_missing_codes(indexed.symbols, name, in_cells=False, is_aligned=is_aligned)
    if format in ("text", "lines") and options.case != "keep":
        _warn_of_strays(text, format, indexed.symbols, options, name)
    if not (absent := set(map(fold, absent)) - {""}):
        return Sequences(indexed, lengths)
    if not are_words and not any(len(code) == 1 for code in absent):
        template = (
            "{} lists no single character, and those are its symbols. List them, or leave it out."
        )
        raise ValueError(Message(template, Option("missing")))
    return Sequences(
        indexed.renamed([MISSING if s in absent else s for s in indexed.symbols]), lengths
    )


def _parts(text: str, format: str) -> list[str]:
    """Editors add and drop spaces that cannot be seen, so those are not symbols."""
    if format == "lines":
        return [
            line for each in stretches(text) for line in map(str.strip, each.split("\n")) if line
        ]
    tidied = ("\n".join(map(str.rstrip, each.split("\n"))) for each in stretches(text))
    return ["\n".join(tidied).strip("\n")]


def _characters(parts: list[str]) -> tuple[Indexed, list[int]]:
    check_cases(sum(map(len, parts)))
    return index_symbols("".join(parts)), list(map(len, parts))


def _words(text: str, format: str) -> tuple[Indexed, list[int]]:
    vocabulary, numbers, lengths = Vocabulary(_SPACES), [], []
    for space in [each for each in _WIDE_SPACES if each in text]:
        text = text.replace(space, " ")
    for stretch in stretches(text):
        encoded = f"{stretch}\n".encode(errors="surrogatepass")
        found, marks = vocabulary.number(encoded), np.frombuffer(encoded, np.uint8)
        ends_line = marks[np.isin(marks, list(_SPACES), kind="table")] == ord("\n")
        counts = np.diff(np.cumsum(found > 0)[ends_line], prepend=0)
        numbers.append(found[found > 0] - 1)
        lengths += counts[counts > 0].tolist()
    check_cases(sum(lengths))
    words: list[Hashable] = list(vocabulary.spellings().split("\0")[1:])
    index = np.concatenate(numbers, dtype=np.min_scalar_type(len(words)), casting="unsafe")
    return Indexed(index, words), lengths if format == "lines" else [len(index)]


def _warn_of_strays(
    text: str, format: str, symbols: list[Hashable], options: Options, name: str
) -> None:
    if options.tokens is None:
        guesses.warn_of_digits(text, Option("tokens", "words"), name)
    elif options.tokens == "words":
        guesses.warn_of_stray_states(symbols, options, name)
        rows = [line.split() for line in _parts(next(stretches(text))[: 10**6], format)]
        as_table = Option("format", "table"), Option("delimiter", "\t" if "\t" in text else " ")
        if stray := guesses.stray_cells(rows, *as_table):
            warn(Message("in {}, {}", name, stray), UserWarning)
