"""Tells a file's format from its name and its opening lines."""

import re
from collections import Counter

from .._support.messages import Message, Option, refusal
from .._support.warnings import warn
from . import spmf
from .grid import DELIMITERS
from .sources import File

_SUFFIXES = {
    **dict.fromkeys([".csv", ".tsv", ".tab"], "table"),
    **dict.fromkeys([".fa", ".fas", ".fasta", ".fna", ".faa", ".ffn"], "fasta"),
    **dict.fromkeys([".jsonl", ".ndjson"], "jsonl"),
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    ".xes": "xes",
    ".spmf": "spmf",
}
OF_TABLES = ("table", "xes", "parquet", "jsonl")
_NAMES = {
    "jsonl": "JSON Lines",
    "parquet": "Parquet",
    "xes": "XES",
    "spmf": "SPMF",
    "fasta": "FASTA",
}
_XES = re.compile(r"(?s)\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE log.*?\]>\s*)*+<(\w+:)?log[\s>]")
_TO_FASTA, _TO_CSV = "Convert it to FASTA first.", "Export it as CSV first."
_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old or a locked workbook. Save it as .xlsx or CSV.",
    rb"ARROW1\0|FEA1": f"an Arrow or Feather file. {_TO_CSV}",
    rb"\x89HDF": f"an HDF5 file. {_TO_CSV}",
    rb"SQLite format 3\0": f"an SQLite database. {_TO_CSV}",
    rb"<stata_dta>|[q-s][\1\2]\x01\0": f"a Stata file. {_TO_CSV}",
    rb"\$FL[23]@": f"an SPSS file. {_TO_CSV}",
    rb"\0{12}\xc2\xea\x81`": f"a SAS file. {_TO_CSV}",
    rb"(RDX\d\n)?X\n\0\0": f"an R file. {_TO_CSV}",
    rb"MATLAB \d.\d MAT": f"a MATLAB file. {_TO_CSV}",
    rb"\x93NUMPY|\x80[\2-\5]": f"a NumPy file or a pickle. {_TO_CSV}",
    rb"MThd\0": f"a MIDI file. {_TO_CSV}",
    rb"BAM\x01|CRAM[\2\3]": f"a BAM or CRAM file. {_TO_FASTA}",
    rb"\(\xb5/\xfd|7z\xbc\xaf|Rar!\x1a": "packed by zstd, 7-Zip or RAR. Unpack it first.",
    rb"%PDF-": "PDF. Save it as plain text first.",
}
# What is not read, by how it opens.
_OTHERS = {
    r"@.*\n.*\n\+.*\n": f"FASTQ. {_TO_FASTA}",
    r"(CLUSTAL|MUSCLE) ": f"a Clustal alignment. {_TO_FASTA}",
    r"# STOCKHOLM": f"a Stockholm alignment. {_TO_FASTA}",
    r"(?i)#(NEXUS|MEGA)\b": f"a NEXUS or MEGA alignment. {_TO_FASTA}",
    r"ID   .*\n(XX|AC  )": f"an EMBL or UniProt record. {_TO_FASTA}",
    r"(?i)<\?xml |<!doctype |<html": f"XML or HTML. {_TO_CSV}",
    r'\[\s*[\[{"]|\{\s*"': f"JSON. {_TO_CSV}",
    r'File type = "ooTextFile"': f"a Praat TextGrid. {_TO_CSV}",
    r"\{\\rtf": "rich text. Save it as plain text first.",
}
# Likewise, but they can be read as tables.
_TABULAR = {
    r"\d+ +\d+\n\S+ +[A-Za-z\-?]{4}": f"a PHYLIP alignment. {_TO_FASTA}",
    r"##(gff-version|fileformat=VCF)|@(HD|SQ)\t": f"GFF, VCF or SAM. {_TO_FASTA}",
}


def of_bytes(file: File, asked: str | None) -> str | None:
    """Parquet or XES, which are not decoded here, or else None. Other binary files are named."""
    suffix, opening, *_ = file.kind
    for mark, what in _BINARY.items():
        if re.match(mark, opening):
            raise ValueError(f"it is {what}")
    wide = "utf-16" if opening[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    if re.match(rb"PAR1[\0-\x1f]", opening):
        found = "parquet"
    elif _XES.match(opening.decode(wide, "replace")) and asked != "text":
        found = "xes"
    else:
        named = asked or _SUFFIXES.get(suffix)
        return named if named in ("parquet", "xes") else None
    if asked not in (None, found, "table"):
        raise ValueError(_is(found))
    return found


def of_text(text: str, suffix: str, asked: str | None, has_table_options: bool) -> str:
    """What was `asked` for stands, unless the text is plainly something else."""
    if asked in ("text", "jsonl", "spmf"):
        return asked
    lines = [line.strip() for line in text[:100_000].split("\n", 2000) if line.strip()][:20]
    named, own = _SUFFIXES.get(suffix), _own_format(text, lines)
    is_table = asked == "table" or (not asked and (has_table_options or named == "table"))
    if asked in (None, "table") and "jsonl" in (own, named):
        return "jsonl"
    if not asked and not is_table and "spmf" in (own, named):
        return "spmf"
    fault = _is(own) if own and own != ("table" if is_table else asked or "fasta") else None
    for opening, what in (_OTHERS if is_table else _OTHERS | _TABULAR).items():
        if not fault and re.match(opening, "\n".join(lines)):
            fault = Message(
                "it is {} To read it as prose, pass {}.", what, Option("format", "text")
            )
    if fault and asked == "lines":
        warn(Message("the file is read line by line, but {}", fault))
    elif fault:
        raise ValueError(fault)
    if asked or is_table:
        return asked or "table"
    if "fasta" in (named, own):
        return "fasta"
    if _looks_like_table(lines):
        either = Option("format", "table"), Option("format", "text")
        raise refusal("it could be a table or text. Pass {} or {}.", *either)
    return "text"


def _own_format(text: str, lines: list[str]) -> str | None:
    if lines and all(re.fullmatch(r'\{\s*".*\}', line) for line in lines[:2]):
        return "jsonl"
    if spmf.LINE.search(text[:2_000_000] if text[0] == "@" else "\n".join(lines[:5])):
        return "spmf"
    return "fasta" if is_genbank(text) or _looks_like_fasta(lines) else None


def _is(format: str) -> Message:
    return Message("it is {}. Pass {}.", _NAMES[format], Option("format", format))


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
