"""How much memory this process may use."""

import contextlib
import ctypes
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

SYSTEM = Path("/")  # where /proc and /sys are, if there are such
UNKNOWN = 2**46


def machine_memory() -> int:
    """The least of what the machine has, what its container allows, and what `ulimit` leaves."""
    return min([*_installed(), *_container_limits(), *_process_limits()], default=UNKNOWN)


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


def _process_limits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    pages = _text(SYSTEM / "proc/self/statm").split() or ["0"] * 6
    for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - int(used) * mmap.PAGESIZE, 0)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
