"""Writes a file so that no failure can harm the one that it replaces."""

import contextlib
import glob
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A temporary file beside `path`, which takes its place once it is complete."""
    target = Path(os.path.realpath(path))  # so that a link stays a link
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot save {path}: it is a folder or a device. Name a file.")
    remove_leftovers(path)
    temporary = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            _claim(file)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            if sys.platform == "win32":  # which cannot rename an open file
                file.close()
            os.replace(temporary, target)
    except OSError as error:
        if error.strerror and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def remove_leftovers(path: FilePath) -> None:
    """Delete the temporary files of writers of `path` that were killed."""
    target = Path(os.path.realpath(path))
    for leftover in target.parent.glob(f"{glob.escape(_prefix(target))}{'[0-9a-f]' * 8}.tmp"):
        with contextlib.suppress(OSError):
            with leftover.open("r+b") as file:
                abandoned = _claim(file)
            if abandoned:
                leftover.unlink()


def _prefix(target: Path) -> str:
    return f".{target.name[:50]}."


def _claim(file: BinaryIO) -> bool:
    """Lock it while it is open, unless another has. Windows deletes no open file anyway."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
