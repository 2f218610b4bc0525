"""A tree term: solved for given messages, and in the end a part of the posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._core import forest as core
from .._storage.arrays import Reader, Writer
from .keys import Keys
from .scales import Scales
from .shards import Descent, Findings, Shards
from .symbol_tree import SymbolTree
from .trunk import Trunk

_SITES_AT_ONCE = 2**23  # that travel


def solve(shards: Any, trunk: Trunk, scales: Scales, descent: Descent) -> Findings:
    """One pass up and down some `Shards`, or a `Part`'s."""
    of_trunk, is_shared = scales.no_evidence() if descent.learns else None, trunk.is_shared
    shape = len(is_shared), len(scales.fork), 2
    sums, beliefs = np.zeros(shape), np.empty(shape, np.float32)
    sums[is_shared] = shards.up(scales)
    core.solve_trunk(trunk, scales.prior, is_shared, True, sums, beliefs, of_trunk)
    evidence, residual = shards.down(beliefs[is_shared], descent)
    return None if evidence is None else evidence + of_trunk, residual


@dataclass(frozen=True)
class TreeTerm:
    """All else follows from the messages, and is worked out when it is first needed."""

    make_keys: Callable[[], Keys]
    tree: SymbolTree
    scales: Scales
    trunk: Trunk
    messages: np.ndarray  # the sites'
    n_threads: int = 1

    @classmethod
    def settle(cls, tree: SymbolTree, shards: Shards, scales: Scales) -> "TreeTerm":
        solve(shards, shards.trunk, scales, Descent(settles=True))
        term = cls(lambda: shards.keys, tree, scales, shards.trunk, shards.messages)
        vars(term)["shards"] = shards
        return term

    @cached_property
    def shards(self) -> Shards:
        shards = Shards(self.make_keys(), self.tree, self.trunk, None, self.n_threads)
        shards.hold(self.messages)
        return TreeTerm.settle(self.tree, shards, self.scales).shards

    def write(self, writer: Writer) -> dict[str, Any]:
        """The forests are left out, so the core only ever follows indices that it made itself."""
        parts = {"scales": self.scales.write(writer), "trunk": self.trunk.write(writer)}
        return parts | {"messages": writer.array(self.messages)}

    @classmethod
    def read(
        cls, saved: dict[str, Any], keys: Keys, tree: SymbolTree, n_threads: int, reader: Reader
    ) -> "TreeTerm":
        scales = Scales.read(saved["scales"], keys, len(tree.middle), reader)
        shards = Shards(keys, tree, Trunk.read(saved["trunk"], keys, reader), None, n_threads)
        messages = reader.array(saved["messages"], np.float32, (shards.n_sites, 2), -1e20, 1e20)
        if messages[:, 0].min() < 0:
            raise ValueError("a site has a negative precision")
        shards.hold(np.require(messages, requirements=["C", "A"]))
        return cls.settle(tree, shards, scales)


def gather_messages(tree_part: Any) -> np.ndarray:
    """From a cluster, a few shards at a time."""
    ends = np.cumsum(tree_part.sizes())
    messages = np.empty((ends[-1], 2), np.float32)
    cuts = np.unique(ends // _SITES_AT_ONCE, return_index=True)[1].tolist()
    for first, end in pairwise([*cuts, len(ends)]):
        for shard, own in tree_part.messages(range(first, end)).items():
            messages[ends[shard] - len(own) : ends[shard]] = own
    return messages
