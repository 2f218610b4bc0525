"""Settles how a file is read: by the flags, and else as the model's training file was."""

from argparse import Namespace
from typing import Any

from .. import io
from .._reading import formats
from .._reading.options import OF_EVENTS, OF_GRIDS
from .._reading.sources import File
from . import values

_OF_THE_LAYOUT = ("columns", "separator", "earlier", "idle", *OF_EVENTS)
_OF_THE_DATA = ("tokens", "missing", "case", "format", "ends", *_OF_THE_LAYOUT)
_OF_ONE_FILE = ("encoding", *OF_GRIDS)
_OF_THE_MOMENT = ("now", "as_of")
_OF_TABLES = {*_OF_THE_LAYOUT, *OF_GRIDS}


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the flags that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def worth_remembering(file: File, arguments: Namespace) -> dict[str, Any]:
    flags = given(arguments, *_OF_THE_DATA, "response", "sheet", "weights", "group")
    return flags | {"looked_like": _looks_like(file, arguments.encoding)}


def sequence_options(file: File, arguments: Namespace, notes: dict[str, Any]) -> dict[str, Any]:
    """The keywords for the readers' `Options`."""
    flags = given(arguments, *_OF_THE_DATA, *_OF_ONE_FILE, *_OF_THE_MOMENT)
    names_columns = given(arguments, "weights", "covariates", "group")
    if "format" in flags or flags.keys() & _OF_TABLES or names_columns:
        format = flags.get("format", "table")
    else:
        format = _format(file, arguments.encoding, notes)
    is_table = format in formats.OF_TABLES
    of_format = _OF_THE_LAYOUT if is_table else () if format in ("fasta", "spmf") else ("tokens",)
    if any(mark in flags and mark not in notes for mark in ("columns", "state")):
        of_format = ()  # this file has another layout than the training file had
    recalled = _recall(notes, file.name, "ends", *of_format)
    if not is_table and notes.keys() & _OF_THE_LAYOUT:  # a table's codes are not this file's
        recalled.pop("missing", None)
    return _keywords({"format": format} | recalled | flags)


def table_options(arguments: Namespace, notes: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `read_table`."""
    flags = given(arguments, *_OF_THE_DATA, *_OF_ONE_FILE)
    if flags.get("format", "table") not in formats.OF_TABLES:
        raise ValueError("a classifier reads a table. Leave out --format.")
    for name in given(arguments, "tokens", "ends", "group", *_OF_THE_MOMENT, *_OF_THE_LAYOUT[1:-1]):
        raise ValueError(f"a classifier reads a table of one case a row. Leave out {flag(name)}.")
    return _keywords(_recall(notes, arguments.data[0], "columns", "where") | flags)


def column_names(
    file: File, arguments: Namespace, notes: dict[str, Any], columns: Any
) -> list[str] | None:
    """Of some columns, if the file is a table that has them."""
    known = _recall(notes, arguments.data[0]) | given(arguments, *_OF_ONE_FILE)
    options = _keywords({name: known[name] for name in known.keys() & _OF_ONE_FILE})
    try:
        table = io.read_table(file, columns=columns, missing=[], case="keep", **options)
    except ValueError:  # if the file has another fault, the reader will say so
        return None
    return list(map(str, table.columns))


def _format(file: File, encoding: str | None, notes: dict[str, Any]) -> Any:
    """The training file's format, unless this file is plainly of another kind."""
    if not notes:
        return None
    remembered = notes.get("format", "table" if notes.keys() & _OF_THE_LAYOUT else None)
    looks_like = _looks_like(file, encoding)
    alike = looks_like in (None, notes.get("looked_like"))
    if remembered and (alike or (looks_like, remembered) == ("text", "lines")):
        return remembered
    return looks_like


def _looks_like(file: File, encoding: str | None) -> str | None:
    try:
        return io.detect_format(file, encoding=encoding)
    except ValueError:  # ambiguous, or unreadable, which the reader will say
        return None


def _recall(notes: dict[str, Any], path: str, *names: str) -> dict[str, Any]:
    names += ("sheet",) if path.lower().endswith((".xlsx", ".xlsm")) else ()
    return {name: notes[name] for name in ("missing", "case", *names) if name in notes}


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    if "columns" in options:
        options["columns"] = values.columns(options["columns"])
    if "where" in options:
        options["where"] = values.where(options["where"])
    for name in ("ends", "idle", "earlier"):
        if options.get(name) in ("", [""]):  # which sets aside what a model remembers
            del options[name]
    if options.get("delimiter") in ("tab", r"\t"):
        options["delimiter"] = "\t"
    return options
