"""Progress on standard error: a bar in a terminal, and whole lines in a log."""

import contextlib
import io
import re
import sys
import time
from typing import TextIO

LOG_SECONDS = 10


def shown() -> contextlib.AbstractContextManager[object]:
    if sys.stderr.isatty():
        return contextlib.nullcontext()
    return contextlib.redirect_stderr(_Log(sys.stderr))


class _Log(io.StringIO):
    """Turns some of a bar's redrawings, and its last, into lines. Other text passes through."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._latest = ""
        self._due = time.monotonic() + LOG_SECONDS

    def write(self, text: str) -> int:
        if text.startswith("\r"):
            self._latest = " ".join(re.sub(r"\|.*\|", "", text).split())
            if time.monotonic() >= self._due:
                self._write_latest()
        elif text == "\n" and self._latest:  # the bar is closing
            self._write_latest()
            self._latest = ""
        else:
            self._stream.write(text)
        return len(text)

    def _write_latest(self) -> None:
        print(f"pyblsm: {self._latest}", file=self._stream, flush=True)
        self._due = time.monotonic() + LOG_SECONDS
