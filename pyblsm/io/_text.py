"""Plain text and FASTA."""

import re

from .._support.messages import Message, Option

_RESIDUES = re.compile(r"[A-Za-z*.\-\s]*")


def split_symbols(text: str, tokens: str | None) -> list[str]:
    return text.split() if tokens == "words" else list(text)


def looks_like_fasta(lines: list[str]) -> bool:
    """Judged by some lines that are not blank. Quoted prose starts with > too."""
    lines = [line for line in lines if not line.startswith(";")]
    body = [line for line in lines if not line.startswith(">")]
    if not body or not lines[0].startswith(">"):
        return False
    # Residues may come in blocks with spaces between.
    return bool(re.fullmatch(r"[\w*.\-]+|[A-Z*\- ]+|[acgtun\- ]+", body[0]))


def parse_fasta(text: str) -> list[list[str]]:
    records: list[list[str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith(">"):
            records.append([])
        elif line and not line.startswith(";"):
            if not records:
                raise ValueError(
                    Message(
                        "line {} comes before any FASTA header. Start the file with a line such as "
                        ">name, or pass another {}.",
                        number,
                        Option("format"),
                    )
                )
            if not _RESIDUES.fullmatch(line):
                raise ValueError(
                    Message(
                        "line {} holds {!r}, which is not a FASTA residue. Remove it, or pass "
                        "another {}.",
                        number,
                        _RESIDUES.sub("", line)[0],
                        Option("format"),
                    )
                )
            records[-1] += "".join(line.split()).upper()
    if not any(records):
        raise ValueError("its FASTA records are all empty.")
    return records
