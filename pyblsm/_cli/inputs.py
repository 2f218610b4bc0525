"""Reads the files that a command names, in the way that its model needs."""

import os
from argparse import Namespace
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from .. import io
from .._classifier import Classifier
from .._sequence_model import SequenceModel
from .._symbols import Alphabet

_OF_THE_DATA = ("tokens", "missing", "case", "columns", "format")
_OF_ONE_FILE = ("encoding", "delimiter", "header")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the flags that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def worth_remembering(arguments: Namespace) -> dict[str, Any]:
    return given(arguments, *_OF_THE_DATA, "response")


def _options(arguments: Namespace, notes: dict[str, Any]) -> dict[str, Any]:
    remembered = {name: notes[name] for name in _OF_THE_DATA if name in notes}
    if arguments.format and arguments.format != remembered.get("format"):
        remembered = {name: notes[name] for name in ("missing", "case") if name in notes}
    options = remembered | given(arguments, *_OF_THE_DATA, *_OF_ONE_FILE)
    if "columns" in options:
        options["columns"] = _columns(options["columns"])
    if options.get("delimiter") in ("tab", r"\t"):
        options["delimiter"] = "\t"
    return options


def _columns(text: str) -> list[str] | slice:
    if text.count(":") == 1 and "," not in text:
        return slice(*(end.strip() or None for end in text.split(":")))
    return [name.strip() for name in text.split(",")]


def own_symbols(cells: Any, alphabet: Alphabet) -> list[Hashable]:
    """A file holds strings, but a model fitted in Python may have numbers for symbols."""
    by_text = {str(symbol): symbol for symbol in alphabet.symbols}
    by_text |= {text.removesuffix(".0"): s for text, s in by_text.items() if isinstance(s, float)}
    return [cell if cell in alphabet else by_text.get(cell, cell) for cell in cells]


def typed_symbols(text: str, model: Any) -> list[Hashable]:
    """Symbols as typed in a flag: run together if they are characters, else parted."""
    names = [str(symbol) for symbol in model._classes.symbols]
    if all(len(name) == 1 for name in names) and model._notes.get("tokens") != "words":
        return own_symbols(text, model._classes)
    by_commas = "," in text and not any("," in name for name in names)
    items = [item.strip() for item in text.split(",")] if by_commas else text.split()
    return own_symbols([text] if text in names else items, model._classes)


def sequences(path: str, arguments: Namespace, model: SequenceModel | None = None) -> list[Any]:
    found = io.read_sequences(path, **_options(arguments, model._notes if model else {}))
    return [own_symbols(sequence, model._classes) for sequence in found] if model else found


def training_table(arguments: Namespace) -> tuple[pd.DataFrame, pd.Series]:
    y = _table(arguments, {}, [arguments.response]).iloc[:, 0]
    return _table(arguments, {}).drop(columns=[y.name], errors="ignore"), y


def _table(arguments: Namespace, notes: dict[str, Any], columns: Any = None) -> pd.DataFrame:
    options = _options(arguments, notes) | ({} if columns is None else {"columns": columns})
    if options.pop("format", "table") != "table" or options.pop("tokens", None):
        raise ValueError("a classifier reads a table. Leave out --format and --tokens.")
    return io.read_table(arguments.data, **options)


def features(arguments: Namespace, model: Classifier) -> pd.DataFrame | list[list[Any]]:
    names = getattr(model, "feature_names_in_", None)
    table = _table(arguments, model._notes, None if names is None else list(names))
    if table.shape[1] == model.n_features_in_:
        for number, alphabet in enumerate(model._alphabets, table.shape[1] - len(model._alphabets)):
            table.iloc[:, number] = pd.array(own_symbols(table.iloc[:, number], alphabet), object)
    return table.to_numpy().tolist() if names is None else table.set_axis(list(names), axis=1)


def responses(arguments: Namespace, model: Classifier) -> list[Hashable]:
    name = arguments.observed or model._notes.get("response")
    if name is None:
        raise ValueError("the model does not know which column it predicts. Pass --response.")
    return own_symbols(_table(arguments, model._notes, [name]).iloc[:, 0], model._classes)


def model_data(
    arguments: Namespace, model: Any, observed: bool
) -> tuple[list[Any], dict[str, Any]]:
    """The positional and the keyword arguments for the model's methods."""
    if isinstance(model, Classifier):
        if arguments.context or arguments.fragment:
            raise ValueError(
                "--context and --fragment are for models of sequences. Leave them out."
            )
        X = features(arguments, model)
        return ([X, responses(arguments, model)] if observed else [X]), {}
    context = sequences(arguments.context, arguments, model) if arguments.context else None
    keywords = {"context": context, "from_start": not arguments.fragment}
    return [sequences(arguments.data, arguments, model)], keywords


def check_output(path: str, *inputs: str | None) -> None:
    """Find out now, and not after the work, whether `path` can and may be written."""
    target = Path(path)
    if target.exists() and any(name and target.samefile(name) for name in inputs):
        raise ValueError(f"{path} is also an input, and would be lost. Choose another --output.")
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}. Name a file in a folder that exists and is yours.")
