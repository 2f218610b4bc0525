"""Some of the training cases, with all that a fit keeps for them.

A fit sees its cases only by calling the methods of a part, or of the part's *share* of a term. What
those return is a sum over the cases, so several parts on several machines can stand in for one.
"""

from collections.abc import Callable
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

from .._core.choices import Scoring
from .choices import Choices
from .problem import Problem

Held = TypeVar("Held")
Answer = TypeVar("Answer")
Share = TypeVar("Share")
Arguments = ParamSpec("Arguments")


class Call(NamedTuple):
    term: str | None  # whose share it is for, or None for the part itself
    method: Callable[..., Any]
    arguments: tuple[Any, ...]


class Parts(Protocol):
    """One `Part`, or a stand-in for several."""

    def run(self, call: Call, needs_answer: bool) -> Any: ...


class Each(Generic[Held]):
    """Every part, or every part's share of one term."""

    def __init__(self, parts: Parts, term: str | None = None) -> None:
        self._parts, self._term = parts, term

    def ask(
        self,
        method: Callable[Concatenate[Held, Arguments], Answer],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Answer:
        """The sum of their answers."""
        return self._parts.run(Call(self._term, method, arguments), True)

    def tell(
        self,
        method: Callable[Concatenate[Held, Arguments], None],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> None:
        """It may wait for the next question, which saves a journey."""
        self._parts.run(Call(self._term, method, arguments), False)

    def add_shares(self, term: str, kind: Callable[..., Share], *arguments: Any) -> "Each[Share]":
        """Give each part a share of this term, which is `kind(part, *arguments)`."""
        self._parts.run(Call(None, Part.add_share, (term, kind, *arguments)), False)
        return Each(self._parts, term)


class Part:
    choices: Choices  # only a fit of several terms has them

    def __init__(self, problem: Problem, n_threads: int) -> None:
        self.problem, self.n_threads = problem, n_threads
        self.shares: dict[str, Any] = {}
        self.reserved = 0  # bytes, for the terms that are still to be added

    def run(self, call: Call, needs_answer: bool = True) -> Any:
        return call.method(self if call.term is None else self.shares[call.term], *call.arguments)

    def add_share(self, term: str, kind: Callable[..., Any], *arguments: Any) -> None:
        self.shares.pop(term, None)  # first, to make room
        self.shares[term] = kind(self, *arguments)

    def take_reserved(self) -> int:
        """The first term leaves room for the others."""
        reserved, self.reserved = self.reserved, 0
        return reserved

    def close_choices(self) -> None:
        self.choices.close()

    def score(self) -> float:
        """The log probability of the choices, from their cavities."""
        return self.choices.by_segment(Scoring(self.choices).score).sum()

    def drop(self, term: str) -> None:
        del self.shares[term]

    def drop_choices(self) -> None:
        """The sweeps are over."""
        vars(self).pop("choices", None)
