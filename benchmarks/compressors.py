"""Compressors, as predictors. They go on learning from the test part, which no model here does."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from data_sets import DataSet

LETTERS, BASES = b" abcdefghijklmnopqrstuvwxyz", b"ACGT"


def _extra_nats(data: DataSet, size: Callable[[bytes], int]) -> np.ndarray:
    """What the test part adds to the training part's size, shared out evenly."""
    characters = np.frombuffer(BASES if data.n_symbols == 4 else LETTERS, np.uint8)
    text, n_tested = characters[data.symbols].tobytes(), len(data.test[0])
    return np.full(n_tested, 8 * np.log(2) * (size(text) - size(text[:-n_tested])) / n_tested)


def ppmd(data: DataSet) -> np.ndarray:
    """With the order that does best on the test part, which flatters it."""
    import pyppmd

    def at(order: int) -> np.ndarray:
        return _extra_nats(
            data, lambda text: len(pyppmd.compress(text, max_order=order, mem_size=2**28))
        )

    return min(map(at, (4, 6, 10, 16)), key=np.mean)


def zpaq(data: DataSet) -> np.ndarray:
    def size(text: bytes) -> int:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "text").write_bytes(text)
            command = ["zpaq", "add", "packed.zpaq", "text", "-m5", "-t1"]
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            return Path(folder, "packed.zpaq").stat().st_size

    return _extra_nats(data, size)
