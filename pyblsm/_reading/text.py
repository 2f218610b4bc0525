"""Plain text, FASTA and GenBank."""

import re
from collections.abc import Iterator
from typing import Any

from .._support.messages import Message, Option
from .._support.warnings import warn
from . import guesses
from .formats import is_genbank
from .options import Options
from .spmf import read_spmf
from .states import listed, warn_of_missing_codes

_ANOTHER_FORMAT = Option("format")


def sequences_in(text: str, format: str, options: Options, name: str) -> list[list[Any]]:
    absent = set(map(str, listed(options.missing)))
    fold = {"lower": str.lower, None: str.upper if format == "fasta" else str}.get(
        options.case, str
    )
    if format == "spmf":
        states = read_spmf(text)
        return [[None if s in absent else fold(s) for s in each] for each in states]
    if format == "fasta":
        parts = _records(text, "".join(absent))
    else:
        # Editors add and drop spaces that cannot be seen, so those are not symbols.
        lines = [line.rstrip() for line in text.split("\n")]
        parts = (
            ["\n".join(lines).strip("\n")]
            if format == "text"
            else list(filter(None, map(str.strip, lines)))
        )
    words = options.tokens == "words"
    sequences: list[list[Any]] = [
        fold(part).split() if words else list(fold(part)) for part in parts
    ]
    symbols = set().union(*sequences)
    if options.missing is None:
        is_aligned = format == "fasta" and len(set(map(len, sequences))) == 1
        warn_of_missing_codes(symbols, name, in_cells=False, is_aligned=is_aligned)
    if format != "fasta" and options.case != "keep":
        _warn_of_strays(text, sequences, symbols, options, name)
    if not (absent := set(map(fold, absent)) - {""}):
        return sequences
    if not words and not any(len(code) == 1 for code in absent):
        raise ValueError(
            Message(
                "{} lists no single character, and those are its symbols. List them, or "
                "leave it out.",
                Option("missing"),
            )
        )
    return [[None if symbol in absent else symbol for symbol in each] for each in sequences]


def _warn_of_strays(
    text: str, sequences: list[list[Any]], symbols: set[str], options: Options, name: str
) -> None:
    if options.tokens is None:
        guesses.warn_of_digits(text, Option("tokens", "words"), name)
    elif options.tokens == "words":
        guesses.warn_of_stray_states(list(symbols), options, name)
        as_table = Option("format", "table"), Option("delimiter", "\t" if "\t" in text else " ")
        if stray := guesses.stray_cells(sequences, *as_table):
            warn(Message("in {}, {}", name, stray), UserWarning)


def _records(text: str, also_allowed: str) -> list[str]:
    stranger = re.compile(f"[^A-Za-z*.\\-{re.escape(also_allowed)}]")
    records: list[list[str]] = []
    length = 0
    for number, line in (
        _genbank_as_fasta(text) if is_genbank(text) else enumerate(text.split("\n"), 1)
    ):
        blocks = line.split()
        if not blocks or blocks[0].startswith(";"):
            continue
        if blocks[0].startswith(">"):
            records.append([])
            length = 0
            continue
        if not records:
            template = (
                "line {} comes before any FASTA header. Start the file with a line such as "
                ">name, or pass another {}."
            )
            raise ValueError(Message(template, number, _ANOTHER_FORMAT))
        # A line may open with its first residue's number.
        residues = "".join(blocks[blocks[0] == str(length + 1) :])
        if wrong := stranger.search(residues):
            template = (
                "line {} holds {!r}, which is not a FASTA residue. Remove it, or pass another {}."
            )
            raise ValueError(Message(template, number, wrong[0], _ANOTHER_FORMAT))
        records[-1].append(residues)
        length += len(residues)
    if not any(records):
        raise ValueError("its records are all empty. Save it with its sequences, as FASTA.")
    return list(map("".join, records))


def _genbank_as_fasta(text: str) -> Iterator[tuple[int, str]]:
    in_sequence = False
    for number, line in enumerate(text.split("\n"), 1):
        in_sequence &= not line.startswith("//")
        if in_sequence or line.startswith("LOCUS"):
            yield number, line if in_sequence else ">"
        in_sequence |= line.startswith("ORIGIN")


def record_names(text: str, format: str) -> list[str] | None:
    """The first word of each header, in FASTA or GenBank."""
    return re.findall(r"(?m)^(?:>|LOCUS) *(\S*)", text) if format == "fasta" else None
