"""Whole sequences, in which every symbol is a case."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._data.columns import as_frame
from .._data.labels import history_label
from .._data.sequences import Sequences, read_sequences
from .._data.symbols import FIRST_CODE, START, UNSEEN_CODE, Alphabet, warn_if_mostly_distinct
from .._groups.grouping import Grouping, Pattern
from .._groups.tree import ContextTree, Histories
from .._storage.arrays import Reader, Writer
from .._support.limits import MAX_ORDER, Budget
from .._support.messages import Message, Option
from .._support.parameters import check_choice, check_integer
from ..io._layouts import check_frame
from .base import Training, settle_classes


@dataclass(frozen=True)
class SequenceTraining(Training):
    codes: np.ndarray  # of all the sequences, end to end
    lengths: np.ndarray
    is_text: bool
    column_names: list[str]

    @classmethod
    def of(cls, sequences: Any, order: Any, alphabet: Any, tokens: Any) -> Self:
        order = check_integer("order", order, 0, MAX_ORDER)
        check_choice("tokens", tokens, "items", "characters", None)
        declared = None if alphabet is None else Alphabet.declared(alphabet, "alphabet")
        if hasattr(sequences, "columns"):
            sequences = as_frame(sequences)
            if declared is None:  # else an odd column shows as symbols that the alphabet lacks
                check_frame(sequences)
        data = read_sequences(sequences, tokens, declared)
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
        warn_if_mostly_distinct(data.factors, "the sequences")
        classes, responses = settle_classes(data.factors, declared and declared.symbols, "alphabet")
        names = list(map(str, sequences.columns)) if isinstance(sequences, pd.DataFrame) else []
        codes, is_text = responses + FIRST_CODE, isinstance(sequences, str)
        return cls(order, classes, responses[responses >= 0], codes, data.lengths, is_text, names)

    @classmethod
    def restore(cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader) -> Self:
        codes = reader.array(saved["codes"], np.int32, (None,), 0, FIRST_CODE + len(classes) - 1)
        lengths = reader.array(saved["lengths"], np.int64, (None,), 0, len(codes))
        if lengths.sum() != len(codes):
            raise ValueError("the sequences' lengths do not add up")
        responses = codes[codes >= FIRST_CODE] - FIRST_CODE
        names = list(map(str, saved["column_names"]))
        return cls(order, classes, responses, codes, lengths, bool(saved["is_text"]), names)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {
            "codes": writer.array(self.codes),
            "lengths": writer.array(self.lengths),
            "is_text": self.is_text,
            "column_names": self.column_names,
        }

    def group(self, compress: bool, budget: Budget) -> ContextTree:
        histories = Histories.of_sequences(self.codes, self.lengths, START.value, self.order)
        return ContextTree(histories[self.codes >= FIRST_CODE], compress, budget)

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

    def observed(self, data: Sequences) -> np.ndarray:
        """Each symbol's class number; negative where it is missing."""
        return self.classes.responses(data.factors, "alphabet")

    def context(self, context: Any, tokens: str | None) -> np.ndarray:
        """The codes of the last `order` symbols of a context."""
        if context is None:
            return np.empty(0, np.int32)
        # A context is one sequence, so a list of characters is never several.
        data = read_sequences(context, "items" if tokens == "items" else None, self.classes)
        if len(data.lengths) > 1:
            raise ValueError(f"context must be one sequence, not {len(data.lengths)}.")
        return self.encoders[0].encode(data.factors)[max(len(data.factors) - self.order, 0) :]

    def histories(self, data: Sequences, before: np.ndarray, from_start: bool) -> Histories:
        """The history of each symbol, given the codes of the context."""
        if len(before) and len(data.lengths) != 1:
            raise ValueError(
                f"context comes before a single sequence, but there are {len(data.lengths)}. "
                "Pass them one at a time."
            )
        codes = np.append(before, self.encoders[0].encode(data.factors))
        lengths = data.lengths + len(before)
        histories = Histories.of_sequences(codes, lengths, _padding(from_start), self.order)
        return histories[len(before) :]

    def history_after(self, codes: np.ndarray, from_start: bool) -> Histories:
        length = np.array([min(len(codes), self.order)], np.int32)
        return Histories(codes, np.array([len(codes)]), length, _padding(from_start), self.order)


def _padding(from_start: bool) -> int:
    check_choice("from_start", from_start, True, False)
    return START.value if from_start else UNSEEN_CODE
