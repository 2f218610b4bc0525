"""A model's covariates, from the user's columns and the sequences' own effects to features."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyblsm._data.covariates import is_new_level
from pyblsm._support.limits import MAX_FEATURES, check_fits_machine
from pyblsm._support.messages import Name, refusal

from ..groups.tree import Histories
from ..model.features import Features, FeatureSpace
from .terms import Inputs, Term

MOST_ENTRIES = 2**31 - 1


@dataclass(frozen=True)
class Encoding:
    terms: list[Term]  # the paired ones first
    n_paired_terms: int
    last_codes: np.ndarray  # that the training histories end with, sorted: one for each branch

    @classmethod
    def of(cls, paired: list[Term], others: list[Term], histories: Histories) -> "Encoding":
        paired, others = (
            [term for term in terms if len(term.labels) > (term.unit is None)]
            for terms in (paired, others)
        )
        terms = paired + others
        if (n_features := sum(len(term.labels) for term in terms)) > MAX_FEATURES:
            largest = max(terms, key=lambda term: len(term.labels))
            template = (
                "the covariates and effects have {:,} levels in all, {:,} of them in {!r}, and the "
                "limit is {:,}. Merge rare levels, or use fewer {} or {}."
            )
            sizes = n_features, len(largest.labels), largest.name, MAX_FEATURES
            raise refusal(template, *sizes, Name("covariates"), Name("effects"))
        if not histories.order:
            return cls(terms, 0, np.empty(0, np.int32))
        return cls(terms, len(paired), np.unique(histories.at_lag(1)))

    @cached_property
    def space(self) -> FeatureSpace:
        sizes = tuple(len(term.labels) for term in self.terms)
        are_levels = tuple(term.unit is None for term in self.terms)
        return FeatureSpace(sizes, are_levels, self.n_paired_terms, len(self.last_codes) + 1)

    @property
    def widths(self) -> list[int]:
        """The numbers that each term takes for a case."""
        return [1 if term.unit is None else len(term.labels) for term in self.terms]

    def features(self, cases: Inputs) -> Features:
        widths = self.widths
        shape, cure = (len(cases.histories.end), 1 + sum(widths)), "Use fewer of either."
        what = f"{shape[0]:,} cases with {shape[1] - 1:,} covariates"
        if shape[0] * shape[1] > MOST_ENTRIES:
            raise ValueError(f"{what} are too many. {cure}")
        check_fits_machine(20 * shape[0] * shape[1], what, cure)
        columns, values = np.zeros(shape, np.int32), np.ones(shape, np.float32)
        entry = feature = 1
        is_new = np.zeros((shape[0], len(widths)), bool)
        for number, (term, width) in enumerate(zip(self.terms, widths, strict=True)):
            read = term.read(cases)
            if term.unit is None:
                columns[:, entry], values[:, entry] = feature + np.maximum(read, 0), read >= 0
                is_new[:, number] = is_new_level(read) & term.is_users
            else:
                columns[:, entry : entry + width] = feature + np.arange(width)
                values[:, entry : entry + width] = read
            entry, feature = entry + width, feature + len(term.labels)
        columns += self.space.n_features * self._branches(cases.histories)[:, None]
        return Features(self.space, columns, values, is_new if is_new.any() else None)

    def _branches(self, histories: Histories) -> np.ndarray:
        known = self.last_codes
        if not len(known):
            return np.zeros(len(histories.end), np.int32)
        codes = histories.at_lag(1)
        places = np.searchsorted(known, codes).clip(max=len(known) - 1)
        return np.where(known[places] == codes, places, len(known)).astype(np.int32)
