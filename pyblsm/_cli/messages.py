"""Words errors and warnings for the command line: one line each, with flags for cures."""

import re
import shlex
import sys
from collections.abc import Iterable

_SAME_NAME = "alphabet case columns delimiter encoding format missing pattern tokens"
_RENAMED = {
    "max_memory": "--max-memory",
    "min_cases": "--min-cases",
    "n_jobs": "--jobs",
    "random_state": "--seed",
}
_FLAGS = {name: f"--{name}" for name in _SAME_NAME.split()} | _RENAMED | {"classes": "--alphabet"}
_PHRASES = {
    "header=True": "--header",
    "header=False": "--no-header",
    "save() or fit": "'pyblsm fit'",
}


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, texts))


_PYTHON = re.compile(
    rf"""(?<![\w./-])(?:
        (?P<quoted>'[^']*'(?!\w))
      | (?P<phrase>{_any_of(_PHRASES)})
      | (?P<name>{_any_of(_FLAGS)})=(?:'(?P<value>[^']*)'|(?P<list>\[\.\.\.\])|\.\.\.|(?!\w))
      | (?P<renamed>{_any_of(_RENAMED)})(?![\w/-]|\.\w)
      | resume\((?P<draws>\d+)\)
      | summary\(\)
    )""",
    re.VERBOSE,
)


def in_flags(message: object, model: str = "MODEL") -> str:
    """A library message on one line, with its cures as they are typed here."""

    def as_typed(match: re.Match[str]) -> str:
        if match["quoted"]:  # the user's own symbol or column
            return match[0]
        if match["phrase"]:
            return _PHRASES[match[0]]
        if match["renamed"]:
            return _RENAMED[match[0]]
        if match["value"] is not None:
            return f"{_FLAGS[match['name']]} {shlex.quote(match['value'])}"
        if match["name"]:
            return _FLAGS[match["name"]] + (" A,B,..." if match["list"] else "")
        if match["draws"]:
            return f"'pyblsm resume {shlex.quote(model)} --draws {match['draws']}'"
        return f"'pyblsm summary {shlex.quote(model)}'"

    text = _PYTHON.sub(as_typed, " ".join(map(str.strip, str(message).splitlines())))
    return re.sub(r"^(?=(order|chains|warmup|draws|thin) must be)", "--", text)


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}. Check the path."
    if isinstance(error, MemoryError) and not error.args:
        return "out of memory. Use less data, a lower --order or a smaller --max-memory."
    return in_flags(error)


def warn(message: object, model: str = "MODEL") -> None:
    tell(f"warning: {in_flags(message, model)}")


def tell(text: str) -> None:
    print(f"pyblsm: {text}", file=sys.stderr)
