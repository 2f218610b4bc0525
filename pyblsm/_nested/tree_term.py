"""A tree term: solved for given messages, and in the end a part of the posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import forest as core
from .._storage.arrays import Reader, Writer
from .keys import Keys
from .scales import Scales
from .shards import Descent, Findings, Shards
from .symbol_tree import SymbolTree
from .trunk import Trunk


def solve(
    shards: Any, trunk: Trunk, scales: Scales, descent: Descent, *at_sites: np.ndarray
) -> tuple[np.ndarray, Findings]:
    """One pass up and down some `Shards`, or a `Part`'s. Also returns the trunk's beliefs."""
    of_trunk = scales.no_evidence() if descent.learns else None
    beliefs = core.solve_trunk(trunk, scales.prior, shards.up(scales), of_trunk)
    evidence, residual = shards.down(scales, beliefs, descent, *at_sites)
    return beliefs, Findings(None if evidence is None else evidence + of_trunk, residual)


@dataclass(frozen=True)
class TreeTerm:
    keys: Keys
    scales: Scales
    trunk: Trunk
    beliefs: np.ndarray  # the trunk's
    forests: list[core.Forest]
    messages: np.ndarray  # the sites', from which all else follows

    @classmethod
    def settle(cls, keys: Keys, shards: Shards, scales: Scales) -> "TreeTerm":
        beliefs = solve(shards, shards.trunk, scales, Descent(settles=True))[0]
        return cls(keys, scales, shards.trunk, beliefs, shards.forests, shards.messages)

    @property
    def prior(self) -> core.Prior:
        return self.scales.prior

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
        return cls.settle(keys, shards, scales)
