"""Progress on standard error: a bar in a terminal, and whole lines in a log."""

import contextlib
import sys
import time

from .._support.progress import Report, progress_bar
from .messages import tell

LOG_SECONDS = 10


def shown() -> contextlib.AbstractContextManager[Report]:
    return progress_bar(True) if sys.stderr.isatty() else contextlib.nullcontext(_Log())


class _Log:
    """Writes a line now and then, and at the end."""

    def __init__(self) -> None:
        self._started = self._written = time.monotonic()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if done == total or now >= self._written + LOG_SECONDS:
            steps = f"{done / total:.0%} {done}/{total}" if total else done
            tell(f"{stage}: {steps}, after {now - self._started:.0f} s")
            self._written = now
