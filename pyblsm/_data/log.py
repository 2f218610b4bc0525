"""Sequences with all that is known of them. `Events` is its public face."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .covariates import CovariateFrame
from .passage import Timing
from .sequences import Sequences, positions_in
from .symbols import MISSING, object_array
from .timestamps import Timestamps


class Lines(NamedTuple):
    """Where the events stand in their files. It has runs, since a line may hold a genome."""

    numbers: np.ndarray  # from 1, as in `Table.lines`; 0 for a gap, which stands nowhere
    counts: np.ndarray  # of the events in each run

    def by_event(self) -> np.ndarray:
        return self.numbers.repeat(self.counts)

    def take(self, positions: np.ndarray) -> "Lines":
        runs = np.searchsorted(np.cumsum(self.counts), positions, "right")
        return Lines(self.numbers[runs], np.broadcast_to(1, len(runs)))


class Closing(NamedTuple):
    """How it shows that a sequence has ended."""

    states: frozenset[str]  # as text
    idle: float | None  # the silence that shows it too. Until then, it may or may not have ended


@dataclass(frozen=True)
class Log:
    """What is not by event is by sequence. None is not known, or else the default."""

    data: Sequences
    times: Timestamps | None = None  # by event
    ended: np.ndarray | None = None
    now: Timestamps | None = None
    covariates: CovariateFrame | None = None
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None
    ids: np.ndarray | None = None  # of objects
    lines: Lines | None = None
    closing: Closing | None = None
    is_fold: bool = False  # a part of data whose shape has been checked

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def lengths(self) -> np.ndarray:
        return self.data.lengths

    @property
    def ends(self) -> np.ndarray:
        return np.cumsum(self.lengths)

    @property
    def has_ended(self) -> np.ndarray:
        return np.ones(len(self), bool) if self.ended is None else self.ended

    @property
    def names(self) -> np.ndarray:
        """The ids, or else the sequences' numbers."""
        return np.arange(len(self)) if self.ids is None else self.ids

    def index(self) -> pd.Index:
        return pd.Index(self.names.tolist(), name="id", tupleize_cols=False)

    def name(self, sequence: int) -> str:
        return f"sequence {sequence if self.ids is None else self.ids[sequence]!r}"

    def place(self, position: int) -> str:
        """Of an event, for a message."""
        sequence = int(np.searchsorted(self.ends, position, "right"))
        step = position - self.ends[sequence] + self.lengths[sequence] + 1
        return f"event {step} of {self.name(sequence)}"

    def take(self, sequences: np.ndarray) -> "Log":
        """By their numbers."""
        ends = self.ends[sequences]
        taken = self.stretches(sequences, ends - self.lengths[sequences], ends)
        indexed = replace(taken.data.indexed, declared=self.data.indexed.declared)
        return replace(taken, data=replace(taken.data, indexed=indexed))

    def stretches(self, sequences: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> "Log":
        """One of each of these sequences, counted from the start of all the data. One that stops
        early has not ended, and was not looked at `now`."""
        positions, is_whole = positions_in(starts, ends), ends == self.ends[sequences]
        ended = self.has_ended[sequences] & is_whole
        now = self.now and self.now.take(sequences)
        if now and not is_whole.all():
            nothing = np.nan if now.kind == "numbers" else np.array("NaT", now.values.dtype)
            now = now._replace(values=np.where(is_whole, now.values, nothing))
        return Log(
            self.data.stretches(starts, ends),
            self.times and self.times.take(positions),
            None if self.ended is None and ended.all() else ended,
            now,
            self.covariates and self.covariates.stretches(sequences, starts, ends, is_whole),
            None if self.weights is None else self.weights[sequences],
            None if self.groups is None else self.groups[sequences],
            object_array(self.names[sequences].tolist()),
            self.lines and self.lines.take(positions),
            self.closing,
            self.is_fold,
        )

    def closed(self) -> "Log":
        """With END after each sequence that has ended."""
        return self._extended(self.data.closed(self.has_ended), self.has_ended)

    def asking_next(self) -> "Log":
        """With a missing symbol after each sequence, whose prediction is of what comes next."""
        everywhere = np.ones(len(self), bool)
        asked = self._extended(self.data.followed_by(MISSING, everywhere), everywhere)
        return replace(asked, ended=~everywhere, now=None)

    def _extended(self, data: Sequences, where: np.ndarray) -> "Log":
        """What is added has the time of the event before it. No prediction uses that."""
        times, ends = self.times, self.ends[where]
        if times and len(times.values):
            earlier = np.where(self.lengths[where] > 0, ends - 1, 0)
            times = times.take(np.insert(np.arange(len(times.values)), ends, earlier))
        else:
            times = None
        covariates = self.covariates and self.covariates.extended(self.lengths, where)
        return replace(self, data=data, times=times, covariates=covariates, lines=None)

    def silences(self) -> np.ndarray:
        """By sequence: the time from its last event until `now`, or NaN."""
        silences = np.full(len(self), np.nan)
        if self.now and self.times:
            (some,) = np.nonzero((self.lengths > 0) & ~pd.isna(self.now.values))
            silences[some] = self.now.take(some).since(self.times.take(self.ends[some] - 1))
        return silences

    def timing(self) -> Timing | None:
        if (times := self.times) is None:
            return None
        waits = np.full(len(times.values), np.nan)
        waits[1:] = times.take(np.s_[1:]).since(times.take(np.s_[:-1]))
        waits[(self.ends - self.lengths)[self.lengths > 0]] = np.nan
        return Timing(times.kind, waits, times.clocks(), times.rounding())

    def with_times(self, times: Timestamps, now: Timestamps | None) -> "Log":
        """Refuses any that could not have been."""
        log, values = replace(self, times=times, now=now), times.values
        if len(wrong := np.flatnonzero(~np.isfinite(values))):
            raise ValueError(
                f"the time of {log.place(wrong[0])} is missing or infinite. Fill it in, or leave "
                "the event out."
            )
        falls = np.append(False, values[1:] < values[:-1])
        falls[(self.ends - self.lengths)[self.lengths > 0]] = False
        if len(wrong := np.flatnonzero(falls)):
            earlier, later = times.take([wrong[0] - 1, wrong[0]]).tolist()
            raise ValueError(
                f"the times fall at {log.place(wrong[0])}, from {earlier} to {later}. Sort each "
                "sequence by time, oldest first."
            )
        if values.dtype.kind == "f" and (abs(values) > 1e100).any():
            raise ValueError(f"the time of {log.place(int(abs(values).argmax()))} is beyond 1e100.")
        if now:
            check_comparable(now, times, "now")
        silences = log.silences()
        if len(wrong := np.flatnonzero((silences < 0) | (silences > 1e100))):
            raise ValueError(
                f"now is {'before' if silences[wrong[0]] < 0 else 'far beyond'} the last event of "
                f"{log.name(wrong[0])}. Correct it, or use until(time) for the log as it stood."
            )
        return log

    def until(self, time: Timestamps) -> "Log":
        """Without the later events, and the sequences that had not begun."""
        assert self.times
        check_comparable(time, self.times, "the time")
        n_early = np.append(0, np.cumsum(self.times.values <= time.values[0]))
        starts = self.ends - self.lengths
        counts = n_early[self.ends] - n_early[starts]
        (begun,) = np.nonzero(counts)
        cut = self.stretches(begun, starts[begun], (starts + counts)[begun])
        now: Any = time.take(np.zeros(len(begun), int))
        if cut.now:  # nothing is known of the time after a sequence was last looked at
            is_earlier = cut.now.values < now.values
            now = now.then(cut.now).take(np.arange(len(begun)) + len(begun) * is_earlier)
        cut = replace(cut, ended=cut.has_ended, now=now)
        return cut.closed_by(self.closing) if self.closing else cut

    def closed_by(self, closing: Closing) -> "Log":
        """With `ended` as it shows at `now`."""
        ended, indexed = self.silences() >= (closing.idle or np.inf), self.data.indexed
        closes = np.array([str(symbol) in closing.states for symbol in indexed.symbols], bool)
        (some,) = np.nonzero(self.lengths)
        ended[some] |= closes[indexed.index[self.ends[some] - 1]]
        return replace(self, ended=ended, closing=closing)

    @property
    def shows_endings(self) -> bool:
        """Whether a sequence that was running at `now` is sure to have another event."""
        return not (self.closing and self.closing.idle)


def check_comparable(other: Timestamps, times: Timestamps, name: str) -> None:
    if len(times.values) and other.described != times.described:
        raise ValueError(
            f"the events' times are {times.described}, but {name} is given in "
            f"{other.described}. Make them alike."
        )
