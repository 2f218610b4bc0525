"""Whole sequences, in which every symbol is a case."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._data.columns import as_frame
from .._data.covariates import CovariateFrame, match
from .._data.labels import history_label
from .._data.sequences import Sequences, read_sequences
from .._data.symbols import END, FIRST_CODE, START, UNSEEN_CODE, Alphabet, warn_if_mostly_distinct
from .._data.weights import read_weights, within_range
from .._groups.grouping import Grouping, Pattern
from .._groups.tree import Histories
from .._reading.layouts import check_frame
from .._storage.arrays import Reader, Writer
from .._support.choices import EFFECTS
from .._support.limits import MAX_ORDER, check_fits_machine
from .._support.messages import Message, Name, Option
from .._support.parameters import check_choice, check_integer
from . import terms
from .base import Extras, settle_classes
from .histories import HistoryTraining
from .past import HALF_LIVES, Past
from .terms import Inputs, Term


@dataclass(frozen=True)
class SequenceTraining(HistoryTraining):
    codes: np.ndarray  # of all the sequences, end to end
    lengths: np.ndarray
    is_text: bool
    column_names: list[str]
    effects: tuple[str, ...]

    @classmethod
    def of(
        cls,
        sequences: Any,
        order: Any,
        alphabet: Any,
        tokens: Any,
        effects: Any,
        end: Any,
        extras: Extras,
    ) -> Self:
        effects = _check_effects(effects)
        order = check_integer("order", order, 0, MAX_ORDER)
        check_choice("tokens", tokens, "items", "characters", None)
        check_choice("end", end, True, False)
        declared = None if alphabet is None else Alphabet.declared(alphabet, "alphabet")
        if hasattr(sequences, "columns"):
            sequences = as_frame(sequences)
            if declared is None:  # else an odd column shows as symbols that the alphabet lacks
                check_frame(sequences)
        data = read_sequences(sequences, tokens, declared)
        weights = read_weights(extras.sample_weight, sequences, len(data.lengths), "sequence")
        frame = CovariateFrame.of(extras.covariates, sequences, data.lengths, "sequence")
        frame = frame.closed(data.lengths) if frame and end else frame
        if weights is not None:
            kept = weights > 0
            frame = frame and frame[np.repeat(kept, data.lengths + end)]
            data, weights = data.keep(kept), weights[kept]
        if len(data.lengths) > 1 and data.lengths.max() == 1:
            raise ValueError(
                Message(
                    "each of the {:,} sequences has one symbol, so none has a history. If they are "
                    "one sequence, flatten them, as with x.ravel() or frame[column]. If they are "
                    "a column of a table, read it with {} and {}, or with {} if each cell is a "
                    "sequence.",
                    len(data.lengths),
                    Option("state"),
                    Option("id"),
                    Option("separator"),
                )
            )
        warn_if_mostly_distinct(data.indexed, "the sequences")
        symbols = declared and declared.symbols
        if end:
            symbols = [
                s for s in (declared or Alphabet.of(data.indexed)).symbols if s is not END
            ] + [END]
            data = data.closed()
        elif END in {*data.indexed.symbols, *(symbols or ())}:
            raise ValueError(
                Message(
                    "END is for the model to add. Leave it out, and pass {}.", Option("end", True)
                )
            )
        classes, responses = settle_classes(data.indexed, symbols, "alphabet")
        names = list(map(str, sequences.columns)) if isinstance(sequences, pd.DataFrame) else []
        codes, is_text = responses + FIRST_CODE, isinstance(sequences, str)
        known = responses >= 0
        return cls(
            *(order, classes, responses[known], codes, data.lengths, is_text, names, effects),
            weights=None if weights is None else within_range(weights.repeat(data.lengths)[known]),
            covariates=frame[known].learn() if frame else (),
        )

    @classmethod
    def restore(cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader) -> Self:
        codes = reader.array(saved["codes"], np.int32, (None,), 0, FIRST_CODE + len(classes) - 1)
        lengths = reader.array(saved["lengths"], np.int64, (None,), 0, len(codes))
        if lengths.sum() != len(codes):
            raise ValueError("the sequences' lengths do not add up")
        responses = codes[codes >= FIRST_CODE] - FIRST_CODE
        names = list(map(str, saved["column_names"]))
        is_text, effects = bool(saved["is_text"]), _check_effects(saved["effects"])
        return cls(order, classes, responses, codes, lengths, is_text, names, effects)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {
            "codes": writer.array(self.codes),
            "lengths": writer.array(self.lengths),
            "is_text": self.is_text,
            "column_names": self.column_names,
            "effects": list(self.effects),
        }

    def case_histories(self) -> Histories:
        histories = Histories.of_sequences(self.codes, self.lengths, START.value, self.order)
        return histories[self.codes >= FIRST_CODE]

    def alphabets_by_lag(self) -> list[Alphabet]:
        return [self.classes] * max(self.order, 1)

    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern:
        if isinstance(pattern, str):
            read_sequences(pattern, None, self.classes)  # refuses a word given as a string
        return tuple(map(self.encoders[0].code, pattern))

    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(self.classes.symbol, pattern))

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        return history_label(pattern, self.classes.is_characters())

    # Effects

    @property
    def has_covariates(self) -> bool:
        return bool(self.covariates or self.effects)

    def past(self, codes: np.ndarray, lengths: np.ndarray, from_start: bool) -> Past | None:
        n_classes = len(self.classes) if "recent" in self.effects else 0
        what, cure = "the recent shares of the symbols", "Leave out that effect, or use less data."
        check_fits_machine(24 * len(HALF_LIVES) * len(codes) * n_classes, what, cure)
        return Past.of(codes, lengths, n_classes, from_start) if self.effects else None

    def inputs(self) -> Inputs:
        past = self.past(self.codes, self.lengths, True)
        return super().inputs()._replace(past=past and past[self.codes >= FIRST_CODE])

    def own_terms(self, inputs: Inputs, weights: np.ndarray) -> tuple[list[Term], list[Term]]:
        paired, others, past = [], [], inputs.past
        if past and "position" in self.effects:
            paired.append(terms.of_position(past, weights))
        if past and "recent" in self.effects:
            overall = np.bincount(self.responses, weights, len(self.classes)) / weights.sum()
            for number in range(len(HALF_LIVES)):
                others.append(terms.of_recent_shares(number, past, weights, self.classes, overall))
        if "lags" in self.effects:
            others += [terms.of_lag(lag, self.classes) for lag in range(2, self.order + 1)]
        return paired, others

    def distinguishing(self) -> list[np.ndarray]:
        if "recent" in self.effects:
            return [np.arange(len(self.responses))]
        past = self.inputs().past if "position" in self.effects else None
        return super().distinguishing() + ([past.positions] if past else [])

    # New data

    def read(self, sequences: Any, tokens: str | None) -> Sequences:
        if hasattr(sequences, "columns"):
            # Other columns, such as later months, are fine. The same ones out of order are not.
            given, fitted = list(map(str, sequences.columns)), self.column_names
            shared = set(given) & set(fitted)
            if [name for name in given if name in shared] != [n for n in fitted if n in shared]:
                raise ValueError(
                    "The feature names must be in the same order as they were in fit, since the "
                    f"columns are the order of time. Reorder them to start with {fitted[:3]}."
                )
        return read_sequences(sequences, tokens, self.classes)

    @property
    def has_end(self) -> bool:
        return self.classes.symbols[-1] is END

    def closed(self, data: Sequences) -> Sequences:
        """With a symbol for each case."""
        return data.closed() if self.has_end else data

    def context(self, context: Any, tokens: str | None) -> np.ndarray:
        """The codes of a context, as far back as they matter."""
        if context is None:
            return np.empty(0, np.int32)
        # A context is one sequence, so a list of characters is never several.
        data = read_sequences(context, "items" if tokens == "items" else None, self.classes)
        if len(data.lengths) > 1:
            raise ValueError(f"context must be one sequence, not {len(data.lengths)}.")
        if END in set(data.indexed.symbols):
            raise ValueError("nothing follows END. Leave it out of context.")
        codes = self.encoders[0].encode(data.indexed)
        return codes if self.effects else codes[max(len(codes) - self.order, 0) :]

    def inputs_of(
        self, given: Any, data: Sequences, before: np.ndarray, from_start: bool, covariates: Any
    ) -> Inputs:
        """Of each case in `data`, which was read from `given`, after the codes of a context."""
        if len(before) and len(data.lengths) != 1:
            raise ValueError(
                f"context comes before a single sequence, but there are {len(data.lengths)}. "
                "Pass them one at a time."
            )
        frame = CovariateFrame.of(covariates, given, data.lengths, "sequence")
        frame = frame.closed(data.lengths) if frame and self.has_end else frame
        data = self.closed(data)
        codes = np.append(before, self.encoders[0].encode(data.indexed))
        lengths, own = data.lengths + len(before), np.s_[len(before) :]
        histories = Histories.of_sequences(codes, lengths, _padding(from_start), self.order)
        past = self.past(codes, lengths, from_start)
        return Inputs(histories[own], past and past[own], match(frame, self.covariates))

    def inputs_after(self, codes: np.ndarray, from_start: bool, covariates: Any, n: int) -> Inputs:
        """Of the symbol that follows these, but with the covariates' values for the next `n`."""
        values = match(
            CovariateFrame.of(covariates, None, np.array([n]), "sequence"), self.covariates
        )
        end, length = np.array([len(codes)]), np.array([min(len(codes), self.order)], np.int32)
        history = Histories(codes, end, length, _padding(from_start), self.order)
        past = self.past(np.append(codes, UNSEEN_CODE), end + 1, from_start)
        return Inputs(history, past and past[-1:], values)


def _check_effects(effects: Any) -> tuple[str, ...]:
    listed = [effects] if isinstance(effects, str) else () if effects is None else effects
    if not np.iterable(listed) or not all(isinstance(e, str) and e in EFFECTS for e in listed):
        template = "{} must list some of {}; got {!r}."
        raise ValueError(Message(template, Name("effects"), ", ".join(map(repr, EFFECTS)), effects))
    return tuple(effect for effect in EFFECTS if effect in listed)


def _padding(from_start: bool) -> int:
    check_choice("from_start", from_start, True, False)
    return START.value if from_start else UNSEEN_CODE
