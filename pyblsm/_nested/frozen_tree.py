"""A fitted tree term: all that prediction needs of it. See csrc/nested/trie.h."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core import nested as core
from .._core.forest import solve_trunk
from .._storage.arrays import Reader, Writer
from .._support.threads import Cancellation, run_tasks
from .cases import Cases, Keys
from .scales import Scales
from .trunk import Trunk

_THREADED_ENTRIES = 100_000  # with fewer, starting the threads takes longer than the work
_FEW_CASES = 30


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
        forks = reader.counts(saved[2], int(sizes.sum(dtype=np.int64)), n_forks - 1)
        return cls(histories, sizes, forks, read_messages(saved[3], (len(forks),), reader))


def read_messages(saved: int, shape: tuple[int, ...], reader: Reader) -> np.ndarray:
    messages = reader.array(saved, np.float32, (*shape, 2), -1e20, 1e20)
    if messages[..., 0].min(initial=0) < 0:
        raise ValueError("a message has a negative precision")
    return np.require(messages, requirements=["C", "A"])


@dataclass(frozen=True)
class FrozenTree:
    keys: Keys  # with no cases, and with codes only if the leaves have offsets in them
    scales: Scales
    trunk: Trunk
    leaves: dict[int, Leaves]  # by shard, unless it is empty
    sums: np.ndarray | None = None  # as from `Shards.add_roots`. Else they need all the tries

    def build_tries(self, shards: Iterable[int], n_threads: int) -> dict[int, core.Trie]:
        """Each adds up its leaves' messages, in one pass that needs no sorting."""
        prior, trunk, tries = self.scales.prior, self.trunk, {}

        def build(shard: int, poll: Cancellation) -> None:
            *integers, messages = self.leaves[shard]
            histories, sizes, forks = (each.astype(np.int32, copy=False) for each in integers)
            keys = self.keys._replace(offsets=histories)
            keys = keys.with_rows(histories) if histories.ndim == 2 else keys
            prefix = trunk.order[trunk.node_of_shard[shard]]
            leaves = Leaves(histories, sizes, forks, messages)
            tries[shard] = core.Trie(keys, leaves, prior, prefix, poll)

        filled = [shard for shard in shards if shard in self.leaves]
        n_entries = sum(len(self.leaves[shard].forks) for shard in filled)
        run_tasks(build, filled, min(n_threads, n_entries // _THREADED_ENTRIES + 1))
        return tries

    def compile(self, n_threads: int) -> core.Tree:
        """The history's tries wait for `prepare`, since one answer needs only one of them."""
        prior, trunk, tries = self.scales.prior, self.trunk, {}
        if self.sums is None or not len(self.keys.codes):
            tries = self.build_tries(self.leaves, n_threads)
        sums = self._add_up(tries) if self.sums is None else self.sums.astype(float)
        beliefs = np.empty(sums.shape, np.float32)
        solve_trunk(trunk, prior, np.ones(len(sums), bool), True, sums, beliefs, None)
        tree = core.Tree(prior, trunk, beliefs, sums.astype(np.float32))
        tree.lacking.intersection_update(self.leaves)
        for shard, trie in tries.items():
            tree.add(shard, trie)
        return tree

    def prepare(self, tree: core.Tree, cases: Cases | None, n_threads: int) -> None:
        """Gives the history's `tree` the tries that these cases need, or that any might."""
        if not (wanted := set(tree.lacking)):
            return
        if cases is not None and cases.supposed is None and len(cases.offsets) < _FEW_CASES:
            wanted &= {self.trunk.follow(cases.codes[:offset]) for offset in cases.offsets}
        for shard, trie in self.build_tries(wanted, n_threads).items():
            tree.add(shard, trie)

    def _add_up(self, tries: dict[int, core.Trie]) -> np.ndarray:
        sums = np.zeros((len(self.trunk.route), len(self.scales.fork), 2))
        for shard, trie in sorted(tries.items()):
            trie.add_messages(sums[self.trunk.node_of_shard[shard]])
        return sums

    def write(self, writer: Writer) -> dict[str, Any]:
        """The tries are left out, so the core only ever follows links that it made itself."""
        leaves = {
            str(shard): [*map(writer.counts, integers), writer.array(messages)]
            for shard, (*integers, messages) in sorted(self.leaves.items())
        }
        sums = None if self.sums is None else writer.array(self.sums)
        scales, trunk = self.scales.write(writer), self.trunk.write(writer)
        return {"scales": scales, "trunk": trunk, "leaves": leaves, "sums": sums}
