"""Worker threads, which stop when the thread that waits for them is interrupted."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import joblib
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
PATIENCE = 10  # seconds to wait for a cancelled worker
_outer: ContextVar["Cancellation | None"] = ContextVar("outer", default=None)


class Cancellation:
    """Workers call it now and then. Once the work is cancelled, the call raises."""

    def __init__(self) -> None:
        self._cancelled, self._outer = False, _outer.get()

    def __call__(self) -> None:
        if self._outer:
            self._outer()
        if self._cancelled:
            raise CancelledError

    def cancel(self) -> None:
        self._cancelled = True


@contextmanager
def cancelled_by(cancellation: Cancellation) -> Iterator[None]:
    """It also stops the tasks that this thread runs meanwhile."""
    token = _outer.set(cancellation)
    try:
        yield
    finally:
        _outer.reset(token)


def thread_count(n_jobs: int | None) -> int:
    """As joblib counts, except that threads can be started in any process."""
    backend, configured = joblib.parallel.get_active_backend()
    n_jobs = n_jobs or configured or 1
    if n_jobs > 0:
        return n_jobs
    cores = joblib.cpu_count()
    if backend.nesting_level:
        # This is one of several jobs, as in GridSearchCV. joblib tells a process its share.
        share = os.environ.get("OMP_NUM_THREADS", "") if multiprocessing.parent_process() else ""
        cores = min(int(share), cores) if share.isdecimal() else 1
    return max(cores + 1 + n_jobs, 1)


def run_tasks(
    work: Callable[[Task, Cancellation], None], tasks: Sequence[Task], n_threads: int
) -> None:
    """Call `work` on each task, on this thread and others. None of them outlives the call."""
    cancellation, pending = Cancellation(), iter(tasks)
    errors: list[BaseException] = []

    def take_tasks() -> None:
        try:
            for task in pending:
                cancellation()
                work(task, cancellation)
        except BaseException as error:
            errors.append(error)
            cancellation.cancel()

    helpers = [threading.Thread(target=take_tasks) for _ in range(min(n_threads, len(tasks)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        take_tasks()
        for helper in helpers:
            while helper.is_alive():  # on Windows, Ctrl-C does not end an unlimited wait
                helper.join(0.1)
    except BaseException:
        cancellation.cancel()
        # A thread that Ctrl-C caught while it was starting cannot be joined yet.
        deadline = time.monotonic() + PATIENCE
        while set(helpers) & set(threading.enumerate()) and time.monotonic() < deadline:
            time.sleep(0.001)
        raise
    if errors:
        raise errors[0]


def one_blas_thread() -> AbstractContextManager[object]:
    """NumPy's own threads spin for a while after each product, on the cores that ours need."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
