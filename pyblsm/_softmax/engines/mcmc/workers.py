"""Where the chains run: on local threads, or on the backend that the user gave joblib."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import joblib
import numpy as np

from pyblsm._support.cluster import active_client, check_versions
from pyblsm._support.threads import Cancellation, run_tasks, thread_count

from .chain import ChainState, Plan, Segment, Target, run_segment

Workers = Callable[[Sequence[ChainState], np.ndarray], list[Segment]]
"""Runs a segment of each chain, given which iterations to store."""

LARGE_STATE = 2**20  # bytes of values, from which a state should not pass through a scheduler


def _backend() -> Any:
    return joblib.parallel.get_active_backend(prefer="threads")[0]


def is_remote() -> bool:
    return not getattr(_backend(), "supports_sharedmem", False)


@contextmanager
def workers_for(target: Target, plan: Plan, n_jobs: int | None) -> Iterator[Workers]:
    def on_threads(states: Sequence[ChainState], store: np.ndarray) -> list[Segment]:
        segments: dict[int, Segment] = {}

        def advance(chain: int, poll: Cancellation) -> None:
            segments[chain] = run_segment(target, plan, states[chain], store, poll)

        run_tasks(advance, range(len(states)), thread_count(n_jobs))
        return [segments[chain] for chain in range(len(states))]

    if not is_remote():
        yield on_threads
        return

    # Dask's workers keep what is scattered to them, so the problem need travel only once.
    client = getattr(_backend(), "client", None)
    if active_client():
        check_versions(client)
    sent = client.scatter([target], broadcast=True, hash=False)[0] if client else target
    with joblib.Parallel(n_jobs=n_jobs, batch_size=1) as parallel:

        def remotely(states: Sequence[ChainState], store: np.ndarray) -> list[Segment]:
            if client and states[0].values.nbytes >= LARGE_STATE:
                states = client.scatter(list(states), hash=False)
            return parallel(joblib.delayed(run_segment)(sent, plan, each, store) for each in states)

        yield remotely
