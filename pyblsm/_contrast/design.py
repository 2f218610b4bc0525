"""Which labels may be shuffled with which."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import gammaln

# Many units are pooled. That only costs degrees of freedom, and keeps the shuffles quick.
_FEWEST_POOLS, _MOST_POOLS = 100, 1000  # of the smallest label; of any
_FEW_CELLS = 30  # of a label. With more, the statistic itself allows for unequal variances
_MOST_DEALT = 2 * 10**6  # units of one label


class Design(NamedTuple):
    """A *cell* has one unit's sequences of one label, or those of a pool of units."""

    members: Any  # cells x sequences, sparse: the weight with which each is in the cell
    labels: np.ndarray  # by cell
    blocks: (
        np.ndarray
    )  # by cell, rising. Block 0 has the units of one label, and any other is a unit

    @classmethod
    def of(
        cls,
        labels: np.ndarray,
        groups: np.ndarray | None,
        weights: np.ndarray,
        copies: np.ndarray,
        rng: np.random.Generator,
    ) -> "Design":
        """All are by sequence. Outside groups, each whole copy is a unit."""
        unit = np.arange(len(labels)) if groups is None else groups
        repeats = np.ones(unit.max() + 1, np.int64)
        if groups is None:
            repeats = np.clip(copies, 1, 2**62 // len(copies)).astype(np.int64)
        pairs, pair = np.unique(unit * (n_labels := labels.max() + 1) + labels, return_inverse=True)
        owner, label = np.divmod(pairs, n_labels)
        is_alone = np.bincount(owner)[owner] == 1

        dealt, cells = _pool_alike(np.flatnonzero(is_alone), label, repeats[owner], rng)
        (shared,) = np.nonzero(~is_alone)
        block = 1 + _pool_shared(owner[shared], label[shared])
        n_pools = cells.max(initial=-1) + 1
        dealt = np.append(dealt, shared)
        cells = np.unique(
            np.append(cells, n_pools + block * n_labels + label[shared]), return_inverse=True
        )[1]
        first = np.unique(cells, return_index=True)[1]
        blocks = np.append(np.zeros(len(dealt) - len(shared), int), block)[first]
        of_pairs = sparse.csr_array((np.ones(len(dealt)), (cells, dealt)), (len(first), len(pairs)))
        of_sequences = sparse.csr_array((weights / repeats[unit], (pair, np.arange(len(pair)))))
        return cls(of_pairs @ of_sequences, label[dealt[first]], blocks)

    def shuffles(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """(n + 1) x cells. The first has the labels as they are."""
        order = np.argsort(self.blocks + rng.random((n, len(self.blocks))), axis=1)
        return np.vstack([self.labels, self.labels[order]])

    def least_p_value(self) -> float:
        """The share of the shuffles that only rename the labels."""
        table = pd.crosstab(self.labels, self.blocks)
        n_ways = gammaln(table.sum() + 1).sum() - gammaln(table.to_numpy() + 1).sum()
        n_alike = np.unique(table.to_numpy(), axis=0, return_counts=True)[1]
        return float(np.exp(gammaln(n_alike + 1).sum() - n_ways))

    def evened(self, lengths: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> Any:
        """By symbol: whether the test uses it, or None for all. A few short recordings vary far
        more than long ones, and could not stand for them. So the long ones are cut to match."""
        if self.blocks.any() or np.bincount(self.labels).min() >= _FEW_CELLS:
            return None
        typical = pd.Series((self.members > 0) @ lengths).groupby(self.labels).median().to_numpy()
        if typical.max() < 2 * typical.min():
            return None
        unit = (np.arange(len(lengths)) if groups is None else groups).repeat(lengths)
        place = pd.Series(unit).groupby(unit).cumcount().to_numpy() / np.bincount(unit)[unit]
        return place < (typical.min() / typical)[labels].repeat(lengths)

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Cells x features, less their blocks' means. That takes out a unit's own habits."""
        starts = np.flatnonzero(np.diff(self.blocks, prepend=-1))
        sizes = np.diff(starts, append=len(self.blocks))
        means = np.add.reduceat(values, starts) / sizes[:, None].astype(values.dtype)
        return values - means.repeat(sizes, axis=0)


def _pool_alike(
    pairs: np.ndarray, label: np.ndarray, repeats: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Of the units with one label: the pairs that are dealt, and their pools. All pools have as
    many units, or they could not stand for each other. Any that are left over stay out."""
    by_label = [pairs[label[pairs] == each] for each in np.unique(label[pairs])]
    totals = [int(repeats[own].sum()) for own in by_label]
    size = np.clip(min(totals, default=0) // _FEWEST_POOLS, 1, _MOST_DEALT // _FEWEST_POOLS)
    dealt = [pairs[:0]]
    for own, total in zip(by_label, totals, strict=True):
        n_pools = min(total // size, _MOST_POOLS, _MOST_DEALT // size)
        drawn = rng.choice(total, n_pools * size, replace=False)
        dealt.append(own[np.searchsorted(np.cumsum(repeats[own]), drawn, "right")])
    every = np.concatenate(dealt)
    return every, np.arange(len(every)) // size


def _pool_shared(owner: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Of the units with several labels: each pair's pool, of units that have the same labels."""
    if not len(owner):
        return owner
    kind, kinds = pd.factorize(pd.Series(label).groupby(owner).agg(tuple))
    turn = pd.Series(kind).groupby(kind).cumcount().to_numpy() % _FEWEST_POOLS
    return (turn * len(kinds) + kind)[np.unique(owner, return_inverse=True)[1]]
