"""Checks that the files a command names are what it needs, before any work is done."""

import os
import tempfile
from pathlib import Path

from .._storage.container import MAGIC


def is_model(path: str | Path) -> bool:
    if not Path(path).is_file():  # looking into a pipe would use its data up
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def check_order(model: str, data: str) -> None:
    if not is_model(model) and is_model(data):
        raise ValueError(f"the model comes before the data. Swap {model} and {data}.")


def check_data(path: str) -> None:
    if is_model(path):
        raise ValueError(f"{path} is a saved model, not data. Name a text, FASTA or table file.")


def check_output(path: str, *inputs: str | None) -> None:
    """Find out now, and not after the work, whether `path` can and may be written."""
    target = Path(os.path.realpath(path))
    if target.exists() and any(name and target.samefile(name) for name in inputs):
        raise ValueError(f"{path} is also an input, and would be lost. Choose another --output.")
    if not os.path.basename(path) or (target.exists() and not target.is_file()):
        raise ValueError(f"cannot write {path!r}: it is a folder or a device. Name a file.")
    try:
        # Permissions do not tell the whole story, so try it.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise ValueError(
            f"cannot write {path}: {error.strerror}. Name a folder that exists and is writable."
        ) from None
