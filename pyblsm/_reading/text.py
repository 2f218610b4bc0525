"""Plain text, FASTA and GenBank."""

import re
from collections.abc import Iterator
from typing import Any

from .._support.messages import Message, Option
from .formats import is_genbank
from .options import Options
from .states import listed, warn_of_missing_codes

_ANOTHER_FORMAT = Option("format")


def sequences_in(text: str, format: str, options: Options, name: str) -> list[list[Any]]:
    absent = set(map(str, listed(options.missing)))
    fold = {"lower": str.lower, None: str.upper if format == "fasta" else str}.get(
        options.case, str
    )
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
    if options.missing is None:
        warn_of_missing_codes(set().union(*sequences), name, in_cells=False)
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
