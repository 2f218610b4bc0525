"""Checks that the files a command names are what it needs, before any work is done."""

import contextlib
import glob
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from .._reading.sources import File
from .._storage.container import MAGIC


def expanded(paths: list[str]) -> list[str]:
    """Windows leaves wildcards to the program."""
    if sys.platform != "win32":
        return paths
    patterns = [path.replace("[", "[[]") for path in paths]  # where brackets are no wildcards
    matches = [sorted(glob.glob(pattern)) for pattern in patterns]
    return [name for found, path in zip(matches, paths, strict=True) for name in found or [path]]


def is_model(path: str | Path) -> bool:
    if not Path(path).is_file():  # looking into a pipe would use its data up
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def check_order(model: str, data: str) -> None:
    if not is_model(model) and is_model(data):
        raise ValueError(f"the model comes before the data. Swap {model} and {data}.")


def data_files(paths: list[str]) -> list[File]:
    """They keep their text, so let go of them before a long computation."""
    for path in filter(is_model, paths):
        raise ValueError(f"{path} is a saved model, not data. Name a text, FASTA or table file.")
    return list(map(File, paths))


@contextlib.contextmanager
def writing(path: str, cure: str = "or choose another --output") -> Iterator[None]:
    """Keep other commands from writing the model meanwhile, which would lose one's work."""
    lock = filelock.FileLock(os.path.realpath(path) + ".pyblsm-lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(f"another pyblsm is writing {path}. Wait for it to end, {cure}.") from None
    except (NotImplementedError, OSError):  # a file system without locks
        pass
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":  # which deletes no open file
                lock.release()
            os.unlink(lock.lock_file)
        lock.release()


def check_output(path: str, *inputs: str | None) -> None:
    """Find out now, and not after the work, whether `path` can and may be written."""
    target = Path(os.path.realpath(path))
    if target.exists() and any(
        name and os.path.exists(name) and target.samefile(name) for name in inputs
    ):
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
