"""The real data sets, as integer codes. docs/benchmarks.md names their sources."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common import data_file


@dataclass(frozen=True)
class DataSet:
    order: int
    n_symbols: int
    train: list[np.ndarray]
    test: list[np.ndarray]
    joined: bool  # whether the one test sequence continues the one training sequence

    @property
    def n_cases(self) -> int:
        return sum(map(len, self.train))

    @property
    def settings(self) -> dict[str, Any]:
        return {"order": self.order, "alphabet": range(self.n_symbols), "random_state": 0}

    @property
    def context(self) -> np.ndarray | None:
        return self.train[0] if self.joined else None

    @cached_property
    def symbols(self) -> np.ndarray:
        """Of the training cases and then the test cases, as are the arrays below."""
        return np.concatenate(self.train + self.test)

    @cached_property
    def positions(self) -> np.ndarray:
        lengths = [len(self.symbols)] if self.joined else list(map(len, self.train + self.test))
        return np.arange(len(self.symbols)) - np.repeat(np.cumsum(lengths) - lengths, lengths)

    def lagged(self, lag: int) -> np.ndarray:
        """The symbol so many steps before each case, or `n_symbols` before the start."""
        return np.where(self.positions >= lag, np.roll(self.symbols, lag), self.n_symbols)

    def losses(self, probabilities: np.ndarray) -> np.ndarray:
        """Of predictions for the test cases."""
        return -np.log(probabilities[np.arange(len(probabilities)), np.concatenate(self.test)])


def _one_sequence(text: str, n_train: int, order: int) -> DataSet:
    symbols, codes = np.unique(np.frombuffer(text.encode(), np.uint8), return_inverse=True)
    codes = codes.astype(np.int32)
    return DataSet(order, len(symbols), [codes[:n_train]], [codes[n_train:]], joined=True)


def _many_sequences(sequences: list[Any], order: int, pool_rare: bool = False) -> DataSet:
    """Every fourth is for testing."""
    train = [each for number, each in enumerate(sequences) if number % 4 != 3]
    return _held_apart(train, sequences[3::4], order, pool_rare)


def _held_apart(train: list[Any], test: list[Any], order: int, pool_rare: bool) -> DataSet:
    """With `pool_rare`, if the test part has new symbols, they and those seen once become one."""
    sequences, n_train = train + test, sum(map(len, train))
    codes, symbols = pd.factorize(np.array([s for each in sequences for s in each]), sort=True)
    counts = np.bincount(codes[:n_train], minlength=len(symbols))
    if pool_rare and not counts.all():
        codes = np.where(counts > 1, np.cumsum(counts > 1) - 1, (counts > 1).sum())[codes]
    parts = np.split(codes.astype(np.int32), np.cumsum(list(map(len, sequences)))[:-1])
    return DataSet(order, int(codes.max()) + 1, parts[: len(train)], parts[len(train) :], False)


def _read_lines(path: Path) -> list[list[str]]:
    return [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]


def _lines(path: Path, order: int) -> DataSet:
    return _many_sequences(_read_lines(path), order, pool_rare=True)


def _two_files(path: Path, order: int) -> DataSet:
    test = path.with_name(path.name.replace(".train.", ".test."))
    return _held_apart(_read_lines(path), _read_lines(test), order, pool_rare=True)


def _split(path: Path, order: int) -> DataSet:
    train, test = (path.with_suffix(part).read_text().strip() for part in (".train", ".test"))
    return _one_sequence(train + test, len(train), order)


def _ecoli(path: Path, order: int) -> DataSet:
    bases = "".join(gzip.decompress(path.read_bytes()).decode().splitlines()[1:])
    return _one_sequence(bases[:4_500_000], 4_000_000, order)


def _log(id_column: str, state_column: str) -> Callable[[Path, int], DataSet]:
    def read(path: Path, order: int) -> DataSet:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        by_id = table.groupby(id_column, sort=False)[state_column]
        return _many_sequences([list(states) for _, states in by_id], order)

    return read


def _mvad(path: Path, order: int) -> DataSet:
    return _many_sequences(pd.read_csv(path).loc[:, "Jul.93":"Jun.99"].to_numpy().tolist(), order)


def mvad_covariates() -> pd.DataFrame:
    """For the training sequences, and then the test sequences."""
    table = pd.read_csv(data_file("raw/mvad.csv")).loc[:, "male":"livboth"]
    return table.iloc[np.argsort(np.arange(len(table)) % 4 == 3, kind="stable")]


def _flights(path: Path, order: int) -> DataSet:
    table = pd.read_csv(path, keep_default_na=False)
    paths = table["path"].str.split(" > ").repeat(table["count"]).to_numpy()
    return _many_sequences(list(paths[np.random.RandomState(0).permutation(len(paths))]), order)


_SOURCES = {
    "pewee": ("splits/pewee.train", _split, 20),
    "alice-vco-1k": ("splits/alice-vco-1k.train", _split, 20),
    "alice-vco-20k": ("splits/alice-vco-20k.train", _split, 20),
    "sp500": ("splits/sp500.train", _split, 20),
    "sars-cov-2": ("splits/sars-cov-2.train", _split, 10),
    "finch": ("raw/finch.csv", _log("notated_path", "label"), 10),
    "sepsis": ("raw/sepsis.csv", _log("case_id", "activity"), 10),
    "helpdesk": ("lines/helpdesk.train.txt.gz", _two_files, 10),
    "hdfs": ("lines/hdfs.txt.gz", _lines, 10),
    "mvad": ("raw/mvad.csv", _mvad, 12),
    "essen-shanxi": ("lines/essen-shanxi.txt.gz", _lines, 10),
    "billboard-chords": ("lines/billboard-chords.txt.gz", _lines, 8),
    "alice-letters-10k": ("splits/alice-letters-10k.train", _split, 10),
    "alice-letters-100k": ("splits/alice-letters-100k.train", _split, 10),
    "kjv-letters-1m": ("splits/kjv-letters-1m.train", _split, 10),
    "ecoli": ("raw/ecoli-536.fna.gz", _ecoli, 12),
    "flights": ("raw/flights.csv", _flights, 5),
    "wikispeedia": ("lines/wikispeedia.txt.gz", _lines, 3),
    "fifa": ("lines/fifa.txt.gz", _lines, 5),
    "kjv-words": ("lines/kjv-words.txt.gz", _lines, 4),
}
ALL = list(_SOURCES)
NAMES = [name for name in ALL if not _SOURCES[name][0].startswith("lines/")]  # the softmax's
LARGE = ["alice-letters-100k", "kjv-letters-1m", "ecoli", "flights"]
SMALL = [name for name in NAMES if name not in LARGE]


def present(names: list[str]) -> list[str]:
    return [name for name in names if data_file(_SOURCES[name][0])]


def load(name: str) -> DataSet:
    file, read, order = _SOURCES[name]
    return read(data_file(file), order)
