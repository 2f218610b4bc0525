"""How much memory this process may use."""

import contextlib
import ctypes
import gc
import mmap
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

SYSTEM = Path("/")  # where /proc and /sys are, if there are such
UNKNOWN = 2**46
_THREADS_SPACE = 2**27  # of addresses, which a thread's stack and heap take up without using
_allowed: ContextVar[int | None] = ContextVar("allowed", default=None)


def machine_memory() -> int:
    """What is left to this process by the machine, its container, `limited_to` and `ulimit`."""
    pages = _text(SYSTEM / "proc/self/statm").split() or ["0"] * 6
    space, resident, *_, data = (int(count) * mmap.PAGESIZE for count in pages[:6])
    totals = [*_installed(), *_container_limits(), _allowed.get() or UNKNOWN]
    return max(min([min(totals) - resident, *_process_limits(space, data)]), 0)


@contextlib.contextmanager
def limited_to(n_bytes: int | None) -> Iterator[None]:
    token = _allowed.set(n_bytes)
    try:
        yield
    finally:
        _allowed.reset(token)


def give_back() -> None:
    """Return to the system what has been freed, which glibc would otherwise keep."""
    gc.collect()
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _installed() -> Iterator[int]:
    if sys.platform == "win32":
        # A MEMORYSTATUSEX, as 64-bit words: its own size, the memory in all, and six more.
        status = (ctypes.c_ulonglong * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[1]
    else:
        with contextlib.suppress(AttributeError, ValueError, OSError):
            yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _container_limits() -> Iterator[int]:
    """Of the process's control group and those above it, in either version of their layout."""
    for line in _text(SYSTEM / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        inner = Path(group.lstrip("/"))
        for folder in (inner, *inner.parents):
            limit = _text(SYSTEM / "sys/fs/cgroup" / controllers / folder / name).strip()
            if limit.isdecimal():
                yield int(limit)


def _process_limits(space: int, data: int) -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, used in ((resource.RLIMIT_AS, space + _THREADS_SPACE), (resource.RLIMIT_DATA, data)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - used


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
