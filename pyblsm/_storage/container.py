"""One file that holds a JSON header and some arrays, with a version and a checksum."""

import hashlib
import json
import math
import os
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from .._support.files import FilePath, replacing

MAGIC = b"\x89pyblsm\n"
VERSION = 6
_OPENING = struct.Struct("<8sIQ")  # the magic, the version and the header's length
_DIGEST_SIZE = hashlib.sha256().digest_size
_DTYPES = ("|u1", "<u2", "<i4", "<i8", "<f4", "<f8")


def write(path: FilePath, content: dict[str, Any], arrays: list[np.ndarray]) -> None:
    with replacing(path) as file:
        digest = hashlib.sha256()
        for chunk in _chunks(content, arrays):
            digest.update(chunk)
            file.write(chunk)
        file.write(digest.digest())


def _chunks(content: dict[str, Any], arrays: list[np.ndarray]) -> Iterator[bytes | memoryview]:
    layout = [[array.dtype.newbyteorder("<").str, array.shape] for array in arrays]
    header = json.dumps({"arrays": layout, "content": content}, allow_nan=False).encode()
    yield _OPENING.pack(MAGIC, VERSION, len(header)) + header
    for array, (dtype, _) in zip(arrays, layout, strict=True):
        yield np.ascontiguousarray(array, str(dtype)).reshape(-1).view(np.uint8).data


def read(file: BinaryIO) -> tuple[dict[str, Any], list[np.ndarray]]:
    """Read a file that `check` has passed."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    _, _, header_size = _OPENING.unpack(file.read(_OPENING.size))
    header = json.loads(file.read(min(header_size, size)))
    arrays = []
    for dtype, shape in header["arrays"]:
        if dtype not in _DTYPES or not all(type(n) is int and 0 <= n < 2**31 for n in shape):
            raise ValueError(f"an array has type {dtype!r} and shape {shape!r}")
        if math.prod(shape) * np.dtype(dtype).itemsize > size - file.tell():
            raise ValueError("an array runs past the end of the file")
        array = np.fromfile(file, dtype, math.prod(shape)).reshape(shape)
        arrays.append(array.astype(array.dtype.newbyteorder("="), copy=False))
    if file.tell() != size - _DIGEST_SIZE:
        raise ValueError("the arrays do not fill the file")
    return header["content"], arrays


def check(file: BinaryIO, path: FilePath) -> int:
    """Refuse a file that is of another kind, newer, cut short or changed. Returns its version."""
    opening = file.read(_OPENING.size)
    if not opening.startswith(MAGIC[: len(opening)]):
        raise ValueError(f"{path} is not a pyblsm model. Pass a file that a model was saved to.")
    version = _OPENING.unpack(opening)[1] if len(opening) == _OPENING.size else VERSION
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than this pyblsm reads ({VERSION}). "
            "Upgrade pyblsm to open it."
        )
    left = file.seek(0, os.SEEK_END) - _DIGEST_SIZE
    file.seek(0)
    digest = hashlib.sha256()
    while left > 0 and (chunk := file.read(min(left, 2**20))):
        digest.update(chunk)
        left -= len(chunk)
    if version < 1 or digest.digest() != file.read():
        raise ValueError(
            f"{path} is truncated or damaged: its checksum does not match. "
            "Restore it from a copy, or fit the model again."
        )
    return version
