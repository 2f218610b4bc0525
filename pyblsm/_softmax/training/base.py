"""What all kinds of training data offer."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pyblsm._data.covariates import Covariate
from pyblsm._data.symbols import Alphabet
from pyblsm._data.units import Units
from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.limits import Budget
from pyblsm.priors import LogNormal

from ..groups.grouping import Grouping, Pattern
from ..model import defaults
from ..model.features import Features


@dataclass(frozen=True)
class Training(ABC):
    order: int
    classes: Alphabet
    responses: np.ndarray  # the class number of each case
    weights: np.ndarray | None = field(default=None, kw_only=True)  # by case, all above 0
    copies: np.ndarray | None = field(default=None, kw_only=True)  # by case, given a survey
    covariates: tuple[Covariate, ...] = field(default=(), kw_only=True)

    @classmethod
    @abstractmethod
    def restore(cls, order: int, classes: Alphabet, saved: dict[str, Any], reader: Reader) -> Self:
        """The reverse of `write`, which trusts nothing that it reads."""

    @abstractmethod
    def write(self, writer: Writer) -> dict[str, Any]: ...

    @abstractmethod
    def group(self, compress: bool, budget: Budget) -> Grouping: ...

    @abstractmethod
    def encode_pattern(self, pattern: Sequence[Any], grouping: Grouping) -> Pattern: ...

    @abstractmethod
    def decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]: ...

    @abstractmethod
    def label(self, pattern: tuple[Hashable, ...]) -> str:
        """A decoded pattern, as text."""

    @abstractmethod
    def cases_at(self, rows: np.ndarray) -> Any:
        """Some of the training cases, as the grouping takes new ones."""

    def batches(self, cases: Any, size: int) -> Iterator[tuple[Any, Features | None]]:
        """New cases as an engine takes them: all at once, or `size` at a time with features."""
        yield cases, None

    @property
    def n_cases(self) -> int:
        return len(self.responses)

    def units(self) -> Units:
        return Units.of_rows(len(self.responses), self.weights, self.copies)

    def features(self) -> Features | None:
        """Of the training cases, if there are covariates."""
        return None

    def profiles(self) -> np.ndarray | None:
        """A number for each case, which only cases with the same features share."""
        return None

    def with_factors(self, listed: list[Hashable]) -> "Training":
        raise ValueError(
            "symbol factors are for histories, and the columns of InteractionClassifier have no "
            "order. Use prior='gaussian' or 'cauchy'."
        )

    def default_scales(self, family: str) -> LogNormal:
        return defaults.history_scales(family, len(self.classes))

    def attributes(self) -> dict[str, Any]:
        """What a fitted estimator shows of its data."""
        return {"classes_": self.classes.to_array()}
