"""Stops worker threads when the thread that waits for them is interrupted."""

import threading
from concurrent.futures import CancelledError
from types import TracebackType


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
                worker.join(timeout=10)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Another process cannot see this one's flag, so it gets one that is never set.
        return Cancellation, ()
