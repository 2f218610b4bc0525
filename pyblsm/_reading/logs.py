"""From a recording to a log: where its sequences part, and which of them are still running."""

import difflib
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._data.covariates import CovariateFrame
from .._data.log import Closing, Log, check_comparable
from .._data.symbols import MISSING, brief, object_array
from .._data.timestamps import Timestamps, read_duration, read_timestamps
from .._support.messages import Name, Option, refusal
from .moments import as_timestamps
from .options import Options
from .recording import Recording
from .times import read_times


def as_log(found: Recording, options: Options, known: Iterable[Hashable] = ()) -> Log:
    """`known` are states that may close a case, though this log has none of them."""
    data = found.sequences
    log = Log(
        data,
        covariates=CovariateFrame.of(found.covariates, None, data.lengths, "sequence"),
        weights=found.weights,
        groups=found.groups,
        ids=object_array(found.ids or []),
        lines=found.lines,
    )
    ends = None if options.ends is None else _read_ends(options, [*data.indexed.symbols, *known])
    if options.is_timed and found.times:
        log = log.with_times(as_timestamps(found.times[0]), None)
    elif needy := options.given("idle", "now", "as_of"):
        raise needs_times(Name(needy[0]))
    idle = None
    if options.idle is not None and log.times:
        if not (idle := read_duration(options.idle, "idle", log.times.kind)):
            raise refusal("{} must be above 0, or every event would stand alone.", Name("idle"))
        log = _in_sessions(log, idle, has_ids=options.id is not None or len(log) > 1)
    if found.earlier is not None:
        frame = CovariateFrame.with_earlier(log.covariates, found.earlier, log.lengths)
        log = replace(log, covariates=frame)
    log = _with_now(log, options)
    if ends is None and idle is None:
        return log
    # Only now, so that a log that was cut short owes nothing to what came later.
    return log.closed_by(Closing(frozenset(ends or ()), idle))


def needs_times(subject: Name | str) -> ValueError:
    template = "{} needs a time for every event. Name their column in {}, without {} or {}."
    return refusal(template, subject, Option("time"), Name("step"), Name("until"))


def _read_ends(options: Options, symbols: list[Hashable]) -> set[str]:
    """As text, since a file's 3 is "3"."""
    states = {str(symbol): symbol for symbol in symbols if symbol is not MISSING}
    of_equal = {symbol: text for text, symbol in states.items()}
    wanted = options.ends if pd.api.types.is_list_like(options.ends) else [options.ends]
    ends = {of_equal.get(end, str(end)) for end in wanted}
    ends = {end.lower() for end in ends} if options.case == "lower" else ends
    for end in sorted(ends - states.keys()):
        folded = {text.casefold(): text for text in states}
        near = [folded[each] for each in difflib.get_close_matches(end.casefold(), folded)]
        cure = f"Did you mean {brief(near)}?" if near else f"Choose from {brief(list(states))}."
        raise refusal("{} has {!r}, which is no state of the log. {}", Name("ends"), end, cure)
    return ends


def _in_sessions(log: Log, idle: float, has_ids: bool) -> Log:
    """Each has its old id and then its number, from 1."""
    timing = log.timing()
    assert timing and log.times
    rounding = log.times.rounding()
    (starts,) = np.nonzero(~(timing.waits < idle - rounding))  # a first wait is NaN
    owners = np.searchsorted(log.ends, starts, "right")
    sessions = log.stretches(owners, starts, np.append(starts[1:], len(timing.waits)))
    numbers = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
    if not has_ids:
        return replace(sessions, ids=object_array(numbers.tolist()))
    ids = [
        (*old, number) if isinstance(old, tuple) else (old, number)
        for old, number in zip(sessions.names, numbers.tolist(), strict=True)
    ]
    groups = sessions.names if sessions.groups is None else sessions.groups
    return replace(sessions, ids=object_array(ids), groups=groups)


def _with_now(log: Log, options: Options) -> Log:
    if (times := log.times) is None or not options.given("ends", "idle", "now", "as_of"):
        return log
    if options.as_of is not None:
        if not len(log := log.until(_typed_time(options.as_of, "as_of", times))):
            raise refusal("{} is before the first event. Pass a later time.", Name("as_of"))
        return log
    last = times.take([times.values.argmax()])
    now = last if options.now is None else _typed_time(options.now, "now", times)
    if now.values[0] < last.values[0]:
        template = "{} is before the log's last event. For the log as it stood then, pass {}."
        raise refusal(template, Name("now"), Option("as_of"))
    return log.with_times(times, now.take(np.zeros(len(log), int)))


def _typed_time(text: str, name: str, times: Timestamps) -> Timestamps:
    """One time, of the same kind as the log's."""
    try:
        if times.kind == "dates":
            time = read_timestamps([text], str)
        else:
            time = as_timestamps(read_times(object_array([text]), None, True))
        check_comparable(time, times, name)
    except ValueError:
        example = times.take([-1]).tolist()[0]
        example = "1:05:30" if times.kind == "durations" else str(example)
        template = "the log's times are {}. Write {} likewise, as in {}."
        raise refusal(template, times.described, Name(name), Option(name, example)) from None
    return time
