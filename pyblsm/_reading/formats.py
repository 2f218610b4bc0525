"""Tells a file's format from its name and its opening lines."""

import re
from collections import Counter

from .._support.messages import Message, Option
from .grid import DELIMITERS

_SUFFIXES = dict.fromkeys([".csv", ".tsv", ".tab"], "table") | dict.fromkeys(
    [".fa", ".fas", ".fasta", ".fna", ".faa", ".ffn"], "fasta"
)
_TO_FASTA, _TO_CSV = "Convert it to FASTA first.", "Export it as CSV first."
# What is not read, by how it opens.
_OTHERS = {
    r"@.*\n.*\n\+.*\n": f"FASTQ. {_TO_FASTA}",
    r"(CLUSTAL|MUSCLE) ": f"a Clustal alignment. {_TO_FASTA}",
    r"# STOCKHOLM": f"a Stockholm alignment. {_TO_FASTA}",
    r"(?i)#(NEXUS|MEGA)\b": f"a NEXUS or MEGA alignment. {_TO_FASTA}",
    r"\d+ +\d+\n\S+ +[A-Za-z\-?]{4}": f"a PHYLIP alignment. {_TO_FASTA}",
    r"ID   .*\n(XX|AC  )": f"an EMBL or UniProt record. {_TO_FASTA}",
    r"##(gff-version|fileformat=VCF)|@(HD|SQ)\t": f"GFF, VCF or SAM. {_TO_FASTA}",
    r"(?i)<\?xml |<!doctype |<html|<log\b": f"XML, XES or HTML. {_TO_CSV}",
    r'\[\s*[\[{"]|\{\s*"': f"JSON. {_TO_CSV}",
    r'File type = "ooTextFile"': f"a Praat TextGrid. {_TO_CSV}",
    r"%PDF-|\{\\rtf": "PDF or rich text. Save it as plain text first.",
}


def detect(text: str, suffix: str) -> str:
    lines = [line.strip() for line in text[:100_000].split("\n") if line.strip()][:20]
    if _SUFFIXES.get(suffix) == "table":
        return "table"
    for opening, what in _OTHERS.items():
        if re.match(opening, "\n".join(lines)):
            raise ValueError(
                Message("it is {} To read it as prose, pass {}.", what, Option("format", "text"))
            )
    if suffix in _SUFFIXES or is_genbank(text) or _looks_like_fasta(lines):
        return "fasta"
    if _looks_like_table(lines):
        either = Option("format", "table"), Option("format", "text")
        raise ValueError(Message("it could be a table or text. Pass {} or {}.", *either))
    return "text"


def is_genbank(text: str) -> bool:
    return bool(re.match(r"\s*LOCUS  +\S", text))


def _looks_like_fasta(lines: list[str]) -> bool:
    """Quoted prose starts with > too."""
    lines = [line for line in lines if not line.startswith(";")]
    body = [line for line in lines if not line.startswith(">")]
    if not body or not lines[0].startswith(">"):
        return False
    # Residues may come in blocks with spaces between, and after their number.
    return bool(re.fullmatch(r"[\w*.\-]+|(1 )?([A-Z*\- ]+|[acgtun\- ]+)", body[0]))


def _looks_like_table(lines: list[str]) -> bool:
    for delimiter in DELIMITERS:
        if len(lines) == 1 and " " not in lines[0] and lines[0].count(delimiter) > 1:
            return True
        # Prose has a space after its commas, and a varying number of them on a line.
        tight = sum(bool(re.search(delimiter + r"\S", line)) for line in lines)
        counts = Counter(line.count(delimiter) for line in lines)
        regular = max((n for count, n in counts.items() if count > 1), default=0)
        if max(tight, regular) > max(1, len(lines) / 2):
            return True
    return len(lines) > 1 and bool(re.fullmatch(r'"[^"]*"( "[^"]*")+', lines[0]))
