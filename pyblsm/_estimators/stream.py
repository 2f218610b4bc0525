"""One sequence's place in a model, for answers as its events arrive."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.covariates import CovariateFrame, match
from .._data.log import Log, check_comparable
from .._data.sequences import Sequences, read_sequences
from .._data.symbols import END, FIRST_CODE, START, UNSEEN_CODE, plain
from .._data.timestamps import Timestamps, read_timestamps
from .._questions.offers import Offer
from .._questions.predictions import as_series
from .._questions.predictor import Cursor
from .._support.messages import Name, refusal
from .base import fit_of


class Stream:
    """One sequence's place in a model. Make one with the model's ``stream``.

    A step takes the same time however long the sequence is. When the model learns on, the stream
    follows it, by reading its own past once more. A pickled stream takes its model along.

    Examples
    --------
    >>> stream = NestedSequenceModel(order=3, random_state=0).fit("abc" * 200).stream("ab")
    >>> stream.push("c") < 0.1, stream.suggest(1).index[0]
    (True, 'a')
    """

    def __init__(self, model: Any, context: Any, from_start: bool, covariates: Any) -> None:
        corpus = model._predictor().corpus
        log = corpus.context(context, model.tokens)
        if log.covariates and corpus.covariates and covariates is not None:
            raise refusal("{} is given twice, in context too. Leave one out.", Name("covariates"))
        self._model, self._from_start, self._context = model, from_start, Log(log.data, log.times)
        self._symbols: list[Any] = []  # since the context
        self._times: list[Any] = []
        self._last = (
            log.times.take([-1]) if log.times and corpus.timing and log.lengths[0] else None
        )
        # The covariates of the next event, and the columns that are not known after it.
        frame = log.covariates if corpus.covariates else None
        self._covariates = frame.frame.iloc[frame.following] if frame else covariates
        self._earlier = list(frame.earlier) if frame else []
        self._fit: Any = None
        self._place()

    def push(self, symbol: Any, time: Any = None, *, covariates: Any = None) -> float:
        """Move past one event, and return its surprise in nats.

        That is NaN for a missing symbol, and infinite for one that the model lacks. A model with
        times needs the `time`. `covariates` has one row, for this event and the later ones.
        """
        cursor, symbol = self._place(covariates), plain(symbol)
        if symbol is START or (symbol is END and END not in self._corpus.classes):
            raise ValueError(f"{symbol} is no event of this model. Leave it out.")
        code, wait, clock, stamp = self._corpus.classes.code(symbol), math.nan, math.nan, None
        if self._corpus.timing and symbol is not END:
            stamp, wait, clock = self._read_time(time)
        goes_on = cursor.can_push(code)
        self._fit, fit = None, self._fit  # so that after Ctrl-C, the past is read anew
        surprise = 0 - cursor.push(code, wait, clock)
        self._symbols.append(symbol)
        if stamp:
            self._times.append(time)
            self._last = stamp
        if code >= FIRST_CODE:
            self._seen[code - FIRST_CODE] = True
        self._fit = fit if goes_on else None
        if self._earlier:
            self._place(self._covariates.assign(**dict.fromkeys(self._earlier)))
        return math.inf if code == UNSEEN_CODE else float(surprise)

    def predict_next(self, *, covariates: Any = None) -> np.ndarray:
        """Return the next symbol's probabilities, in the order of the model's ``classes_``."""
        return self._place(covariates).row()

    def suggest(
        self, n: int = 5, *, exclude: Any = None, candidates: Any = None, covariates: Any = None
    ) -> pd.Series:
        """Return the `n` likeliest next symbols, as the model's ``suggest`` does."""
        cursor, classes = self._place(covariates), self._corpus.classes
        offer = Offer.of(classes, exclude, candidates)
        n, allowed = offer.at_most(n, len(classes)), offer.allowed
        if offer.excludes_seen:
            allowed = ~self._seen if allowed is None else allowed & ~self._seen
        numbers, chances = cursor.top(n, allowed)
        return as_series(self._classes[numbers], chances)

    def copy(self) -> "Stream":
        """Return a stream at the same place in the same model, which goes its own way."""
        return copy.copy(self)

    def __getstate__(self) -> dict[str, Any]:
        names = "_model", "_from_start", "_covariates", "_earlier"
        times = self._context.times
        own = {"_symbols": self._symbols.copy(), "_times": self._times.copy(), "_fit": None}
        # Plain values, so that a pickle names no private class.
        context = self._context.data.cells().tolist(), times and tuple(times)
        last = self._last and tuple(self._last)
        return {name: vars(self)[name] for name in names} | own | {"context": context, "last": last}

    def __setstate__(self, state: dict[str, Any]) -> None:
        (symbols, times), last = state.pop("context"), state.pop("last")
        self._context = Log(read_sequences([symbols], "items", None), times and Timestamps(*times))
        self._last = last and Timestamps(*last)
        vars(self).update(state)

    def _place(self, covariates: Any = None) -> Cursor:
        """Its cursor in the model as it is now, with any new covariates."""
        if self._symbols and self._symbols[-1] is END:
            raise ValueError("nothing follows END. Start a new stream.")
        if self._fit is not (fit := fit_of(self._model)):
            predictor, wanted = (
                self._model._predictor(),
                self._covariates if covariates is None else covariates,
            )
            self._corpus = corpus = predictor.corpus
            before = corpus.opening(self._past(), self._from_start, wanted, 1)
            self._cursor, self._classes = predictor.cursor(before), corpus.classes.to_array()
            known = before.codes[
                (before.codes >= FIRST_CODE) & (before.codes < FIRST_CODE + len(self._classes))
            ]
            self._seen = np.bincount(known - FIRST_CODE, minlength=len(self._classes)) > 0
            self._fit, self._covariates = fit, wanted
        elif covariates is not None:
            frame = CovariateFrame.of(covariates, None, np.ones(1, int), "sequence")
            self._cursor.take_values(match(frame, self._corpus.covariates))
            self._covariates = covariates
        return self._cursor

    def _past(self) -> Log:
        context, pushed = self._context, read_sequences([self._symbols], "items", None)
        data = Sequences.end_to_end([context.data, pushed])
        times = read_timestamps(self._times, str) if self._times else None
        if context.times and context.lengths[0]:
            times = context.times.then(times) if times else context.times
        whole = Log(replace(data, lengths=data.lengths.sum(keepdims=True)), times)
        return self._corpus.checked(whole, "the stream")

    def _read_time(self, time: Any) -> tuple[Timestamps, float, float]:
        """And its wait and its clock."""
        assert self._corpus.timing
        if not pd.api.types.is_scalar(time) or pd.isna(time) or time in (math.inf, -math.inf):
            raise ValueError(
                f"the model was fitted with times. Pass the event's time; got {time!r}."
            )
        stamp, wait = read_timestamps([time], lambda _: "the time"), math.nan
        if stamp.kind != (kind := self._corpus.timing.kind):
            raise ValueError(
                f"the model was fitted with {kind} as times; got {time!r}. Convert it."
            )
        if self._last:
            check_comparable(stamp, self._last, "this one")
            if not (wait := stamp.since(self._last).item()) >= 0:
                raise ValueError(
                    f"the time {time} is before the last event's, {self._last.tolist()[0]}. Push "
                    "the events in order."
                )
        clocks = stamp.clocks()
        return stamp, wait, math.nan if clocks is None else clocks.item()
