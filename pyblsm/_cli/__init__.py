"""The command line."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .parser import build_parser

_SAME_NAME = ("alphabet", "case", "columns", "delimiter", "encoding", "format", "tokens")
_FLAGS = {name: f"--{name}" for name in _SAME_NAME} | {
    "classes": "--alphabet",
    "max_memory": "--max-memory",
    "min_cases": "--min-cases",
    "n_jobs": "--jobs",
    "random_state": "--seed",
}


def in_flags(message: object) -> str:
    """A library message on one line, with its cures as they are typed here."""
    text = " ".join(str(message).split())
    text = text.replace("header=True", "--header").replace("header=False", "--no-header")
    text = re.sub(r"resume\((\d+)\)", r"'pyblsm resume MODEL --draws \1'", text)
    text = text.replace("summary()", "'pyblsm summary MODEL'").replace("=[...]", "=A,B,...")
    text = re.sub(r"\b(max_memory|min_cases|n_jobs|random_state)\b", lambda m: _FLAGS[m[0]], text)
    names = "|".join(_FLAGS)
    return re.sub(
        rf"(?<![\w'])({names})=(?:'([\w-]+)'|(?=(\w)?))",
        lambda m: _FLAGS[m[1]] + (f" {m[2]}" if m[2] else " " if m[3] else ""),
        text,
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"pyblsm: warning: {in_flags(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = _show_warning
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("pyblsm: interrupted", file=sys.stderr)
        return 130
    except (ValueError, TypeError, OSError, MemoryError) as error:
        message = in_flags(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}. Check the path."
        print(f"pyblsm: error: {message}", file=sys.stderr)
        return 1
    return 0
