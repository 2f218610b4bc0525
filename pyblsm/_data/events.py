"""The public class for sequences with all that is known of them, and the door for any input."""

from collections.abc import Iterator, Sized
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.messages import Name, refusal
from .columns import as_frame
from .covariates import CovariateFrame
from .log import Log
from .sequences import Sequences, cut, read_sequences
from .symbols import Alphabet, as_list, object_array
from .timestamps import Place, Timestamps, read_timestamps
from .weights import check_aligned, read_weights


class Events:
    """Sequences with all that is known about them. Every method that takes sequences takes one.

    ``events[...]`` takes some of the sequences, by slice, positions or mask.

    Parameters
    ----------
    sequences
        In any shape that ``fit`` takes.
    times : optional
        Shaped like `sequences`: numbers, durations, or dates and times. They never fall within a
        sequence. Results are in the numbers' own unit, or else in seconds.
    ended : array of bool, optional
        A sequence that has not ended is still running, and has no :data:`pyblsm.END`. By default
        all have ended.
    now : optional
        When the running sequences were last looked at: one time, or one for each. Nothing happened
        between their last event and then.
    covariates, weights : optional
        As `covariates` and `sample_weight` in ``fit``.
    groups : array, optional
        Whose each sequence is, where a bird or a patient has several.
    ids : array, optional
        The sequences' names in tables and messages. By default, 0, 1, ...

    Examples
    --------
    >>> events = Events([["open", "pay"], ["open", "remind", "pay"]], [[0, 3], [1, 15, 16]])
    >>> then = events.until(10)
    >>> then.sequences, then.ended.tolist()
    ([['open', 'pay'], ['open']], [True, False])
    """

    def __init__(
        self,
        sequences: Any,
        times: Any = None,
        *,
        ended: Any = None,
        now: Any = None,
        covariates: Any = None,
        weights: Any = None,
        groups: Any = None,
        ids: Any = None,
    ) -> None:
        if isinstance(sequences, Events):
            raise TypeError("sequences is an Events already. Pass its sequences and times.")
        data = _read_symbols(sequences, times, [ended, weights, groups, ids])
        n = len(data.lengths)
        log = Log(
            data,
            ended=None if ended is None else _read_ended(ended, sequences, n),
            covariates=CovariateFrame.of(covariates, sequences, data.lengths, "sequence"),
            weights=read_weights(weights, sequences, n, "sequence", "weights"),
            groups=None if groups is None else read_labels(groups, sequences, n, "groups"),
            ids=None if ids is None else read_labels(ids, sequences, n, "ids"),
        )
        if times is not None:
            check_aligned(times, sequences, "times")
            log = log.with_times(_read_times(times, log), _read_now(now, sequences, log))
        elif now is not None:
            raise ValueError("now needs the events' times. Pass times too, or leave now out.")
        self._log = log

    @property
    def sequences(self) -> list[list[Any]]:
        """Each as a list of symbols, with None where one is missing."""
        return self._log.data.tolist()

    @property
    def times(self) -> list[list[Any]] | None:
        """Shaped like `sequences`."""
        times = self._log.times
        return times and cut(object_array(times.tolist()), self._log.lengths)

    @property
    def lines(self) -> list[list[int]] | None:
        """The events' rows in their file, shaped like `sequences`."""
        lines = self._log.lines
        return lines and cut(lines.by_event(), self._log.lengths)

    @property
    def ended(self) -> np.ndarray:
        """By sequence. ``events[~events.ended]`` are those still running."""
        return self._log.has_ended.copy()

    @property
    def now(self) -> Any:
        """One time if all the sequences have the same, else a list, or None."""
        if (now := self._log.now) is None:
            return None
        return now.take([0]).tolist()[0] if len(np.unique(now.values)) == 1 else now.tolist()

    @property
    def ids(self) -> list[Any]:
        """By sequence."""
        return self._log.names.tolist()

    @property
    def groups(self) -> list[Any] | None:
        """By sequence."""
        return None if self._log.groups is None else self._log.groups.tolist()

    @property
    def weights(self) -> np.ndarray | None:
        """By sequence."""
        return None if self._log.weights is None else self._log.weights.copy()

    @property
    def covariates(self) -> pd.DataFrame | None:
        """With a row for each sequence, or for each symbol."""
        return self._log.covariates.as_given() if self._log.covariates else None

    @property
    def shape(self) -> tuple[int]:
        """The number of sequences. scikit-learn takes parts of whatever has a shape."""
        return (len(self),)

    def until(self, time: Any) -> "Events":
        """Return the log as it stood at `time`, for an honest back-test.

        Later events are left out, and so are sequences that had not begun. Those that were cut
        short are still running, and `now` is `time`.
        """
        if self._log.times is None:
            raise ValueError("until needs the events' times. Pass times to Events.")
        if pd.api.types.is_list_like(time) or pd.isna(time):
            raise ValueError(f"until takes one time; got {time!r}.")
        return as_events(self._log.until(read_timestamps([time], lambda _: "the time")))

    def __len__(self) -> int:
        return len(self._log)

    def __iter__(self) -> Iterator["Events"]:
        return (self[number] for number in range(len(self)))

    def __getitem__(self, key: Any) -> "Events":
        if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:  # scikit-learn's way
            key = key[0]
        if not isinstance(key, slice):
            key = np.asarray(key, None if np.size(key) else int)
            if key.ndim > 1 or key.dtype.kind not in "biu":
                raise IndexError("take sequences by a slice, by their positions or by a mask.")
        return as_events(self._log.take(np.atleast_1d(np.arange(len(self))[key])))

    def __repr__(self) -> str:
        log = self._log
        n_running, timed = np.count_nonzero(~log.has_ended), ", with times" * bool(log.times)
        running = f" ({n_running:,} running)" if n_running else ""
        return f"<Events: {len(log):,} sequences{running} of {log.lengths.sum():,} events{timed}>"


def as_events(log: Log) -> Events:
    events = Events.__new__(Events)
    vars(events)["_log"] = log
    return events


def log_of(events: Events) -> Log:
    return vars(events)["_log"]


def read_log(
    given: Any,
    tokens: str | None,
    alphabet: Alphabet | None,
    covariates: Any = None,
    sample_weight: Any = None,
) -> Log:
    """Sequences in any shape, with the arguments that came beside them."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], Events):
        raise TypeError("got a list of Events. Pass one Events, such as events[[0, 3]].")
    log = log_of(given) if isinstance(given, Events) else None
    log = Log(read_sequences(given, tokens, alphabet)) if log is None else log
    for name, own, beside in (
        ("covariates", log.covariates, covariates),
        ("sample_weight", log.weights, sample_weight),
    ):
        if own is not None and beside is not None:
            raise refusal("{} is given twice, since the Events has it. Leave one out.", Name(name))
    if sample_weight is not None:
        log = replace(log, weights=read_weights(sample_weight, given, len(log), "sequence"))
    frame = CovariateFrame.of(covariates, given, log.lengths, "sequence")
    return replace(log, covariates=frame or log.covariates)


def _read_symbols(sequences: Any, times: Any, by_sequence: list[Any]) -> Sequences:
    """The other arguments show whether a flat list of strings is one sequence."""
    if not isinstance(sequences, Sized) and np.iterable(sequences):
        sequences = list(sequences)
    sizes = [len(each) for each in by_sequence if pd.api.types.is_list_like(each)]
    if pd.api.types.is_list_like(times) and isinstance(times, Sized) and len(times):
        are_several = _is_nested(times)
    elif sizes:
        are_several = sizes[0] > 1
    else:
        try:
            return read_sequences(sequences, None, None)
        except ValueError as error:
            if "tokens=" not in str(error):
                raise
            cause = str(error).partition("ambiguous")[0]
            raise ValueError(f"{cause}ambiguous. Pass a list of lists of symbols.") from None
    return read_sequences(sequences, "characters" if are_several else "items", None)


def _is_nested(times: Any) -> bool:
    is_table = hasattr(times, "columns") or getattr(times, "ndim", 1) == 2
    return is_table or pd.api.types.is_list_like(next(iter(times), None))


def _read_times(times: Any, log: Log) -> Timestamps:
    if not (pd.api.types.is_list_like(times) and isinstance(times, Sized)):
        raise TypeError(f"times must be shaped like the sequences; got {type(times).__name__}.")
    place: Place = lambda position: f"the time of {log.place(position)}"  # noqa: E731
    times = as_frame(times).to_numpy() if hasattr(times, "columns") else times
    if getattr(times, "ndim", 1) == 2 and len(times) == len(log):
        _check_lengths(np.minimum(times.shape[1], log.lengths), log)
        return read_timestamps(times[np.arange(times.shape[1]) < log.lengths[:, None]], place)
    parts = list(times) if _is_nested(times) or not (len(times) or len(log)) else [times]
    if len(parts) != len(log) or not all(map(pd.api.types.is_list_like, parts)):
        raise ValueError(f"times must have a list for each of the {len(log):,} sequences.")
    _check_lengths(np.array([len(each) for each in parts], int), log)
    dtypes = {getattr(each, "dtype", None) for each in parts if len(each)}
    if len(parts) == 1:
        return read_timestamps(parts[0], place)
    if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype):
        return read_timestamps(np.ma.concatenate([each for each in parts if len(each)]), place)
    return read_timestamps([time for each in parts for time in as_list(each)], place)


def _check_lengths(found: np.ndarray, log: Log) -> None:
    for wrong in np.flatnonzero(found != log.lengths).tolist():
        raise ValueError(
            f"{log.name(wrong)} has {log.lengths[wrong]:,} symbols and {found[wrong]:,} times. "
            "Give each symbol a time."
        )


def _read_now(now: Any, sequences: Any, log: Log) -> Timestamps | None:
    if now is None:
        return None
    if not pd.api.types.is_list_like(now):
        found = read_timestamps([now], lambda _: "now").take(np.zeros(len(log), int))
    else:
        _check_one_each(now, sequences, len(log), "now")
        found = read_timestamps(now, lambda sequence: f"now, for {log.name(sequence)},")
    return None if pd.isna(found.values).all() else found


def _read_ended(ended: Any, sequences: Any, n: int) -> np.ndarray:
    if pd.api.types.is_list_like(ended):
        _check_one_each(ended, sequences, n, "ended")
    values = object_array(as_list(ended) if pd.api.types.is_list_like(ended) else [ended] * n)
    if len(wrong := np.flatnonzero([pd.isna(each) or each not in (0, 1) for each in values])):
        raise ValueError(f"ended is {values[wrong[0]]!r} for one sequence. Make it True or False.")
    return values.astype(bool)


def read_labels(labels: Any, sequences: Any, n: int, name: str) -> np.ndarray:
    _check_one_each(labels, sequences, n, name)
    values = object_array(as_list(labels))
    if len(wrong := np.flatnonzero(pd.isna(values))):
        raise ValueError(f"{name} is missing for sequence {wrong[0]}. Fill it in.")
    return values


def _check_one_each(given: Any, sequences: Any, n: int, name: str) -> None:
    is_flat = pd.api.types.is_list_like(given, allow_sets=False) and getattr(given, "ndim", 1) == 1
    if not (is_flat and isinstance(given, Sized) and len(given) == n):
        raise ValueError(f"{name} must have one entry for each of the {n:,} sequences.")
    check_aligned(given, sequences, name)
