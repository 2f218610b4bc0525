"""What every term is. A fork's logit is the sum of the terms' own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from pyblsm._core import nested as core
from pyblsm._storage.arrays import Reader, Writer

from ..cases import Cases
from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import SymbolTree

# Some terms never forget. Of paths that have been alike for so long, one stands for the rest.
LONG_REACH = 8
FIRST_DAMPING = 0.8  # the share of its step that a message takes, unless they swing


class Posterior(Protocol):
    """What a term has learnt, frozen."""

    def compile(self, n_threads: int) -> core.Term: ...

    def write(self, writer: Writer) -> dict[str, Any]: ...


class Progress(NamedTuple):
    """About how many nats there were to gain in one turn."""

    by_scales: float = 0
    by_messages: float = 0


class Fitter(ABC):
    """A term while it is fitted. It runs where `fit` was called, and its shares in the parts."""

    # A regression leaves no case out, so each coefficient that it learns lifts the score by a nat.
    overfit_penalty = 0.0

    @abstractmethod
    def sweep(self, learns: bool, damping: float) -> Progress:
        """Take one turn. The scales move if it `learns`."""

    @abstractmethod
    def add_to_choices(self, sign: int) -> None:
        """Take its part out of the choices' cavities with -1, or put it back with 1."""

    @abstractmethod
    def finish(self) -> None:
        """The sweeps are over, and the choices are about to go."""

    @abstractmethod
    def freeze(self) -> Posterior: ...


class Size(NamedTuple):
    """The bytes that a term takes in a part."""

    a_choice: int = 0
    a_case: int = 0
    fixed: int = 0
    passing: int = 0  # only while its rows are made


class Term(ABC):
    """A term's settings, which never change. Extend `TreeTerm` or `RegressionTerm`.

    Each case has a *row* of `width` keys or columns. A `source` in csrc/nested/terms/ makes it from
    the sequence's past. Without one, `given_rows` makes it from what is known beforehand.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1  # of its part of a file
    is_effect: ClassVar[bool] = True  # whether `effects=` names it, and "auto" may drop it
    reads_step: ClassVar[bool] = False  # whether its rows depend on the step's number
    source: ClassVar[str | None] = None
    dtype: ClassVar[type]  # of its rows

    @classmethod
    def effect(cls) -> str:
        """Its name in `effects=`, which several terms may share."""
        return cls.name

    @property
    @abstractmethod
    def width(self) -> int: ...

    @property
    def reach(self) -> int:
        """How many of the latest symbols matter to it."""
        return 0

    @classmethod
    def is_possible(cls, data: TrainingData) -> bool:
        return True

    @classmethod
    def is_worth_trying(cls, data: TrainingData) -> bool:
        return True

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        return cls()

    def settings(self) -> tuple[Sequence[int], Any]:
        """The integers and the numbers that its source reads."""
        return (), ()

    def given_rows(self, cases: Cases) -> np.ndarray:
        """From the cases' `values` and `step_numbers`, and not from their symbols."""
        raise NotImplementedError(f"the term {self.name!r} needs a source or given_rows")

    def rows(self, cases: Cases) -> np.ndarray:
        """Its `given_rows`, as the core takes them."""
        return np.ascontiguousarray(self.given_rows(cases), self.dtype)

    @abstractmethod
    def size(self, problem: Problem, n_threads: int) -> Size: ...

    @abstractmethod
    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> Fitter: ...

    def grown(self, posterior: Any, tree: SymbolTree, fitted: np.ndarray) -> tuple[Self, Posterior]:
        """For a tree with more symbols, as `SymbolTree.grown` gives it."""
        return self, posterior

    def write(self, writer: Writer) -> dict[str, Any]:
        """Those settings that `plan` could not cheaply find again."""
        return {}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        """The reverse of `write`, which trusts nothing that it reads."""
        return cls.plan(data)

    @abstractmethod
    def read_posterior(
        self, saved: dict[str, Any], data: TrainingData, reader: Reader
    ) -> Posterior: ...
