"""Cuts the cases into shards by their newest symbols. See csrc/nested/trunk.h."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.symbols import START
from .._storage.arrays import Reader, Writer
from .._support.parameters import check_integer
from .cases import Keys

SMALLEST_SHARD, LARGEST_SHARD, USUAL_SHARDS = 2**13, 2**17, 48  # in cases; so many, if they allow
MOST_ENTRIES = 2**21  # nodes x codes
_SAMPLE = 2**17


@dataclass(frozen=True)
class Trunk:
    route: np.ndarray
    parent: np.ndarray
    code: np.ndarray
    order: np.ndarray
    node_of_shard: np.ndarray
    is_shared: np.ndarray  # by node: whether several parts of the cases lie below it

    @property
    def n_shards(self) -> int:
        return len(self.node_of_shard)

    @classmethod
    def plan(cls, keys: Keys) -> "Trunk":
        """It depends on the data alone, so the threads and workers change no result."""
        n, sample = len(keys.offsets), keys.offsets
        if n > _SAMPLE:
            sample = sample[np.sort(np.random.default_rng(0).integers(n, size=_SAMPLE))]
        target = np.clip(n / USUAL_SHARDS, SMALLEST_SHARD, LARGEST_SHARD) * len(sample) / n
        # With a large alphabet there is room for few nodes, which the largest patterns must get.
        fewest = max(1.5 * target, 2 * len(sample) / (MOST_ENTRIES // keys.n_codes))
        nodes, rows, n_shards = [(sample, 0)], [], 0
        for offsets, order in nodes:
            codes = keys.codes[offsets - 1 - order]
            counts = np.bincount(codes, minlength=keys.n_codes) * (keys.order > 0)
            large = np.argsort(-counts, kind="stable")[: (counts > fewest).sum()]
            room = MOST_ENTRIES // keys.n_codes - len(nodes) if order < _deepest(keys) else 0
            large = large[large != START.value][: max(room, 0)]
            counts[large] = 0
            n_parts = max(round(counts.sum() / target), 1)
            part = (np.cumsum(counts) - counts / 2) * n_parts // (counts.sum() + 1)
            part = np.maximum.accumulate(np.where(counts, part, part[counts.astype(bool).argmax()]))
            shard = n_shards + np.unique(part, return_inverse=True)[1]
            rows.append(~shard)
            rows[-1][large], n_shards = len(nodes) + np.arange(len(large)), shard[-1] + 1
            nodes += [(offsets[codes == code], order + 1) for code in large]
        return cls.of(np.array(rows, np.int32), keys)

    @classmethod
    def of(cls, route: np.ndarray, keys: Keys) -> "Trunk":
        """Refuses a route that the core could not follow."""
        parent, code, order = np.zeros((3, len(route)), np.int32)
        rows, codes = np.nonzero(route >= 0)
        if not np.array_equal(np.sort(nodes := route[rows, codes]), np.arange(1, len(route))):
            raise ValueError("the trunk's nodes are not each reached once")
        parent[nodes], code[nodes] = rows, codes
        for node in range(1, len(route)):
            order[node] = order[parent[node]] + 1
        if (nodes <= rows).any() or START.value in codes or order.max() > _deepest(keys):
            raise ValueError("the trunk is no tree of short patterns")
        (rows, _), shards = np.nonzero(route < 0), ~route[route < 0]
        node_of_shard = np.zeros(shards.max() + 1, np.intp)
        node_of_shard[shards] = rows
        if (node_of_shard[shards] != rows).any() or (keys.order == 0 and shards.any()):
            raise ValueError("a shard hangs from two of the trunk's nodes")
        return cls(route, parent, code, order, node_of_shard, order == 0)

    def follow(self, codes: np.ndarray) -> int | None:
        """The shard of the case after these codes, as `blsm_follow` finds it."""
        node = 0
        for code in codes[::-1]:
            if not 0 <= code < self.route.shape[1]:
                break
            if (node := self.route[node, code]) < 0:
                return int(~node)
        return None

    def by_last_symbol(self, keys: Keys) -> tuple["Trunk", np.ndarray]:
        """A trunk for other keys that end with the last symbol, so that each case stays in its
        part. Also returns which of its shards lie in several parts."""
        first = self.route[0]
        _, codes, shards = np.unique(first, return_index=True, return_inverse=True)
        route = ~np.pad(shards, (0, keys.n_codes - len(shards)))
        is_cut = (first >= 0) & self.is_shared[first.clip(0)]
        return Trunk.of(route.astype(np.int32)[None], keys), is_cut[codes]

    @classmethod
    def of_one_shard(cls, keys: Keys) -> "Trunk":
        return cls.of(np.full((1, keys.n_codes), ~0, np.int32), keys)

    def write(self, writer: Writer) -> dict[str, Any]:
        entries = self.route.ravel()
        starts = np.flatnonzero(np.diff(entries, prepend=len(self.route))).astype(np.int32)
        runs = {"starts": writer.array(starts), "values": writer.array(entries[starts])}
        return {"n_nodes": len(self.route), **runs}

    @classmethod
    def read(cls, saved: dict[str, Any], keys: Keys, n_cases: int, reader: Reader) -> "Trunk":
        n_nodes = check_integer("n_nodes", saved["n_nodes"], 1, MOST_ENTRIES // keys.n_codes)
        size = n_nodes * keys.n_codes
        starts = reader.array(saved["starts"], np.int32, (None,), 0, size)
        most_shards = n_nodes + n_cases
        values = reader.array(saved["values"], np.int32, starts.shape, -most_shards - 1, n_nodes)
        return cls.of(
            values.repeat(np.diff(starts, append=size)).reshape(n_nodes, keys.n_codes), keys
        )


def _deepest(keys: Keys) -> int:
    return max(min(keys.factor_depth, keys.order - 1), 0)
