"""Words errors and warnings for the command line: one line each, with flags for cures."""

import errno
import re
import shlex
import sys

from .._support.messages import (
    Call,
    Cluster,
    Kind,
    Mention,
    Name,
    OutOfMemoryError,
    Timed,
    Together,
    message_of,
)

_SAME_NAME = (
    "alphabet case chains columns delimiter draws encoding format header max_memory min_cases "
    "id missing order pattern prior sampler separator sheet state step thin time tokens "
    "until warmup covariates effects weights end handle_unknown steps min_count "
    "folds reference survey_weight min_order time_format where ends idle earlier group now "
    "as_of timed reach within quantiles exclude candidates learn last"
)
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _SAME_NAME.split()} | {
    "classes": "--alphabet",
    "n_jobs": "--jobs",
    "sample_weight": "--weights",
    "random_state": "--seed",
}
_CURES: dict[int | None, str] = dict.fromkeys(
    [errno.ENOSPC, errno.EFBIG, errno.EDQUOT], "Make room, or write somewhere else."
)
# Codes that a terminal obeys, or that reorder the text around them. Not tabs or line ends.
_COMMANDING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    """The text with those codes spelled out."""
    return _COMMANDING.sub(lambda code: ascii(code[0])[1:-1], text)


def in_flags(error: BaseException, model: str = "MODEL") -> str:
    """What an error or a warning says, on one line, with its cures as they are typed here."""
    text = message_of(error).reworded(lambda mention: _as_typed(mention, model))
    return " ".join(map(str.strip, text.splitlines()))


def _as_typed(mention: Mention, model: str) -> str:
    if isinstance(mention, Together):
        return " ".join(_as_typed(option, model) for option in mention.options)
    if isinstance(mention, Cluster):
        return "a Dask cluster, or a larger one, with --scheduler ADDRESS"
    if isinstance(mention, Timed):
        return "a log with times, and --timed to fit it"
    if isinstance(mention, Kind):
        return f"--model {mention.name}"
    if isinstance(mention, Call):
        draws = "" if mention.argument is None else f" --draws {mention.argument}"
        return f"'pyblsm {mention.name} {_quoted(model)}{draws}'"
    if mention.name not in _FLAGS:
        return str(mention)
    flag = _FLAGS[mention.name]
    if isinstance(mention, Name) or mention.value is ... or mention.value is True:
        return flag
    if mention.value is False:
        return flag.replace("--", "--no-")
    if mention.value == [...]:
        return f"{flag} A,B,..."
    if isinstance(mention.value, dict):
        lists = {k: v if isinstance(v, list) else [v] for k, v in mention.value.items()}
        texts = (
            f"{k}={_value_as_typed(v).removesuffix(',' * (len(v) == 1))}" for k, v in lists.items()
        )
        return " ".join(f"{flag} {_quoted(text)}" for text in texts)
    text = "tab" if mention.value == "\t" else _value_as_typed(mention.value)
    return f"{flag}{'=' if text.startswith('-') else ' '}{_quoted(text)}"


def _quoted(text: str) -> str:
    """The Windows command prompt knows only double quotes."""
    quoted = shlex.quote(text)
    if sys.platform == "win32" and quoted != text:
        return '"' + text.replace('"', '""') + '"'
    return quoted


def _value_as_typed(value: object) -> str:
    if value == ():
        return "none"
    if isinstance(value, slice):
        return f"{value.start}:{value.stop}"
    if isinstance(value, list):
        text = ",".join(str(item).replace(",", "\\,") for item in value)
        return text + "," if ":" in text and len(value) == 1 else text  # or it would be a range
    return str(value)


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}. {_CURES.get(error.errno, 'Check the path.')}"
    if isinstance(error, MemoryError) and not isinstance(error, OutOfMemoryError):
        return "out of memory. Use less data, a lower --order or a smaller --max-memory."
    return in_flags(error)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def tell(text: str) -> None:
    print(f"pyblsm: {inert(text)}", file=sys.stderr)
