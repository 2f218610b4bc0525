"""Training sequences as codes, and the reading of new ones to match. Both models share this."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._support.limits import MAX_CASES
from .._support.messages import Name, Option, refusal
from .._support.parameters import check_choice, check_integer
from .._support.warnings import warn
from .covariates import Covariate, CovariateFrame, match
from .extras import Extras
from .labels import history_label, unmistakable
from .passage import Passage
from .sequences import Sequences, read_sequences
from .symbols import (
    END,
    FIRST_CODE,
    OTHER,
    UNSEEN_CODE,
    Alphabet,
    Indexed,
    Marker,
    brief,
    settle_classes,
    warn_if_mostly_distinct,
)
from .units import Units
from .weights import within_range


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

    @classmethod
    def of(cls, sequences: Any, extras: Extras, model: Any) -> Self:
        """`model` gives the parameters alphabet, tokens, end and min_count."""
        end, min_count = model.end, check_integer("min_count", model.min_count, 1, MAX_CASES)
        check_choice("tokens", model.tokens, "items", "characters", None)
        check_choice("end", end, True, False)
        declared = None if model.alphabet is None else Alphabet.declared(model.alphabet, "alphabet")
        data = read_sequences(sequences, model.tokens, declared)
        weights, copies = extras.weights(sequences, len(data.lengths), "sequence")
        frame = CovariateFrame.of(extras.covariates, sequences, data.lengths, "sequence")
        frame = frame.closed(data.lengths) if frame and end else frame
        if weights is not None:
            kept = weights > 0
            frame = frame and frame[np.repeat(kept, data.lengths + end)]
            data, weights = data.keep(kept), weights[kept]
            copies = None if copies is None else copies[kept]
        _refuse_lone_symbols(data.lengths)
        warn_if_mostly_distinct(data.indexed, "the sequences")
        symbols = declared and declared.symbols
        if min_count > 1:
            by_sequence = weights if copies is None else copies
            counted = None if by_sequence is None else by_sequence.repeat(data.lengths)
            symbols = _common_symbols(data.indexed, counted, declared, min_count)
        if end:
            listed = symbols or Alphabet.of(data.indexed).symbols
            symbols, data = [*(s for s in listed if s is not END), END], data.closed()
        elif END in {*data.indexed.symbols, *(symbols or ())}:
            template = "END is for the model to add. Leave it out, and pass {}."
            raise refusal(template, Option("end", True))
        classes, codes = settle_classes(data.indexed, symbols, "alphabet")
        known = codes >= 0
        codes += FIRST_CODE
        names = list(map(str, sequences.columns)) if isinstance(sequences, pd.DataFrame) else []
        weights = None if weights is None else within_range(weights.repeat(data.lengths)[known])
        return cls(
            *(classes, codes, data.lengths, isinstance(sequences, str), names),
            weights=weights,
            copies=None if copies is None else copies.repeat(data.lengths)[known],
            covariates=frame[known].learn(weights) if frame else (),
        )

    @property
    def responses(self) -> np.ndarray:
        """The class number of each case."""
        return self.codes[self.codes >= FIRST_CODE] - FIRST_CODE

    @property
    def n_cases(self) -> int:
        return int(np.count_nonzero(self.codes >= FIRST_CODE))

    @property
    def whole(self) -> Passage:
        return Passage(self.codes, self.lengths)

    def units(self) -> Units:
        sequence = np.arange(len(self.lengths), dtype=np.int32).repeat(self.lengths)
        return Units.of_sequences(sequence[self.codes >= FIRST_CODE], self.weights, self.copies)

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        named = [unmistakable(symbol, self.classes) for symbol in pattern]
        return history_label(named, self.classes.is_characters())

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

    def closed(self, data: Sequences) -> Sequences:
        """With a symbol for each case."""
        return data.closed() if self.classes.has_end else data

    def context(self, context: Any, tokens: str | None, from_start: bool) -> Passage:
        """It has no cases yet."""
        check_choice("from_start", from_start, True, False)
        codes = np.empty(0, np.int32)
        if context is not None:
            # A context is one sequence, so a list of characters is never several.
            data = read_sequences(context, "items" if tokens == "items" else None, self.classes)
            if len(data.lengths) > 1:
                raise ValueError(f"context must be one sequence, not {len(data.lengths)}.")
            if END in set(data.indexed.symbols):
                raise ValueError("nothing follows END. Leave it out of context.")
            codes = self._encode(data)
            self._warn_unless_known(data.indexed.symbols)
        return Passage(codes, np.array([len(codes)]), len(codes), bool(from_start))

    def passage(self, context: Passage, given: Any, data: Sequences, covariates: Any) -> Passage:
        """The context, and then `data`, which was read from `given`."""
        if context.n_context and len(data.lengths) != 1:
            raise ValueError(
                f"context comes before a single sequence, but there are {len(data.lengths)}. "
                "Pass them one at a time."
            )
        frame = CovariateFrame.of(covariates, given, data.lengths, "sequence")
        frame = frame.closed(data.lengths) if frame and self.classes.has_end else frame
        data = self.closed(data)
        codes, lengths = np.append(context.codes, self._encode(data)), data.lengths
        values = match(frame, self.covariates)
        return replace(context, codes=codes, lengths=lengths + context.n_context, values=values)

    def opening(self, context: Passage, covariates: Any, n: int) -> Passage:
        """The context and one unknown symbol, but with the covariates' values for the next `n`."""
        frame = CovariateFrame.of(covariates, None, np.array([n]), "sequence")
        codes = np.append(context.codes, np.int32(UNSEEN_CODE))
        values = match(frame, self.covariates)
        return replace(context, codes=codes, lengths=context.lengths + 1, values=values)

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

    def _encode(self, data: Sequences) -> np.ndarray:
        return (self.extended or self.classes).encode(data.indexed)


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
