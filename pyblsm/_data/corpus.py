"""Training sequences as codes, and the reading of new ones to match. Both models share this."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.limits import MAX_CASES
from .._support.messages import Name, Option, Timed, refusal
from .._support.parameters import check_choice, check_integer
from .._support.warnings import warn
from .covariates import Covariate, CovariateFrame, match
from .events import read_log
from .extras import Extras
from .labels import history_label, unmistakable
from .log import Log, check_comparable
from .passage import Passage, Timing
from .symbols import (
    END,
    FIRST_CODE,
    MISSING,
    OTHER,
    UNSEEN_CODE,
    Alphabet,
    Indexed,
    Marker,
    brief,
    settle_classes,
    warn_if_mostly_distinct,
)
from .timestamps import Timestamps
from .units import Units, group_keys, number_groups
from .weights import within_range

_COVARIATES = Name("covariates")


class Unfinished(NamedTuple):
    """The running sequences that were looked at after their last event. Each has one more case,
    of which only the least wait is known. A fit draws its symbol and its wait."""

    sequences: np.ndarray
    silences: np.ndarray
    weights: np.ndarray | None
    values: list[np.ndarray]  # each covariate's
    codes: np.ndarray
    waits: np.ndarray


@dataclass(frozen=True)
class Corpus:
    classes: Alphabet
    codes: np.ndarray  # of all the sequences, end to end. Each symbol but a missing one is a case
    lengths: np.ndarray
    is_text: bool
    column_names: list[str]
    weights: np.ndarray | None = None  # by case, all above 0
    copies: np.ndarray | None = None  # by case, if the weights are a survey's
    covariates: tuple[Covariate, ...] = ()
    extended: Alphabet | None = None  # the classes, and then other symbols that a history may hold
    timing: Timing | None = None
    unfinished: Unfinished | None = None
    groups: np.ndarray | None = None  # by sequence, from `group_keys`
    # How often each has come, of the symbols that `partial_fit` has given to OTHER.
    pooled: Mapping[Hashable, float] = field(default_factory=dict)

    @classmethod
    def of(cls, sequences: Any, extras: Extras, model: Any, takes_times: bool) -> "Corpus":
        """`model` gives the parameters alphabet, tokens, end and min_count."""
        end, min_count = model.end, check_integer("min_count", model.min_count, 1, MAX_CASES)
        check_choice("tokens", model.tokens, "items", "characters", None)
        check_choice("end", end, True, False)
        declared = None if model.alphabet is None else Alphabet.declared(model.alphabet, "alphabet")
        log = read_log(sequences, model.tokens, declared, extras.covariates, extras.sample_weight)
        log = _with_times_for(log, takes_times)
        extras = extras._replace(sample_weight=log.weights)
        weights, copies = extras.weights(sequences, len(log), "sequence")
        if weights is not None and not weights.all():
            (kept,) = np.nonzero(weights)
            log, weights = log.take(kept), weights[kept]
            copies = None if copies is None else copies[kept]
        if not log.is_fold:
            _refuse_lone_symbols(log.lengths)
            warn_if_mostly_distinct(log.data.indexed, "the sequences")
        symbols = declared and declared.symbols
        if min_count > 1:
            by_sequence = weights if copies is None else copies
            counted = None if by_sequence is None else by_sequence.repeat(log.lengths)
            symbols = _common_symbols(log.data.indexed, counted, declared, min_count)
        if end:
            listed = symbols or Alphabet.of(log.data.indexed).symbols
            symbols, log = [*(s for s in listed if s is not END), END], log.closed()
        elif END in {*log.data.indexed.symbols, *(symbols or ())}:
            template = "END is for the model to add. Leave it out, and pass {}."
            raise refusal(template, Option("end", True))
        classes, codes = settle_classes(log.data.indexed, symbols, "alphabet")
        codes += FIRST_CODE
        names = list(map(str, sequences.columns)) if isinstance(sequences, pd.DataFrame) else []
        corpus = cls(classes, codes, log.lengths, isinstance(sequences, str), names)
        return with_extras(replace(corpus, timing=log.timing()), log, weights, copies)

    @property
    def responses(self) -> np.ndarray:
        """The class number of each case."""
        return self.codes[self.codes >= FIRST_CODE] - FIRST_CODE

    @property
    def n_cases(self) -> int:
        return int(np.count_nonzero(self.codes >= FIRST_CODE))

    @property
    def whole(self) -> Passage:
        return Passage(self.codes, self.lengths, timing=self.timing)

    def units(self) -> Units:
        sequence = np.arange(len(self.lengths), dtype=np.int32).repeat(self.lengths)
        sequence, groups = sequence[self.codes >= FIRST_CODE], number_groups(self.groups)
        return Units.of_sequences(sequence, self.weights, self.copies, groups)

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        named = [unmistakable(symbol, self.classes) for symbol in pattern]
        return history_label(named, self.classes.is_characters())

    # New data

    def read(
        self, sequences: Any, tokens: str | None, covariates: Any = None, sample_weight: Any = None
    ) -> Log:
        if hasattr(sequences, "columns"):
            # Other columns, such as later months, are fine. The same ones out of order are not.
            given, fitted = list(map(str, sequences.columns)), self.column_names
            shared = set(given) & set(fitted)
            if [name for name in given if name in shared] != [n for n in fitted if n in shared]:
                raise ValueError(
                    "The feature names must be in the same order as they were in fit, since the "
                    f"columns are the order of time. Reorder them to start with {fitted[:3]}."
                )
        log = read_log(sequences, tokens, self.classes, covariates, sample_weight)
        return self.checked(log, "the data")

    def closed(self, log: Log) -> Log:
        """With a symbol for each case."""
        return log.closed() if self.classes.has_end else log

    def context(self, context: Any, tokens: str | None) -> Log:
        """One sequence, which is empty if there is no context."""
        # A list of characters is never several.
        tokens = "items" if tokens == "items" else None
        log = read_log([] if context is None else context, tokens, self.classes)
        if len(log) > 1:
            raise ValueError(f"context must be one sequence, not {len(log)}.")
        if END in set(log.data.indexed.symbols):
            raise ValueError("nothing follows END. Leave it out of context.")
        self._warn_unless_known(log.data.indexed.symbols)
        return self.checked(log, "the context") if len(log) else self.context(None, None)

    def passage(
        self, log: Log, context: Log, from_start: bool, with_values: bool = True
    ) -> Passage:
        """The context, and then a case for each of the log's symbols."""
        check_choice("from_start", from_start, True, False)
        n_context = int(context.lengths[0])
        if n_context and len(log) != 1:
            raise ValueError(
                f"context comes before a single sequence, but there are {len(log)}. "
                "Pass them one at a time."
            )
        codes = np.append(self._encode(context), self._encode(log))
        values = match(log.covariates, self.covariates) if with_values else ()
        timing = self._timing(context, log)
        return Passage(codes, log.lengths + n_context, n_context, bool(from_start), values, timing)

    def opening(self, context: Log, from_start: bool, covariates: Any, n: int) -> Passage:
        """The context and one unknown symbol, but with the covariates' values for the next `n`."""
        check_choice("from_start", from_start, True, False)
        if context.covariates and self.covariates:
            if covariates is not None:
                raise refusal("{} is given twice, in context too. Leave one out.", _COVARIATES)
            values = [each[0, np.arange(n).clip(max=1)] for each in self.values_after(context)]
        else:
            frame = CovariateFrame.of(covariates, None, np.array([n]), "sequence")
            values = match(frame, self.covariates)
        codes = np.append(self._encode(context), np.int32(UNSEEN_CODE))
        timing = self.timing and self._timing(context, self.context(None, None).asking_next())
        return Passage(codes, context.lengths + 1, len(codes) - 1, bool(from_start), values, timing)

    def values_after(self, log: Log) -> list[np.ndarray]:
        """For each covariate, sequences x 2: its values at the next step, and at all later ones.
        What describes an event is not known of those to come."""
        frame, everywhere = log.covariates, np.ones(len(log), bool)
        frame = frame and frame.extended(log.lengths, everywhere)[np.cumsum(log.lengths + 1) - 1]
        found = []
        for values, each in zip(match(frame, self.covariates), self.covariates, strict=True):
            blank = np.nan if each.levels is None else MISSING.value - FIRST_CODE
            later = np.full_like(values, blank) if frame and each.name in frame.earlier else values
            found.append(np.column_stack([values, later]))
        return found

    def _warn_unless_known(self, context: list[Hashable]) -> None:
        """New words are to be expected with OTHER, unless they are known ones of another type."""
        symbols = [s for s in context if not isinstance(s, Marker)]
        known = self.extended or self.classes
        if not symbols or any(symbol in known for symbol in symbols):
            return
        if not known.has_other or set(map(str, symbols)) & set(map(str, known.symbols)):
            warn(
                f"the model knows no symbol of the context ({brief(symbols, 3)}), so it is "
                f"ignored. Check their type and spelling against {brief(known.symbols, 3)}."
            )

    def _encode(self, log: Log) -> np.ndarray:
        return (self.extended or self.classes).encode(log.data.indexed)

    def _timing(self, context: Log, log: Log) -> Timing | None:
        """Of the context and then the log."""
        if self.timing is None:
            return None
        parts = [each.times for each in (context, log) if each.times and each.lengths.any()]
        if not parts:  # so there are no events
            return Timing(self.timing.kind, np.full(log.lengths.sum(), np.nan), None)
        if len(parts) == 2:
            check_comparable(parts[0], parts[1], "the context")
        elif log.times is None and log.lengths.any():  # only END or a question follows the context
            parts.append(parts[0].take([-1]))
        whole = replace(log, data=replace(log.data, lengths=log.lengths + context.lengths.sum()))
        return whole.with_times(reduce(Timestamps.then, parts), None).timing()

    def checked(self, log: Log, name: str) -> Log:
        """It must have times if the training data had, and of the same kind."""
        if self.timing is None or not log.lengths.any():
            return log
        if log.times is None:
            template = "the model was fitted with times, but {} of {} has none. Pass {}."
            raise refusal(template, log.name(int(np.argmax(log.lengths > 0))), name, Timed())
        if log.times.kind != self.timing.kind:
            raise ValueError(
                f"the model was fitted with {self.timing.kind} as times, but {log.name(0)} has "
                f"{log.times.kind}. Convert them."
            )
        return log


def with_extras(
    corpus: Corpus, log: Log, weights: Any, copies: Any, like: Sequence[Covariate] | None = None
) -> Corpus:
    """Both are by sequence. The covariates are new, or else `like` these."""
    corpus = replace(corpus, groups=group_keys(log.groups))
    known, silences = corpus.codes >= FIRST_CODE, log.silences()
    is_silent = ~log.has_ended & ~np.isnan(silences) & log.shows_endings
    if copies is not None:
        corpus = replace(corpus, copies=copies.repeat(log.lengths)[known])
    if weights is None and log.covariates is None and not is_silent.any():
        return corpus
    # The unfinished waits' cases go with the others, until their values are found.
    counts = np.insert(known, log.ends[is_silent], True)
    is_drawn = np.insert(np.zeros_like(known), log.ends[is_silent], True)[counts]
    if weights is not None:
        weights = within_range(weights.repeat(log.lengths + is_silent)[counts])
        corpus = replace(corpus, weights=weights[~is_drawn])
    frame = log.covariates and log.covariates.extended(log.lengths, is_silent)
    covariates: tuple[Covariate, ...] = ()
    if frame:
        covariates = frame[counts].learn(weights) if like is None else frame[counts].like(like)
    if not is_silent.any():
        return replace(corpus, covariates=covariates)
    unfinished = Unfinished(
        np.flatnonzero(is_silent),
        silences[is_silent],
        None if weights is None else weights[is_drawn],
        [each.values[is_drawn] for each in covariates],
        codes=np.full(is_silent.sum(), FIRST_CODE, np.int32),
        waits=silences[is_silent],
    )
    covariates = tuple(replace(each, values=each.values[~is_drawn]) for each in covariates)
    return replace(corpus, covariates=covariates, unfinished=unfinished)


def _with_times_for(log: Log, takes_times: bool) -> Log:
    if log.times and not takes_times:
        warn("the softmax model uses all but the events' times. The nested model uses those too.")
        return replace(log, times=None, now=None)
    if log.now and log.ended is None:
        warn("now is given, but every sequence counts as ended. Pass ended to say which have not.")
    return log


def _refuse_lone_symbols(lengths: np.ndarray) -> None:
    if len(lengths) > 1 and lengths.max() == 1:
        raise refusal(
            "each of the {:,} sequences has one symbol, so none has a history. If they are "
            "one sequence, flatten them, as with x.ravel() or frame[column]. If they are "
            "a column of a table, read it with {} and {}, or with {} if each cell is a "
            "sequence.",
            len(lengths),
            Option("state"),
            Option("id"),
            Option("separator"),
        )


def _common_symbols(
    indexed: Indexed, copies: np.ndarray | None, declared: Alphabet | None, min_count: int
) -> list[Hashable]:
    """Those that occur `min_count` times or more, and then OTHER."""
    if declared is not None:
        declared.responses(indexed, "alphabet")  # refuses a symbol that it lacks
    counts = np.bincount(indexed.index, copies, len(indexed.symbols))
    common = {s for s, count in zip(indexed.symbols, counts, strict=True) if count >= min_count}
    common.discard(OTHER)
    symbols = [s for s in (declared or Alphabet.of(indexed)).symbols if s in common]
    if not symbols and not set(indexed.symbols) <= set(Marker):
        template = "{0} is {1:,}, and no symbol occurs that often. Lower {0}."
        raise refusal(template, Name("min_count"), min_count)
    return [*symbols, OTHER]
