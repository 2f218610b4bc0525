"""A tree term's shards, and the messages at their boundary. See csrc/nested/sweep.h."""

from collections.abc import Callable, Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._core import forest as core
from .._data.symbols import FIRST_CODE
from .._support.threads import Cancellation, run_tasks
from .cases import Keys
from .choices import Choices
from .frozen_tree import Leaves
from .room import check_room
from .scales import Scales
from .symbol_tree import SymbolTree
from .trunk import Trunk

_THREADED_SITES = 30_000  # with fewer, starting the threads takes longer than a visit
_PILOT_SPACING = 12
_SORTING_BYTES = 64  # for each case of a shard that is being built


class Pass(NamedTuple):
    """What to do on the way down a tree."""

    learns: bool = False  # whether to work out the evidence's slopes
    damping: float = 0  # the share of its step that a site takes


# The evidence, as in `Scales.no_evidence`, and how much the sites' refitting had to gain.
Findings = tuple[np.ndarray | None, float]


class Shards:
    def __init__(
        self,
        keys: Keys,
        tree: SymbolTree,
        trunk: Trunk,
        weights: np.ndarray | None,
        n_threads: int,
        reserved: int = 0,
        is_alone: bool = True,
    ) -> None:
        """There must be room for `reserved` more bytes. Unless the term `is_alone`, its forests are
        linked to choices, and `find_sites` must follow."""
        self.trunk, self._tree, self._n_threads = trunk, tree, n_threads
        cases, built = core.deal_cases(trunk, keys, keys.offsets), {}
        self._members: dict[int, np.ndarray] = {}  # its cases in order, above their leaves
        self._is_alone = is_alone

        def build(shard: int, poll: Cancellation) -> None:
            own, prefix = cases[shard], trunk.order[trunk.node_of_shard[shard]]
            its_weights = None if weights is None else weights.take(own)
            offsets = keys.offsets.take(own)
            members = None if is_alone else np.empty((2, len(own)), np.int32)
            built[shard] = core.Forest(keys, tree, offsets, its_weights, prefix, members, poll)
            if members is not None:
                members[0] = own.take(members[0])
                self._members[shard] = members

        n_cases = np.array(list(map(len, cases)))
        largest_first = np.argsort(-n_cases, kind="stable").tolist()
        to_build = _SORTING_BYTES * n_cases[largest_first[:n_threads]].sum()
        check_room(len(keys.offsets), max(to_build, reserved), reserved > 0)
        # Only building shows how many sites merge, so a few shards go first and speak for all.
        filled = largest_first[: np.count_nonzero(n_cases)]
        pilots = filled[min(_PILOT_SPACING, len(filled)) // 2 :: _PILOT_SPACING]
        run_tasks(build, pilots, n_threads)
        a_case = sum(built[shard].n_bytes for shard in pilots) / n_cases[pilots].sum()
        to_build += a_case * n_cases[largest_first[:n_threads]].sum()
        to_keep = a_case * (len(keys.offsets) - n_cases[pilots].sum())
        check_room(len(keys.offsets), to_keep + max(to_build, reserved), reserved > 0)
        run_tasks(build, [shard for shard in largest_first if shard not in built], n_threads)
        self.forests = [built[shard] for shard in range(len(cases))]
        self.sizes = sizes = np.array([forest.n_sites for forest in self.forests])
        self.counts = np.ones(len(sizes), bool)  # by shard: whether it is this part's to report
        self._ends, self._largest_first = np.cumsum(sizes), np.argsort(-sizes)[: (sizes > 0).sum()]
        self.n_sites = int(self._ends[-1])
        self._scratch: list[np.ndarray] = []

    def sites_of(self, shards: Iterable[int]) -> np.ndarray:
        runs = [np.arange(self._ends[n] - self.sizes[n], self._ends[n]) for n in shards]
        return np.concatenate([np.zeros(0, np.intp), *runs])

    def hold(self, messages: np.ndarray | None = None) -> None:
        """Work on these messages, which are sites x 2, or else start new ones."""
        is_new, n = messages is None, self.n_sites + 1  # the kernels need one to spare
        self.messages = np.zeros((n, 2), np.float32) if messages is None else messages
        for forest, own in zip(self.forests, np.split(self.messages, self._ends), strict=False):
            forest.hold(own, is_new and self._is_alone)

    def sorted_cases(self) -> np.ndarray:
        return np.concatenate([self._members[shard][0] for shard in range(len(self.forests))])

    def find_sites(self, keys: Keys, choices: Choices) -> np.ndarray:
        """By choice. The keys may have more cases, after those of the choices."""
        tree, sites = self._tree, np.zeros(len(choices.owner), np.int32)
        starts = np.append(choices.starts, np.int32(-1))
        responses = keys.codes if keys.responses is None else keys.responses

        def find(shard: int, poll: Cancellation) -> None:
            forest, (cases, leaves) = self.forests[shard], self._members.pop(shard)
            ranks = tree.rank_of.take(responses.take(keys.offsets.take(cases)) - FIRST_CODE)
            members = ranks, leaves, starts.take(cases, mode="clip"), choices.numbers
            forest.find_sites(tree, *members, self._ends[shard] - forest.n_sites, sites, poll)

        run_tasks(find, self._largest_first.tolist(), self._n_threads)
        return sites

    def add_roots(self, scales: Scales) -> np.ndarray:
        """The trunk's nodes x forks x 2: the sums of their own shards' messages."""
        prior = scales.prior
        self._visit(lambda shard, scratch: self.forests[shard].up(prior, scratch))
        sums = np.zeros((len(self.trunk.route), len(scales.fork), 2))
        for shard in np.flatnonzero(self.counts):
            self.forests[shard].add_messages(sums[self.trunk.node_of_shard[shard]])
        return sums

    def up(self, scales: Scales) -> np.ndarray:
        """The trunk's shared nodes x forks x 2: the sums of the messages to them."""
        self._scales, self._sums, trunk = scales, self.add_roots(scales), self.trunk
        core.solve_trunk(trunk, scales.prior, ~trunk.is_shared, True, self._sums, None, None)
        return self._sums[trunk.is_shared]

    def down(self, of_shared: np.ndarray, down: Pass) -> Findings:
        """From the beliefs of the trunk's shared nodes."""
        prior, nodes, is_shared = self._scales.prior, self.trunk.node_of_shard, self.trunk.is_shared
        evidence = self._scales.no_evidence() if down.learns else None
        beliefs = np.empty(self._sums.shape, np.float32)
        beliefs[is_shared] = of_shared
        core.solve_trunk(self.trunk, prior, ~is_shared, False, self._sums, beliefs, evidence)
        del self._sums

        def descend(shard: int, scratch: np.ndarray) -> None:
            self.forests[shard].down(prior, beliefs[nodes[shard]], down, scratch)

        self._visit(descend)
        if evidence is not None:
            for forest in compress(self.forests, self.counts):
                forest.add_evidence(prior, evidence)
        return evidence, sum(forest.residual for forest in self.forests)

    def take_leaves(self, shards: Iterable[int]) -> dict[int, Leaves]:
        """Of those that are this part's to report. Their forests are then gone."""
        found = {}
        self._scratch.clear()

        def take(shard: int, _: Cancellation) -> None:
            found[shard] = Leaves(*self.forests[shard].take_leaves())

        own = [shard for shard in shards if self.sizes[shard] and self.counts[shard]]
        run_tasks(take, own, self._threads_for_a_visit())
        return found

    def _threads_for_a_visit(self) -> int:
        return min(self._n_threads, self.n_sites // _THREADED_SITES + 1, len(self.forests))

    def _visit(self, work: Callable[[int, np.ndarray], None]) -> None:
        n_threads = self._threads_for_a_visit()
        while len(self._scratch) < n_threads:
            size = max(forest.scratch_size for forest in self.forests)
            self._scratch.append(np.empty(size // 4, np.float32))

        def visit(shard: int, _: Cancellation) -> None:
            scratch = self._scratch.pop()
            work(shard, scratch)
            self._scratch.append(scratch)

        run_tasks(visit, self._largest_first.tolist(), n_threads)
