"""What all kinds of training data offer."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from .._data.covariates import Covariate
from .._data.symbols import Alphabet, Indexed, brief
from .._data.units import Units
from .._data.weights import read_training_weights, warn_unless_counts
from .._groups.grouping import Grouping, Pattern
from .._model import defaults
from .._model.features import Features
from .._storage.arrays import Reader, Writer
from .._support.limits import MAX_CLASSES, Budget
from .._support.messages import Message, Option
from ..priors import LogNormal


class Extras(NamedTuple):
    """The arguments of `fit` of the same names."""

    sample_weight: Any = None
    covariates: Any = None
    survey_weight: Any = None

    def weights(self, data: Any, n: int, unit: str) -> tuple[Any, Any]:
        found = read_training_weights(self.sample_weight, self.survey_weight, data, n, unit)
        if found[0] is not None and found[1] is None:
            warn_unless_counts(found[0])
        return found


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


def settle_classes(indexed: Indexed, declared: Any, parameter: str) -> tuple[Alphabet, np.ndarray]:
    """The classes, and each value's class number, which is negative where it is missing."""
    if indexed.missing().all():
        raise ValueError("the data is empty, or all missing. Pass at least one case to fit.")
    classes = Alphabet.of(indexed) if declared is None else Alphabet.declared(declared, parameter)
    if len(classes) > MAX_CLASSES:
        raise ValueError(
            f"{len(classes):,} distinct symbols is over the limit of {MAX_CLASSES:,}. "
            "Merge the rare ones, or put measurements into bins."
        )
    responses = classes.responses(indexed, parameter)
    if len(classes) < 2:
        raise ValueError(
            Message(
                "there is only one class ({}), so nothing to predict. Pass {} to declare the "
                "others.",
                brief(classes.symbols),
                Option(parameter, [...]),
            )
        )
    return classes, responses
