"""Worker threads, which stop when the thread that waits for them is interrupted."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from types import TracebackType
from typing import TypeVar

import joblib

Task = TypeVar("Task")
PATIENCE = 10  # seconds to wait for a cancelled worker


class Cancellation:
    """Workers call it now and then. Once its ``with`` block has failed, the call raises."""

    def __init__(self) -> None:
        self._cancelled = False
        self._workers: set[threading.Thread] = set()

    def __call__(self) -> None:
        self._workers.add(threading.current_thread())
        if self._cancelled:
            raise CancelledError

    def cancel(self) -> None:
        self._cancelled = True

    def __enter__(self) -> "Cancellation":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is not None:
            self.cancel()
            for worker in self._workers.copy() - {threading.current_thread()}:
                worker.join(timeout=PATIENCE)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Another process cannot see this one's flag, so it gets one that is never set.
        return Cancellation, ()


def thread_count(n_jobs: int | None) -> int:
    with joblib.parallel_config(backend="threading"):
        return int(joblib.effective_n_jobs(n_jobs))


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
            helper.join()
    except BaseException:
        cancellation.cancel()
        # A thread that Ctrl-C caught while it was starting cannot be joined yet.
        deadline = time.monotonic() + PATIENCE
        while set(helpers) & set(threading.enumerate()) and time.monotonic() < deadline:
            time.sleep(0.001)
        raise
    if errors:
        raise errors[0]
