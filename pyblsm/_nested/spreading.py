"""Spreads a problem's cases over a cluster's workers, whose parts then act as one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from .._core import forest as core
from .._support import cluster
from .cases import Keys
from .part import Call, Each, Part
from .problem import Problem
from .trunk import Trunk

# Of a worker's fair share: the largest branch of the trunk that it takes whole. Smaller ones even
# out better, but the other trees pay for each last symbol that is cut up.
_LARGEST_SYMBOL, _LARGEST_BRANCH = 1 / 2, 1 / 8
_SLACK = 1.05


@contextmanager
def parts_for(problem: Problem, keys: Keys, n_threads: int) -> Iterator[tuple[Problem, Each[Part]]]:
    """The problem's parts, here or on the cluster, and the problem with its trunk to match."""
    if (client := cluster.active_client()) is None:
        part = Part(problem, n_threads)
        try:
            yield problem, Each(part)
        finally:
            part.drop_choices()
            part.shares.clear()
        return
    addresses = cluster.check_versions(client)
    cases = core.deal_cases(problem.trunk, keys, keys.offsets)
    owner, is_shared = divide(problem.trunk, np.array(list(map(len, cases))), len(addresses))
    problem = problem._replace(trunk=replace(problem.trunk, is_shared=is_shared))
    narrow = _with_codes_as(problem, np.min_scalar_type(keys.n_codes))  # which travel more quickly

    def arguments(worker: int) -> tuple[Problem]:
        own = np.sort(np.concatenate([cases[shard] for shard in np.flatnonzero(owner == worker)]))
        return (narrow.take(own)._replace(is_first=not worker),)

    workers = cluster.Workers(client, addresses[: owner.max() + 1])
    try:
        workers.start(_make_part, arguments)
        cases.clear()
        yield problem, Each(_SpreadParts(workers))
    finally:
        workers.close()


def _with_codes_as(problem: Problem, dtype: Any) -> Problem:
    return problem._replace(cases=problem.cases._replace(codes=problem.cases.codes.astype(dtype)))


def _make_part(problem: Problem, n_threads: int) -> Part:
    return Part(_with_codes_as(problem, np.int32), n_threads)


def divide(trunk: Trunk, sizes: np.ndarray, n_workers: int) -> tuple[np.ndarray, np.ndarray]:
    """Each shard's worker, and which of the trunk's nodes lie above several workers' shards.

    Only those nodes' messages travel. They are few, however many cases there are.
    """
    below, fair = np.bincount(trunk.node_of_shard, sizes, len(trunk.route)), sizes.sum() / n_workers
    for node in range(len(below) - 1, 0, -1):
        below[trunk.parent[node]] += below[node]
    is_shared = trunk.order == 0
    while True:
        for node in np.flatnonzero((trunk.order > 1) & (below > _LARGEST_BRANCH * fair)).tolist():
            is_shared[node] |= is_shared[trunk.parent[node]]
        (branches,) = np.nonzero(~is_shared & is_shared[trunk.parent])
        (shards,) = np.nonzero(is_shared[trunk.node_of_shard])
        pieces, loads = np.append(below[branches], sizes[shards]), np.zeros(n_workers)
        worker_of_piece = np.zeros(len(pieces), int)
        for piece in np.argsort(-pieces, kind="stable")[: np.count_nonzero(pieces)]:
            worker_of_piece[piece] = worker = loads.argmin()
            loads[worker] += pieces[piece]
        largest = below[branches].max(initial=0)
        is_uneven = loads.max() > _SLACK * fair and largest > _LARGEST_BRANCH * fair
        if n_workers == 1 or not (is_uneven or largest > _LARGEST_SYMBOL * fair):
            break
        is_shared[branches[below[branches].argmax()]] = True
    worker_of_node = np.full(len(below), -1)
    worker_of_node[branches] = worker_of_piece[: len(branches)]
    for node in np.flatnonzero(~is_shared & (worker_of_node < 0)).tolist():
        worker_of_node[node] = worker_of_node[trunk.parent[node]]
    owner = worker_of_node[trunk.node_of_shard]
    owner[shards] = worker_of_piece[len(branches) :]
    return owner, is_shared


class _SpreadParts:
    """Stands in for a `Part`. A call's answer is the sum of the workers'."""

    def __init__(self, workers: cluster.Workers) -> None:
        self._workers, self._waiting = workers, list[Call]()

    def run(self, call: Call, needs_answer: bool) -> Any:
        self._waiting.append(call)
        if not needs_answer:
            return None
        calls, self._waiting = self._waiting, []
        return reduce(_add, self._workers.call(calls))


def _add(one: Any, other: Any) -> Any:
    if isinstance(one, tuple):
        return tuple(map(_add, one, other))
    if isinstance(one, dict):
        return one | other
    return None if one is None else iadd(one, other)
