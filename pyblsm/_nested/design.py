"""Which effects a model has, and how their features are made. See csrc/nested/past.h."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._core import choices as core
from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE
from .._storage.arrays import Reader, Writer
from .._support.parameters import check_integer
from .._support.threads import one_blas_thread
from .keys import Keys, whole_blocks
from .symbol_tree import SymbolTree, count_pairs

N_DIMENSIONS, N_HALF_LIVES = 24, 3
MANY_SEQUENCES = 20  # with fewer, positions and what has not come yet say little
_SAMPLE = 20_000  # cases, by which the recent sums are standardised


def _nothing() -> np.ndarray:
    return np.zeros(0, np.float32)


@dataclass(frozen=True)
class Design:
    repeats: bool = False
    counts_unused: bool = False
    longest: int = 0
    vectors: np.ndarray = field(default_factory=lambda: _nothing().reshape(0, 0))
    centre: np.ndarray = field(default_factory=_nothing)
    scale: np.ndarray = field(default_factory=_nothing)

    @classmethod
    def of(
        cls, effects: tuple[str, ...], corpus: Corpus, keys: Keys, tree: SymbolTree, seed: int
    ) -> "Design":
        longest = int(corpus.lengths.max())
        design = cls("repeats" in effects, has_many_sequences(corpus), longest)
        if "recent" in effects:
            vectors = _vectors(keys, corpus.weights, seed)
            centre, scale = _standardise(vectors, keys, corpus, tree)
            design = replace(design, vectors=vectors, centre=centre, scale=scale)
        return design.only(effects)

    @property
    def effects(self) -> tuple[str, ...]:
        has = {"repeats": self.repeats, "recent": len(self.centre), "position": self.longest}
        return tuple(name for name, is_there in has.items() if is_there)

    def only(self, effects: Any) -> "Design":
        design = self if "recent" in effects else Design(False, self.counts_unused, self.longest)
        longest = self.longest if "position" in effects else 0
        return replace(design, repeats=self.repeats and "repeats" in effects, longest=longest)

    def write(self, writer: Writer) -> dict[str, Any]:
        arrays = {
            name: writer.array(getattr(self, name)) for name in ("vectors", "centre", "scale")
        }
        return {
            "repeats": self.repeats,
            "counts_unused": self.counts_unused,
            "longest": self.longest,
            **arrays,
        }

    @classmethod
    def read(cls, saved: dict[str, Any], n_classes: int, reader: Reader) -> "Design":
        vectors = reader.array(saved["vectors"], np.float32, (None, None), -2, 2)
        check_integer(
            "the number of vectors", len(vectors), *[n_classes * bool(vectors.shape[1])] * 2
        )
        shape = (whole_blocks(N_HALF_LIVES * vectors.shape[1]),)
        return cls(
            bool(saved["repeats"]),
            bool(saved["counts_unused"]),
            check_integer("longest", saved["longest"], 0, 2**30),
            vectors,
            *(
                reader.array(saved[name], np.float32, shape, -100, 100)
                for name in ("centre", "scale")
            ),
        )


def has_many_sequences(corpus: Corpus) -> bool:
    if corpus.weights is None and len(corpus.lengths) < MANY_SEQUENCES:
        return False
    units = corpus.units()
    return bool(units.copies[np.diff(units.sequence, prepend=-1) > 0].sum() >= MANY_SEQUENCES)


def _vectors(keys: Keys, weights: np.ndarray | None, seed: int) -> np.ndarray:
    """Few symbols each get an axis. More are described by what follows them within four steps."""
    n_classes = keys.n_codes - FIRST_CODE
    if n_classes <= N_DIMENSIONS:
        return np.eye(n_classes, dtype=np.float32)
    # Vectors that only fit chance would seem to predict the very cases that they were made from.
    shuffled = keys.codes.copy()
    shuffled[keys.places] = np.random.default_rng(seed).permutation(shuffled[keys.places])
    by_chance = _decompose(keys._replace(codes=shuffled), weights, 1, seed)[1][0]
    left, values = _decompose(keys, weights, N_DIMENSIONS, seed)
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
    with one_blas_thread():
        left, values, _ = randomized_svd(
            rows @ following @ columns, n + 1, n_iter=7, random_state=seed % 2**32
        )
    return left[:, 1:], values[1:]


def _standardise(
    vectors: np.ndarray, keys: Keys, corpus: Corpus, tree: SymbolTree
) -> tuple[np.ndarray, np.ndarray]:
    """Each sum is centred, and those of one half-life share a scale."""
    n_dimensions, step = vectors.shape[1], len(keys.places) // _SAMPLE + 1
    width, places = whole_blocks(N_HALF_LIVES * n_dimensions), keys.places[::step].copy()
    plain = Design(
        vectors=vectors, centre=np.zeros(width, np.float32), scale=np.ones(width, np.float32)
    )
    sums = np.empty((len(places), width), np.int8)
    core.describe(plain, tree, keys.codes, places, corpus.lengths.max(), None, sums, None)
    weights = None if corpus.weights is None else corpus.weights[::step]
    centre = np.average(sums / core.UNIT, 0, weights)
    variances = np.average((sums / core.UNIT - centre) ** 2, 0, weights)
    half_life = np.arange(width) // n_dimensions
    spreads = np.sqrt(np.bincount(half_life, variances) / n_dimensions).clip(0.05)
    return centre.astype(np.float32), ((half_life < N_HALF_LIVES) / spreads[half_life]).astype(
        np.float32
    )
