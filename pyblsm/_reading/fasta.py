"""The records of FASTA and GenBank."""

import re
from collections.abc import Callable, Iterator

from .._support.messages import Option, refusal
from .formats import is_genbank

_ANOTHER_FORMAT = Option("format")
_PLAIN_LINES = re.compile(r"(?:[A-Za-z]++\n){1,10000}+|.*\n?")


def read_records(
    text: str, also_allowed: str, fold: Callable[[str], str]
) -> tuple[list[str], list[int]]:
    """The records in the letter case of `fold`, and how many residues each line holds."""
    stranger = re.compile(f"[^A-Za-z*.\\-{re.escape(also_allowed)}]")
    records: list[list[str]] = []
    length, counts = 0, [0] * (text.count("\n") + 1)
    for number, lines in _genbank_as_fasta(text) if is_genbank(text) else _lines(text):
        blocks = lines.replace("\n", "").split()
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
            raise refusal(template, number, _ANOTHER_FORMAT)
        # A line may open with its first residue's number.
        residues = "".join(blocks[blocks[0] == str(length + 1) :])
        if wrong := stranger.search(residues):
            template = (
                "line {} holds {!r}, which is not a FASTA residue. Remove it, or pass another {}."
            )
            raise refusal(template, number, wrong[0], _ANOTHER_FORMAT)
        records[-1].append(fold(residues))
        own = lines.split() if lines.count("\n") > 1 else records[-1][-1:]
        counts[number - 1 : number - 1 + len(own)] = map(len, own)
        length += len(residues)
    if not any(records):
        raise ValueError("its records are all empty. Save it with its sequences, as FASTA.")
    return list(map("".join, records)), counts


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. Those that hold only letters come many at a time."""
    number = 1
    for lines in _PLAIN_LINES.finditer(text):
        yield number, lines[0]
        number += lines[0].count("\n")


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
