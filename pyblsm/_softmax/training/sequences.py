"""Whole sequences, in which every symbol is a case."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyblsm._data.corpus import Corpus
from pyblsm._data.passage import Passage
from pyblsm._data.sequences import read_sequences
from pyblsm._data.symbols import FIRST_CODE, MISSING, START, UNSEEN_CODE, Alphabet
from pyblsm._data.units import Units
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._storage.training import read_corpus, write_corpus
from pyblsm._support.choices import EFFECTS
from pyblsm._support.limits import check_fits_machine
from pyblsm._support.parameters import check_effects

from ..groups.grouping import Grouping, Pattern
from ..groups.tree import Histories
from . import terms
from .histories import Cases, HistoryTraining
from .past import HALF_LIVES, Past
from .terms import Inputs, Term

PAST_NUMBERS = 2**17  # cases x classes, of which the recent shares are worked out at once


@dataclass(frozen=True)
class SequenceTraining(HistoryTraining):
    sequences: Corpus  # whose weights and covariates count only through `corpus`
    effects: tuple[str, ...]

    @classmethod
    def of(cls, corpus: Corpus, order: int, effects: tuple[str, ...]) -> Self:
        training = cls(order, corpus.classes, corpus.responses, corpus, effects)
        return replace(
            training, weights=corpus.weights, copies=corpus.copies, covariates=corpus.covariates
        )

    @classmethod
    def restore(cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader) -> Self:
        effects = check_effects(saved["effects"], EFFECTS)
        return cls.of(read_corpus(classes, saved, reader), order, effects)

    def write(self, writer: Writer) -> dict[str, Any]:
        return write_corpus(self.sequences, writer) | {"effects": list(self.effects)}

    @cached_property
    def corpus(self) -> Corpus:
        extras = {name: getattr(self, name) for name in ("weights", "copies", "covariates")}
        return replace(self.sequences, **extras, extended=self.encoders[0])

    def units(self) -> Units:
        return self.corpus.units()

    def case_histories(self) -> Histories:
        return self.histories(self.sequences.whole)[self.sequences.codes >= FIRST_CODE]

    def alphabets_by_lag(self) -> list[Alphabet]:
        return [self.classes] * max(self.order, 1)

    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern:
        if isinstance(pattern, str):
            read_sequences(pattern, None, self.classes)  # refuses a word given as a string
        return tuple(map(self.encoders[0].code, pattern))

    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(self.classes.symbol, pattern))

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        return self.sequences.label(pattern)

    # Effects

    @property
    def has_covariates(self) -> bool:
        return bool(self.covariates or self.effects)

    def past(self, passage: Passage, cases: np.ndarray) -> Past | None:
        """Of some cases, which are in order."""
        if not self.effects:
            return None
        shape = len(cases), len(HALF_LIVES), self._n_shares
        what, cure = "the recent shares of the symbols", "Leave out that effect, or use less data."
        check_fits_machine(24 * shape[0] * shape[1] * shape[2], what, cure)
        past = Past(np.empty(len(cases), np.int64), np.empty(shape, np.float32))
        for first, block in self._pasts(passage):
            own = slice(*np.searchsorted(cases, [first, first + len(block.positions)]))
            found = block[cases[own] - first]
            past.positions[own], past.shares[own] = found.positions, found.shares
        return past

    def inputs(self) -> Inputs:
        cases = np.flatnonzero(self.sequences.codes >= FIRST_CODE)
        return replace(super().inputs(), past=self.past(self.sequences.whole, cases))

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

    def histories(self, passage: Passage) -> Histories:
        unused = max(passage.n_context - self.order, 0)
        codes, lengths = passage.codes[unused:], passage.lengths - unused
        padding = START.value if passage.from_start else UNSEEN_CODE
        histories = Histories.of_sequences(codes, lengths, padding, self.order)
        return histories[passage.n_context - unused :]

    def batches(self, cases: Any, size: int) -> Iterator[Cases]:
        inputs = Inputs(self.histories(cases), None, cases.values)
        if not self.effects:
            yield from super().batches(inputs, size)
            return
        for first, past in self._pasts(cases):
            own = inputs[max(first, 0) : max(first + len(past.positions), 0)]
            yield from super().batches(replace(own, past=past[max(-first, 0) :]), size)

    def average_cases(self, histories: Histories) -> Cases:
        """With no position, no recent shares and every covariate missing."""
        n = len(histories)
        past = Past(np.full(n, -1), np.zeros((n, len(HALF_LIVES), self._n_shares), np.float32))
        blanks = [
            np.nan if each.levels is None else MISSING.value - FIRST_CODE
            for each in self.covariates
        ]
        return self.cases_of(Inputs(histories, past, [np.full(n, blank) for blank in blanks]))

    def _pasts(self, passage: Passage) -> Iterator[tuple[int, Past]]:
        return Past.blocks(passage, self._n_shares, PAST_NUMBERS // max(self._n_shares, 1) + 1)

    @property
    def _n_shares(self) -> int:
        return len(self.classes) if "recent" in self.effects else 0
