"""Plain text and FASTA as codes, with no Python object for each symbol."""

from collections.abc import Hashable

import numpy as np

from .._core.vocabulary import Vocabulary
from .._data.log import Lines
from .._data.sequences import Sequences
from .._data.symbols import MISSING, Indexed, index_symbols
from .._support.limits import check_cases
from .._support.messages import Message, Option, refusal
from .._support.warnings import warn
from . import guesses
from .fasta import read_records
from .grid import stretches
from .options import Options
from .recording import Recording
from .spmf import read_spmf
from .states import listed, warn_of_missing_codes

_SPACES = b"\n \t\v\f\x1c\x1d\x1e\x1f"
_WIDE_SPACES = "\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))


def sequences_in(text: str, format: str, options: Options, name: str) -> Recording:
    absent = set(map(str, listed(options.missing)))
    usual = str.upper if format == "fasta" else str
    fold = {"lower": str.lower, None: usual}.get(options.case, str)
    are_words = options.tokens == "words" or format == "spmf"
    if format == "spmf":
        steps, counts = read_spmf(fold(text))
        indexed = index_symbols([each for sequence in steps for each in sequence])
        sequences = Sequences(indexed, np.array(list(map(len, steps)), np.int64))
    elif format == "fasta":
        records, counts = read_records(text, "".join(absent), fold)
        sequences = _characters(records)
    elif are_words:
        sequences, counts = _words(fold(text), format)
    else:
        parts, counts = _parts(fold(text), format)
        sequences = _characters(parts)
    symbols, by_line = sequences.indexed.symbols, np.array(counts, np.int64)
    if options.missing is None and format != "spmf":
        is_aligned = format == "fasta" and not np.ptp(sequences.lengths)
        warn_of_missing_codes(symbols, name, in_cells=False, is_aligned=is_aligned)
    if format in ("text", "lines") and options.case != "keep":
        _warn_of_strays(text, format, symbols, options, name)
    absent = set(map(fold, absent)) - {""}
    if absent and not are_words and not any(len(code) == 1 for code in absent):
        template = (
            "{} lists no single character, and those are its symbols. List them, or leave it out."
        )
        raise refusal(template, Option("missing"))
    sequences = sequences.renamed([MISSING if each in absent else each for each in symbols])
    return Recording(sequences, Lines(np.flatnonzero(by_line) + 1, by_line[by_line > 0]))


def _parts(text: str, format: str) -> tuple[list[str], list[int]]:
    """And how many characters each line holds.

    Editors add and drop spaces that cannot be seen, so those are not symbols.
    """
    if format == "lines":
        lines = [line.strip() for each in stretches(text) for line in each.split("\n")]
        return [line for line in lines if line], list(map(len, lines))
    tidied = ("\n".join(map(str.rstrip, each.split("\n"))) for each in stretches(text))
    whole = "\n".join(tidied).rstrip("\n")
    counts = [len(line) + 1 for each in stretches(whole + "\n") for line in each.split("\n")]
    n_blank = len(whole) - len(whole := whole.lstrip("\n"))
    counts[-1] -= 1  # the last line's end is no symbol
    return [whole], [0] * n_blank + counts[n_blank:]


def _characters(parts: list[str]) -> Sequences:
    lengths = np.array(list(map(len, parts)), np.int64)
    check_cases(int(lengths.sum()))
    return Sequences(index_symbols("".join(parts)), lengths)


def _words(text: str, format: str) -> tuple[Sequences, list[int]]:
    """And how many each line holds."""
    vocabulary, numbers, counts = Vocabulary(_SPACES), [], []
    for space in [each for each in _WIDE_SPACES if each in text]:
        text = text.replace(space, " ")
    for stretch in stretches(text):
        encoded = f"{stretch}\n".encode(errors="surrogatepass")
        found, marks = vocabulary.number(encoded), np.frombuffer(encoded, np.uint8)
        ends_line = marks[np.isin(marks, list(_SPACES), kind="table")] == ord("\n")
        counts += np.diff(np.cumsum(found > 0)[ends_line], prepend=0).tolist()
        numbers.append(found[found > 0] - 1)
    check_cases(sum(counts))
    words: list[Hashable] = list(vocabulary.spellings().split("\0")[1:])
    index = np.concatenate(numbers, dtype=np.min_scalar_type(len(words)), casting="unsafe")
    lengths = [count for count in counts if count] if format == "lines" else [len(index)]
    return Sequences(Indexed(index, words), np.array(lengths, np.int64)), counts


def _warn_of_strays(
    text: str, format: str, symbols: list[Hashable], options: Options, name: str
) -> None:
    if options.tokens is None:
        guesses.warn_of_digits(text, Option("tokens", "words"), name)
    elif options.tokens == "words":
        guesses.warn_of_stray_states(symbols, options, name)
        rows = [line.split() for line in _parts(next(stretches(text))[: 10**6], format)[0]]
        as_table = Option("format", "table"), Option("delimiter", "\t" if "\t" in text else " ")
        if stray := guesses.stray_cells(rows, *as_table):
            warn(Message("in {}, {}", name, stray))
