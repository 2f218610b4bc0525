"""The command line."""

import errno
import io
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import import_module

from . import messages
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, MemoryError) as error:
        if _is_broken_pipe(error):  # the reader has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        messages.tell(f"error: {messages.explain(error)}")
        return 1
    return status


def _is_broken_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EINVAL, errno.EPIPE)
    return isinstance(error, BrokenPipeError)


def _run(argv: Sequence[str] | None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit as stop:  # argparse has printed the help, the version or its complaint
        return int(stop.code or 0)
    model = getattr(arguments, "model", None) or getattr(arguments, "output", "MODEL")
    command = _import_command(*arguments.command)
    from .paths import expanded

    if isinstance(getattr(arguments, "data", None), list):
        arguments.data = expanded(arguments.data)

    def show(warning: Warning | str, *_: object, **__: object) -> None:
        messages.warn(warning if isinstance(warning, str) else messages.in_flags(warning, model))

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        command(arguments)
    return 0


def _import_command(module: str, name: str) -> Callable[[Namespace], None]:
    """This takes a while. Compiled libraries turn Ctrl-C into errors of their own, so it exits."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    takes_over = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if takes_over:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    try:
        return getattr(import_module(f".{module}", __name__), name)
    finally:
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)
