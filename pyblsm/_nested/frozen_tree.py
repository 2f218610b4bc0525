"""A fitted tree term: all that prediction needs of it. See csrc/nested/trie.h."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core import nested as core
from .._core.forest import solve_trunk
from .._storage.arrays import Reader, Writer
from .._support.threads import Cancellation, run_tasks
from .cases import Keys
from .scales import Scales
from .trunk import Trunk

_THREADED_ENTRIES = 100_000  # with fewer, starting the threads takes longer than the work


class Leaves(NamedTuple):
    """A shard's distinct histories, in order, with their messages to the forks that they reach."""

    histories: np.ndarray  # by leaf: an offset in the training codes, or else a row of keys
    sizes: np.ndarray  # by leaf: how many forks
    forks: np.ndarray
    messages: np.ndarray

    @classmethod
    def read(cls, saved: list[int], keys: Keys, n_forks: int, reader: Reader) -> "Leaves":
        if len(keys.codes):
            histories = reader.array(saved[0], np.int32, (None,), 1, len(keys.codes))
        else:
            histories = reader.array(saved[0], np.int32, (None, keys.order), 0, keys.n_codes - 1)
        sizes = reader.array(saved[1], np.int32, (len(histories),), 0, n_forks)
        forks = reader.array(saved[2], np.int32, (sizes.sum(dtype=np.int64),), 0, n_forks - 1)
        return cls(histories, sizes, forks, read_messages(saved[3], len(forks), reader))


def read_messages(saved: int, n: int, reader: Reader) -> np.ndarray:
    messages = reader.array(saved, np.float32, (n, 2), -1e20, 1e20)
    if (messages[:, 0] < 0).any():
        raise ValueError("a message has a negative precision")
    return np.require(messages, requirements=["C", "A"])


@dataclass(frozen=True)
class FrozenTree:
    keys: Keys  # with no cases, and with codes only if the leaves have offsets in them
    scales: Scales
    trunk: Trunk
    leaves: dict[int, Leaves]  # by shard, unless it is empty

    def build_tries(self, n_threads: int) -> list[core.Trie]:
        """By shard. Each adds up its leaves' messages, in one pass that needs no sorting."""
        prior, trunk, tries = self.scales.prior, self.trunk, {}
        nothing = np.zeros(0, np.int32)
        empty = Leaves(nothing, nothing, nothing, np.zeros((0, 2), np.float32))

        def build(shard: int, poll: Cancellation) -> None:
            leaves = self.leaves.get(shard, empty)
            keys = self.keys._replace(offsets=leaves.histories)
            keys = keys.with_rows(leaves.histories) if leaves.histories.ndim == 2 else keys
            prefix = trunk.order[trunk.node_of_shard[shard]]
            tries[shard] = core.Trie(keys, leaves, prior, prefix, poll)

        n_entries = sum(len(each.forks) for each in self.leaves.values())
        run_tasks(build, range(trunk.n_shards), min(n_threads, n_entries // _THREADED_ENTRIES + 1))
        return [tries[shard] for shard in sorted(tries)]

    def compile(self, n_threads: int) -> core.Tree:
        prior, trunk, tries = self.scales.prior, self.trunk, self.build_tries(n_threads)
        shape = len(trunk.route), len(self.scales.fork), 2
        sums, beliefs = np.zeros(shape), np.empty(shape, np.float32)
        for shard, node in enumerate(trunk.node_of_shard):
            tries[shard].add_messages(sums[node])
        solve_trunk(trunk, prior, np.ones(len(sums), bool), True, sums, beliefs, None)
        return core.Tree(prior, trunk, beliefs, tries)

    def write(self, writer: Writer) -> dict[str, Any]:
        """The tries are left out, so the core only ever follows links that it made itself."""
        leaves = {
            str(shard): [*map(writer.counts, integers), writer.array(messages)]
            for shard, (*integers, messages) in sorted(self.leaves.items())
        }
        scales, trunk = self.scales.write(writer), self.trunk.write(writer)
        return {"scales": scales, "trunk": trunk, "leaves": leaves}
