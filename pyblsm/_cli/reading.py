"""Settles how a file is read: by the flags, and else as the model's training file was."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import io
from . import values

_OF_THE_DATA = ("tokens", "missing", "case", "columns", "format")
_OF_ONE_FILE = ("encoding", "delimiter", "header")
_OF_TABLES = {"columns", "delimiter", "header"}


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the flags that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def worth_remembering(arguments: Namespace) -> dict[str, Any]:
    looked_like = _looks_like(arguments.data, arguments.encoding)
    return given(arguments, *_OF_THE_DATA, "response") | {"looked_like": looked_like}


def sequence_options(path: str, arguments: Namespace, notes: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `read_sequences`."""
    flags = given(arguments, *_OF_THE_DATA, *_OF_ONE_FILE)
    if "format" in flags or flags.keys() & _OF_TABLES:
        format = flags.get("format", "table")
    else:
        format = _format(path, arguments.encoding, notes)
    of_format = {"table": ["columns"], "fasta": []}.get(format, ["tokens"])
    return _keywords({"format": format} | _recall(notes, *of_format) | flags)


def table_options(arguments: Namespace, notes: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `read_table`."""
    flags = given(arguments, *_OF_THE_DATA, *_OF_ONE_FILE)
    if flags.pop("format", "table") != "table" or "tokens" in flags:
        raise ValueError("a classifier reads a table. Leave out --format and --tokens.")
    return _keywords(_recall(notes, "columns") | flags)


def _format(path: str, encoding: str | None, notes: dict[str, Any]) -> Any:
    """The training file's format, unless this file is plainly of another kind."""
    if not notes:
        return None
    remembered = notes.get("format", "table" if "columns" in notes else None)
    looks_like = _looks_like(path, encoding)
    alike = looks_like in (None, notes.get("looked_like"))
    if remembered and (alike or (looks_like, remembered) == ("text", "lines")):
        return remembered
    return looks_like


def _looks_like(path: str, encoding: str | None) -> str | None:
    try:
        # A pipe can be read only once.
        return io.detect_format(path, encoding=encoding) if Path(path).is_file() else None
    except ValueError:  # ambiguous, or unreadable, which the reader will say
        return None


def _recall(notes: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: notes[name] for name in ("missing", "case", *names) if name in notes}


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    if "columns" in options:
        options["columns"] = values.columns(options["columns"])
    if options.get("delimiter") in ("tab", r"\t"):
        options["delimiter"] = "\t"
    return options
