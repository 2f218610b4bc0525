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
from .part import Part
from .problem import Problem
from .trunk import Trunk

# Of a worker's fair share: the largest branch of the trunk that it takes whole. Smaller ones even
# out better, but the position tree pays for each last symbol that is cut up.
_LARGEST_SYMBOL, _LARGEST_BRANCH = 1 / 2, 1 / 8
_SLACK = 1.05
_WITHOUT_ANSWER = {"refit", "step", "set_leverages", "keep_only", "take_totals"}


@contextmanager
def part_for(problem: Problem, reserve: Any, n_threads: int) -> Iterator[tuple[Problem, Any]]:
    """The whole as a `Part`, here or on the cluster, and the problem with its trunk to match."""
    if (client := cluster.active_client()) is None:
        yield problem, Part(problem, reserve, n_threads)
        return
    addresses, keys = cluster.check_versions(client), problem.keys
    cases = core.deal_cases(problem.trunk, keys, keys.places)
    owner, is_shared = divide(problem.trunk, np.array(list(map(len, cases))), len(addresses))
    problem = problem._replace(trunk=replace(problem.trunk, is_shared=is_shared))
    codes = keys.codes.astype(np.min_scalar_type(keys.n_codes))  # which travel more quickly

    def arguments(worker: int) -> tuple[Any, ...]:
        own = np.sort(np.concatenate([cases[shard] for shard in np.flatnonzero(owner == worker)]))
        return problem.take(own)._replace(is_first=not worker), codes, reserve

    workers = cluster.Workers(client, addresses[: owner.max() + 1])
    try:
        workers.start(_make_part, arguments)
        cases.clear()
        yield problem, _Everywhere(workers, [])
    finally:
        workers.close()


def _make_part(problem: Problem, codes: np.ndarray, reserve: Any, n_threads: int) -> Part:
    keys = problem.keys._replace(codes=codes.astype(np.int32))
    return Part(problem._replace(keys=keys), reserve, n_threads)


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


class _Everywhere:
    """Stands for a `Part`, or for an attribute of one. A call's answer is the sum of the parts'.

    Calls that have no answer wait for the next that has one, which saves their journeys.
    """

    def __init__(self, workers: cluster.Workers, waiting: list[cluster.Call], *path: str) -> None:
        self._workers, self._waiting, self._path = workers, waiting, path

    def __getattr__(self, name: str) -> "_Everywhere":
        return _Everywhere(self._workers, self._waiting, *self._path, name)

    def __call__(self, *arguments: Any) -> Any:
        self._waiting.append((".".join(self._path), arguments))
        if self._path[-1] in _WITHOUT_ANSWER:
            return None
        answers = self._workers.call(self._waiting)
        self._waiting.clear()
        return reduce(_add, answers)


def _add(one: Any, other: Any) -> Any:
    if isinstance(one, tuple):
        return tuple(map(_add, one, other))
    if isinstance(one, set | dict):
        return one | other
    return None if one is None else iadd(one, other)
