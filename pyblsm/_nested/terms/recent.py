"""The kinds of symbol in the recent past. See csrc/nested/terms/recent.h."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from pyblsm._core import choices as core
from pyblsm._data.symbols import FIRST_CODE, START
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.threads import one_blas_thread, run_tasks

from ..cases import Cases, Keys, whole_blocks
from ..problem import TrainingData
from ..symbol_tree import SymbolTree, count_pairs
from .regression import Coefficients, RegressionTerm
from .term import LONG_REACH

N_DIMENSIONS, N_HALF_LIVES = 24, 3
_SAMPLE = 20_000  # cases, by which the columns are standardised
_STRETCH, _MOST_SHUFFLED = 8, 2**21  # codes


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
        vectors, chosen = _vectors(data), _choose_sample(data)
        n_dimensions, sample = vectors.shape[1], data.cases.take(chosen)
        width = whole_blocks(N_HALF_LIVES * n_dimensions)
        rows = np.empty((len(sample.offsets), width), np.int8)
        plain = cls(vectors, np.zeros(width), np.ones(width))
        core.compute_rows(plain, data.tree, sample, rows)
        weights = None if data.corpus.weights is None else data.corpus.weights[chosen]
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

    def grown(
        self, posterior: Coefficients, tree: SymbolTree, fitted: np.ndarray
    ) -> tuple[Self, Coefficients]:
        vectors = np.pad(self.vectors, ((0, len(tree.counts) - len(self.vectors)), (0, 0)))
        return replace(self, vectors=vectors), super().grown(posterior, tree, fitted)[1]

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: writer.array(array) for name, array in vars(self).items()}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        vectors = reader.array(saved["vectors"], np.float32, (len(data.tree.counts), None), -2, 2)
        shape = (whole_blocks(N_HALF_LIVES * vectors.shape[1]),)
        centre = reader.array(saved["centre"], np.float32, shape, -100, 100)
        return cls(vectors, centre, reader.array(saved["scale"], np.float32, shape, -100, 100))


def _choose_sample(data: TrainingData) -> np.ndarray:
    """By case. It is the same for a weight as for copies, unless the weights are large."""
    cases = data.cases
    starts, _, tickets = cases.stretches(_STRETCH)
    share = _SAMPLE / min(data.tree.counts.sum(), 10 * len(cases.offsets))
    chosen = (tickets < share).repeat(np.diff(starts, append=len(cases.codes)))[cases.offsets]
    return chosen if chosen.any() else ~chosen


def _shuffled(data: TrainingData) -> tuple[Keys, float]:
    """One sequence with the training cases' counts, or with this share of them."""
    counts = data.tree.counts
    share = min(_MOST_SHUFFLED / counts.sum(), 1)
    whole = np.diff(np.ceil(np.cumsum(share * counts) - 1e-6), prepend=0).astype(int)
    codes = np.arange(FIRST_CODE, FIRST_CODE + len(counts), dtype=np.int32).repeat(whole)
    codes = np.insert(np.random.default_rng(data.seed).permutation(codes), 0, START.value)
    cases = Cases(codes, len(codes), np.arange(1, len(codes), dtype=np.int32))
    return Keys.of_histories(cases, len(counts), data.order), share


def _vectors(data: TrainingData) -> np.ndarray:
    """Few symbols each get an axis. More are described by what follows them within four steps."""
    if len(data.tree.counts) <= N_DIMENSIONS:
        return np.eye(len(data.tree.counts), dtype=np.float32)
    found: dict[str, Any] = {}

    def decompose(kind: str, _: Any) -> None:
        if kind == "real":
            found[kind] = _decompose(data.histories, data.corpus.weights, N_DIMENSIONS, data.seed)
        else:
            keys, share = _shuffled(data)
            found[kind] = _decompose(keys, None, 1, data.seed)[1][0] * np.sqrt(share)

    with one_blas_thread():
        run_tasks(decompose, ["real", "shuffled"], data.n_threads)
    # Vectors that only fit chance would seem to predict the very cases that they were made from.
    (left, values), by_chance = found["real"], found["shuffled"]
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
