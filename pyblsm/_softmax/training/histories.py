"""What the training data of histories offer: symbol factors and covariates."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pyblsm._data.symbols import Alphabet
from pyblsm._support.limits import Budget

from ..groups.multipliers import DEPTH
from ..groups.tree import ContextTree, Histories
from ..model.features import Features
from . import terms
from .base import Training
from .terms import Encoding, Inputs, Term


class Cases(NamedTuple):
    """What an engine predicts from."""

    histories: Histories
    features: Features | None


@dataclass(frozen=True)
class HistoryTraining(Training):
    # Those that have symbol factors. New histories need codes for them, seen there or not.
    factored: Alphabet | None = field(default=None, kw_only=True)

    @abstractmethod
    def case_histories(self) -> Histories: ...

    @abstractmethod
    def alphabets_by_lag(self) -> list[Alphabet]:
        """Of the symbols in the histories, newest first."""

    def group(self, compress: bool, budget: Budget) -> ContextTree:
        return ContextTree(self.case_histories(), compress, budget, self.weights)

    def cases_at(self, rows: np.ndarray) -> Histories:
        return self.case_histories()[rows]

    def with_factors(self, listed: list[Hashable]) -> Self:
        alphabets = {id(each): each for each in self.alphabets_by_lag()[:DEPTH]}.values()
        found = [symbol for alphabet in alphabets for symbol in alphabet.symbols]
        return replace(self, factored=Alphabet([]).extended([*found, *listed]))

    @cached_property
    def encoders(self) -> list[Alphabet]:
        """`alphabets_by_lag`, with codes for all the symbols that have factors."""
        alphabets = self.alphabets_by_lag()
        if self.factored is None:
            return alphabets
        distinct = {id(each): each for each in alphabets[:DEPTH] if not each.has_other}
        extended = {key: each.extended(self.factored.symbols) for key, each in distinct.items()}
        return [extended.get(id(each), each) for each in alphabets]

    # Covariates

    @property
    def has_covariates(self) -> bool:
        return bool(self.covariates)

    def inputs(self) -> Inputs:
        return Inputs(self.case_histories(), None, [each.values for each in self.covariates])

    def own_terms(self, inputs: Inputs, weights: np.ndarray) -> tuple[list[Term], list[Term]]:
        """Those that need no covariate: the paired ones, and the others."""
        return [], []

    @cached_property
    def encoding(self) -> Encoding:
        weights = np.ones(len(self.responses)) if self.weights is None else self.weights
        inputs = self.inputs()
        given = [terms.of_covariate(n, each, weights) for n, each in enumerate(self.covariates)]
        paired, others = self.own_terms(inputs, weights)
        return Encoding.of(given + paired, others, inputs.histories)

    def features(self) -> Features | None:
        return self.encoding.features(self.inputs()) if self.has_covariates else None

    def cases_of(self, inputs: Inputs) -> Cases:
        features = self.encoding.features(inputs) if self.has_covariates else None
        return Cases(inputs.histories, features)

    def batches(self, cases: Inputs, size: int) -> Iterator[Cases]:
        size = size if self.has_covariates else len(cases) + 1
        for start in range(0, max(len(cases), 1), size):
            yield self.cases_of(cases[start : start + size])

    def profiles(self) -> np.ndarray | None:
        if not self.has_covariates:
            return None
        numbers = np.zeros(len(self.responses), np.int64)
        for values in self.distinguishing():
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            numbers = pd.factorize(numbers * len(distinct) + codes)[0]
        return numbers

    def distinguishing(self) -> list[np.ndarray]:
        """What settles a case's features, given its history. No rounding can change these."""
        return [each.values for each in self.covariates]
