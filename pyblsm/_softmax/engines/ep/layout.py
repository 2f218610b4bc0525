"""The tree and its sites, as the core sweeps them: see csrc/ep/graph.h and layout.h."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyblsm._core import ep as core

from ...groups.tree import ContextTree

CHUNK_VALUES = 2**16  # sites x classes in a chunk, which then fits in a core's cache
MIN_CHUNK_SITES = 512  # so that few slots stay empty
LEAST_WEIGHT = 1e-9  # which says nothing, but keeps single precision's products above 0


@dataclass(frozen=True)
class Selection:
    """See csrc/ep/queries.h."""

    blocks: np.ndarray
    parent: np.ndarray
    span: np.ndarray
    wanted: np.ndarray


class Layout:
    def __init__(
        self,
        tree: ContextTree,
        responses: np.ndarray,
        n_classes: int,
        profiles: np.ndarray | None = None,
    ) -> None:
        self.n_classes, self.lanes = n_classes, core.lanes()
        example, weight = _sites(tree, responses, n_classes, profiles)
        leaf_of_site, response = tree.leaf_of_case[example], responses[example]
        self.n_cases = float(weight.sum(dtype=float))
        first_site = np.append(0, np.cumsum(np.bincount(leaf_of_site))).astype(np.int32)
        # What only covariates need: a case of each site, and the first site of each leaf.
        self.examples = None if profiles is None else (example, first_site)
        chunk_sites = max(CHUNK_VALUES // n_classes, MIN_CHUNK_SITES)
        self.slot_of_group, self.slot_of_site, self.chunks = core.lay_out(
            tree, first_site, weight, chunk_sites
        )
        self.n_inner, self.n_blocks = map(int, self.chunks[-1])
        self.first_site = self.n_inner * self.lanes
        n_slots = self.n_blocks * self.lanes

        # A site hangs from its leaf, unless it takes the leaf's place, which then overwrites this.
        self.parent = np.zeros(n_slots, np.int32)
        slot_of_leaf = self.slot_of_group[tree.max_order == tree.order]
        self.parent[self.slot_of_site] = slot_of_leaf[leaf_of_site]
        self.parent[self.slot_of_group[1:]] = self.slot_of_group[tree.parent[1:]]
        self.group = np.full(n_slots, -1, np.int32)
        self.group[self.slot_of_group] = np.arange(len(tree.parent), dtype=np.int32)
        self.response = np.zeros(n_slots - self.first_site, np.int32)
        self.response[self.slot_of_site - self.first_site] = response
        self.weight = np.ones(n_slots - self.first_site, np.float32)
        self.weight[self.slot_of_site - self.first_site] = weight

        # Groups with one variance share a span, and span 0 is empty. Symbol factors leave each
        # group its own. Else a span is a run of orders, as its first and one past its last.
        self.span = np.zeros(n_slots, np.int32)
        if tree.multipliers:
            self.span[self.slot_of_group] = np.arange(1, len(tree.parent) + 1, dtype=np.int32)
        else:
            number, runs = pd.factorize(tree.min_order * (tree.order + 2) + tree.max_order + 1)
            self.spans = np.column_stack(np.divmod(np.append(0, runs), tree.order + 2))
            self.span[self.slot_of_group] = number + 1
        self.n_spans = int(self.span.max()) + 1

    @property
    def n_values(self) -> int:
        return len(self.parent) * self.n_classes

    def everything(self) -> Selection:
        return Selection(
            np.arange(self.n_blocks, dtype=np.int32), self.parent, self.span, self.parent[:0]
        )

    def select(self, slots: np.ndarray) -> Selection:
        """The blocks of some slots, which must be in order, and of their ancestors."""
        needed, generation = np.zeros(self.n_blocks, bool), slots
        needed[0] = True
        while len(generation):
            needed[generation // self.lanes] = True
            generation = np.unique(self.parent[generation])
            generation = generation[generation > 0]
        blocks = np.flatnonzero(needed)

        def places(of_slots: np.ndarray) -> np.ndarray:
            block, lane = np.divmod(of_slots, self.lanes)
            place = np.searchsorted(blocks, block) * self.lanes + lane
            return np.where(needed[block], place, 0).astype(np.int32)

        parents, spans = (
            a.reshape(-1, self.lanes)[blocks].ravel() for a in (self.parent, self.span)
        )
        return Selection(blocks.astype(np.int32), places(parents), spans, places(slots))


def _by_site(
    tree: ContextTree, responses: np.ndarray, n_classes: int, profiles: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The cases by leaf, profile and response, and where each site's begin."""
    keys = tree.leaf_of_case.astype(np.int64)
    if profiles is not None:
        keys = np.unique(keys * len(profiles) + profiles, return_inverse=True)[1]
    keys = keys * n_classes + responses
    cases = np.argsort(keys)
    return cases, np.flatnonzero(np.diff(keys[cases], prepend=-1))


def _sites(
    tree: ContextTree, responses: np.ndarray, n_classes: int, profiles: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """A case of each, and their total weight."""
    cases, firsts = _by_site(tree, responses, n_classes, profiles)
    if tree.weights is None:
        return cases[firsts], np.diff(firsts, append=len(cases)).astype(np.float32)
    weights = np.add.reduceat(tree.weights[cases], firsts)
    return cases[firsts], np.maximum(weights, LEAST_WEIGHT).astype(np.float32)


def mean_by_site(
    tree: ContextTree,
    responses: np.ndarray,
    n_classes: int,
    profiles: np.ndarray | None,
    values: np.ndarray,
) -> np.ndarray:
    """Of the cases' values, by their weights."""
    assert tree.weights is not None
    cases, firsts = _by_site(tree, responses, n_classes, profiles)
    weights = tree.weights[cases]
    return np.add.reduceat(weights * values[cases], firsts) / np.add.reduceat(weights, firsts)
