"""What all kinds of training data offer."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._data.symbols import Alphabet, Factors, brief
from .._groups.grouping import Grouping, Pattern
from .._groups.multipliers import DEPTH
from .._model import defaults
from .._storage.arrays import Reader, Writer
from .._support.limits import MAX_CLASSES, Budget
from .._support.messages import Message, Option
from ..priors import LogNormal


@dataclass(frozen=True)
class Training(ABC):
    order: int
    classes: Alphabet
    responses: np.ndarray  # the class number of each case
    # Those that have symbol factors. New histories need codes for them, seen there or not.
    factored: Alphabet | None = field(default=None, kw_only=True)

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

    def alphabets_by_lag(self) -> list[Alphabet]:
        """Of the symbols in the histories, newest first."""
        raise ValueError(
            "symbol factors are for histories, and the columns of InteractionClassifier have no "
            "order. Use prior='gaussian' or 'cauchy'."
        )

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
        distinct = {id(each): each for each in alphabets[:DEPTH]}
        extended = {key: each.extended(self.factored.symbols) for key, each in distinct.items()}
        return [extended.get(id(each), each) for each in alphabets]

    def default_scales(self, family: str) -> LogNormal:
        return defaults.history_scales(family, len(self.classes))

    def attributes(self) -> dict[str, Any]:
        """What a fitted estimator shows of its data."""
        return {"classes_": self.classes.to_array()}


def settle_classes(factors: Factors, declared: Any, parameter: str) -> tuple[Alphabet, np.ndarray]:
    """The classes, and each value's class number, which is negative where it is missing."""
    if factors.missing().all():
        raise ValueError("the data is empty, or all missing. Pass at least one case to fit.")
    classes = Alphabet.of(factors) if declared is None else Alphabet.declared(declared, parameter)
    if len(classes) > MAX_CLASSES:
        raise ValueError(
            f"{len(classes):,} distinct symbols is over the limit of {MAX_CLASSES:,}. "
            "Merge the rare ones, or put measurements into bins."
        )
    responses = classes.responses(factors, parameter)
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
