"""A tree term's shards, and the messages at their boundary. See csrc/nested/sweep.h."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core import forest as core
from .._support.limits import check_fits_machine
from .._support.threads import Cancellation, run_tasks
from .keys import Keys
from .scales import Scales
from .symbol_tree import SymbolTree
from .trunk import Trunk

_THREADED_SITES = 30_000  # with fewer, starting the threads takes longer than a visit
_PILOT_SPACING = 24
_CASE_BYTES = 16  # for the codes and places


class Descent(NamedTuple):
    learns: bool = False  # whether to work out the evidence's slopes
    damping: float = 0  # the share of its step that a site takes
    settles: bool = False  # whether to keep the beliefs, for prediction


class Findings(NamedTuple):
    evidence: np.ndarray | None  # see `Scales.no_evidence`
    residual: float  # how much the sites' refitting had to gain


class Shards:
    def __init__(
        self, keys: Keys, tree: SymbolTree, trunk: Trunk, weights: np.ndarray | None, n_threads: int
    ) -> None:
        self.trunk, self._keys, self._tree, self._n_threads = trunk, keys, tree, n_threads
        cases, built = core.deal_cases(trunk, keys, keys.places), {}

        def build(shard: int, poll: Cancellation) -> None:
            own, prefix = cases[shard], trunk.order[trunk.node_of_shard[shard]]
            its_weights = None if weights is None else weights.take(own)
            built[shard] = core.Forest(keys, tree, keys.places.take(own), its_weights, prefix, poll)

        largest_first = sorted(range(len(cases)), key=lambda shard: -len(cases[shard]))
        # Only building shows how many sites merge, so a few shards go first and speak for all.
        pilots = largest_first[::_PILOT_SPACING]
        run_tasks(build, pilots, n_threads)
        share = sum(len(cases[shard]) for shard in pilots) / len(keys.places)
        check_room(keys, int(sum(built[shard].n_bytes for shard in pilots) / share))
        run_tasks(build, [shard for shard in largest_first if shard not in built], n_threads)
        self.forests = [built[shard] for shard in range(len(cases))]
        sizes = np.array([forest.n_sites for forest in self.forests])
        self._ends, self._largest_first = np.cumsum(sizes), np.argsort(-sizes)[: (sizes > 0).sum()]
        self.n_sites = int(self._ends[-1])
        self._scratch: list[np.ndarray] = []

    def hold(self, messages: np.ndarray | None = None) -> None:
        """Work on these messages, which are sites x 2, or else start new ones."""
        self.messages = np.empty((self.n_sites, 2), np.float32) if messages is None else messages
        for forest, own in zip(self.forests, np.split(self.messages, self._ends[:-1]), strict=True):
            forest.hold(own, messages is None)

    def find_sites(self) -> np.ndarray:
        """Of each choice, case by case and root first."""
        keys, tree = self._keys, self._tree
        lengths = tree.count_choices(keys)
        starts, sites = (
            np.cumsum(lengths, dtype=np.int64) - lengths,
            np.empty(lengths.sum(), np.int32),
        )
        cases = core.deal_cases(self.trunk, keys, keys.places)

        def find(shard: int, poll: Cancellation) -> None:
            forest, own = self.forests[shard], cases[shard]
            first = self._ends[shard] - forest.n_sites
            forest.find_sites(keys, tree, keys.places[own], starts[own], first, sites, poll)

        run_tasks(find, self._largest_first.tolist(), self._n_threads)
        return sites

    def up(self, scales: Scales) -> np.ndarray:
        """The trunk's nodes x forks x 2: the sums of the messages to it."""
        prior = scales.prior
        self._visit(lambda shard, scratch: self.forests[shard].up(prior, scratch))
        sums = np.zeros((len(self.trunk.route), len(scales.fork), 2))
        for forest, node in zip(self.forests, self.trunk.node_of_shard, strict=True):
            forest.add_messages(sums[node])
        return sums

    def down(
        self,
        scales: Scales,
        beliefs: np.ndarray,
        descent: Descent,
        at_sites: np.ndarray | None = None,
    ) -> Findings:
        """`at_sites` gets each site's belief."""
        prior, nodes = scales.prior, self.trunk.node_of_shard

        def descend(shard: int, scratch: np.ndarray) -> None:
            forest, end = self.forests[shard], self._ends[shard]
            own = None if at_sites is None else at_sites[end - forest.n_sites : end]
            forest.down(prior, beliefs[nodes[shard]], descent, own, scratch)

        self._visit(descend)
        if descent.settles:
            self._scratch.clear()
        evidence = scales.no_evidence() if descent.learns else None
        if evidence is not None:
            for forest in self.forests:
                forest.add_evidence(prior, evidence)
        return Findings(evidence, sum(forest.residual for forest in self.forests))

    def _visit(self, work: Callable[[int, np.ndarray], None]) -> None:
        n_threads = min(self._n_threads, self.n_sites // _THREADED_SITES + 1, len(self.forests))
        while len(self._scratch) < n_threads:
            size = max(forest.scratch_size for forest in self.forests)
            self._scratch.append(np.empty(size // 4, np.float32))

        def visit(shard: int, _: Cancellation) -> None:
            scratch = self._scratch.pop()
            work(shard, scratch)
            self._scratch.append(scratch)

        run_tasks(visit, self._largest_first.tolist(), n_threads)


def check_room(keys: Keys, n_bytes: int) -> None:
    what = f"a nested model of {len(keys.places):,} cases at order {keys.order}"
    cure = "Use a lower order, or a part of the data."
    check_fits_machine(n_bytes + _CASE_BYTES * len(keys.places), what, cure)
