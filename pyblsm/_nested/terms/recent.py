"""The kinds of symbol in the recent past. See csrc/nested/terms/recent.h."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from pyblsm._core import choices as core
from pyblsm._data.symbols import FIRST_CODE
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.threads import one_blas_thread, run_tasks

from ..cases import Keys, whole_blocks
from ..problem import TrainingData
from ..symbol_tree import count_pairs
from .regression import RegressionTerm
from .term import LONG_REACH

N_DIMENSIONS, N_HALF_LIVES = 24, 3
_SAMPLE = 20_000  # cases, by which the columns are standardised


@dataclass(frozen=True)
class Recent(RegressionTerm):
    name = source = "recent"
    reach = LONG_REACH

    vectors: np.ndarray  # by symbol
    centre: np.ndarray  # by column
    scale: np.ndarray

    @property
    def n_columns(self) -> int:
        return len(self.centre)

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        """Each column is centred, and those of one half-life share a scale."""
        vectors = _vectors(data.histories, data.corpus.weights, data.seed, data.n_threads)
        n_dimensions, step = vectors.shape[1], len(data.cases.offsets) // _SAMPLE + 1
        width = whole_blocks(N_HALF_LIVES * n_dimensions)
        sample = data.cases.take(np.arange(0, len(data.cases.offsets), step))
        rows = np.empty((len(sample.offsets), width), np.int8)
        plain = cls(vectors, np.zeros(width), np.ones(width))
        core.compute_rows(plain, data.tree, sample, rows)
        weights = None if data.corpus.weights is None else data.corpus.weights[::step]
        centre = np.average(rows / core.UNIT, 0, weights)
        variances = np.average((rows / core.UNIT - centre) ** 2, 0, weights)
        half_life = np.arange(width) // n_dimensions
        spreads = np.sqrt(np.bincount(half_life, variances) / n_dimensions).clip(0.05)
        scale = (half_life < N_HALF_LIVES) / spreads[half_life]
        return cls(vectors, centre.astype(np.float32), scale.astype(np.float32))

    def settings(self) -> tuple[list[int], np.ndarray]:
        return [self.vectors.shape[1]], np.hstack([self.centre, self.scale, self.vectors.ravel()])

    def prior(self) -> tuple[np.ndarray, float]:
        n_dimensions = self.vectors.shape[1]
        half_life = np.minimum(np.arange(self.width) // n_dimensions, N_HALF_LIVES - 1)
        return half_life, 0.3 / np.sqrt(n_dimensions)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: writer.array(array) for name, array in vars(self).items()}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        vectors = reader.array(saved["vectors"], np.float32, (len(data.tree.counts), None), -2, 2)
        shape = (whole_blocks(N_HALF_LIVES * vectors.shape[1]),)
        centre = reader.array(saved["centre"], np.float32, shape, -100, 100)
        return cls(vectors, centre, reader.array(saved["scale"], np.float32, shape, -100, 100))


def _vectors(keys: Keys, weights: np.ndarray | None, seed: int, n_threads: int) -> np.ndarray:
    """Few symbols each get an axis. More are described by what follows them within four steps."""
    n_classes = keys.n_codes - FIRST_CODE
    if n_classes <= N_DIMENSIONS:
        return np.eye(n_classes, dtype=np.float32)
    found = {}

    def decompose(is_shuffled: bool, _: Any) -> None:
        codes, n = keys.codes, N_DIMENSIONS
        if is_shuffled:
            codes, n = codes.copy(), 1
            codes[keys.offsets] = np.random.default_rng(seed).permutation(codes[keys.offsets])
        found[is_shuffled] = _decompose(keys._replace(codes=codes), weights, n, seed)

    with one_blas_thread():
        run_tasks(decompose, [False, True], n_threads)
    # Vectors that only fit chance would seem to predict the very cases that they were made from.
    (left, values), by_chance = found[False], found[True][1][0]
    is_real = values > 1.05 * by_chance
    vectors = (left * values * is_real)[:, : max(is_real.sum(), 1)]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-9)
    return np.ascontiguousarray(vectors / lengths, np.float32)


def _decompose(
    keys: Keys, weights: np.ndarray | None, n: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Singular vectors and values, after the first, which only says how common a symbol is."""
    from sklearn.utils.extmath import randomized_svd  # which a cluster's workers can do without

    counts: Any = sum(0.6 ** (lag - 1) * count_pairs(keys, weights, lag) for lag in range(1, 5))
    following = sparse.csr_array(counts.T)[FIRST_CODE:]
    rows, columns = (sparse.diags_array((following.sum(axis) + 5) ** -0.5) for axis in (1, 0))
    scaled = (rows @ following @ columns).astype(np.float32)
    left, values, _ = randomized_svd(scaled, n + 1, n_iter=7, random_state=seed % 2**32)
    return left[:, 1:], values[1:]
