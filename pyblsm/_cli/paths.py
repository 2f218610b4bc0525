"""Checks that the files a command names are what it needs, before any work is done."""

import contextlib
import functools
import glob
import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from .._storage.container import MAGIC
from .._support.limits import check_cases


class Piped(str):
    """The name of a pipe, with all that came through it, since it can be read only once."""

    @functools.cached_property
    def content(self) -> bytes:
        return sys.stdin.buffer.read() if self == "-" else Path(self).read_bytes()


def as_input(path: str) -> str:
    return (
        Piped(path) if path == "-" or (Path(path).exists() and not Path(path).is_file()) else path
    )


def expanded(paths: list[str]) -> list[str]:
    """Windows leaves wildcards to the program."""
    if sys.platform != "win32":
        return paths
    patterns = [path.replace("[", "[[]") for path in paths]  # where brackets are no wildcards
    return [
        name
        for p, path in zip(patterns, paths, strict=True)
        for name in sorted(glob.glob(p)) or [path]
    ]


def source(path: str) -> Any:
    """What the readers take."""
    if not isinstance(path, Piped):
        return path
    file: Any = io.BytesIO(path.content)
    file.name = "standard input" if path == "-" else str(path)
    return file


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


def check_room_to_fit(path: str) -> None:
    """Refuse a FASTA file from its size, since a large one takes long to read."""
    if not Path(path).is_file():
        return
    with open(path, "rb") as file, contextlib.suppress(OSError, EOFError, zlib.error):
        packed = file.peek(2).startswith(b"\x1f\x8b")
        opening = (gzip.GzipFile(fileobj=file) if packed else file).read(2**22)
        if opening.startswith(b">"):
            lines = [line for line in opening.splitlines() if not line.startswith(b">")]
            check_cases(sum(map(len, lines)) * Path(path).stat().st_size // file.tell())


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Keep other commands from writing the model meanwhile, which would lose one's work."""
    lock = filelock.FileLock(os.path.realpath(path) + ".pyblsm-lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"another pyblsm is writing {path}. Wait for it to end, or choose another --output."
        ) from None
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


def sources(files: list[str]) -> list[Any]:
    for path in files:
        check_data(path)
    return list(map(source, files))
