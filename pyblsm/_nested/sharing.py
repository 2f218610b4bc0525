"""Shares new cases among threads, each with a reader of its own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._support.threads import Cancellation, run_tasks
from .cases import Cases

_TASK_WORK = 20_000  # forks to visit, below which a thread is not worth starting
_LARGEST_CALL = 2**20  # cases


def share_out(
    work: Callable[..., None],
    new_reader: Callable[[], Any],
    cases: Cases,
    by_case: Sequence[np.ndarray | None],
    n_forks: int,
    n_threads: int,
    readers: dict[int, Any] | None = None,
) -> None:
    """Call `work` on a reader, and on parts of the cases and of the arrays. A case visits about
    `n_forks`. Any `readers` are used, and kept for the next call."""
    n, kept = len(cases.offsets), {} if readers is None else readers
    n_tasks = max(min(n_threads, n * n_forks // _TASK_WORK, n), 1)

    def do(task: int, poll: Cancellation) -> None:
        reader, end = kept.pop(task, None) or new_reader(), n * (task + 1) // n_tasks
        for start in range(n * task // n_tasks, end, _LARGEST_CALL):
            part = slice(start, min(start + _LARGEST_CALL, end))
            work(reader, cases.take(part), *(a if a is None else a[part] for a in by_case), poll)
        kept[task] = reader

    run_tasks(do, range(n_tasks), n_tasks)
