"""The table of terms. Nothing else knows their names, or how many there are."""

from collections.abc import Iterator
from typing import Any

from pyblsm._storage.arrays import Reader, TooNewError, check_version

from ..problem import TrainingData
from .covariates import Covariates
from .history import History
from .position import Position
from .recent import Recent
from .repeats import Repeats
from .term import Posterior, Term

# The history comes first. The others take their turns in a sweep in this order.
TERMS: list[type[Term]] = [History, Repeats, Covariates, Recent, Position]


def effect_names() -> tuple[str, ...]:
    return tuple(kind.name for kind in TERMS if kind.is_effect)


def plan_terms(data: TrainingData, effects: tuple[str, ...] | None) -> list[Term]:
    """`effects` of None is all that are worth trying."""

    def is_wanted(kind: type[Term]) -> bool:
        if kind.is_effect and effects is not None:
            return kind.name in effects
        return kind.is_worth_trying(data)

    return [kind.plan(data) for kind in TERMS if is_wanted(kind)]


def read_terms(
    saved: dict[str, Any], data: TrainingData, reader: Reader
) -> Iterator[tuple[Term, Posterior]]:
    for name in saved.keys() - {kind.name for kind in TERMS}:
        raise TooNewError(
            f"has the term {name!r}, which this pyblsm does not know. Upgrade pyblsm to open it."
        )
    for kind in TERMS:
        if kind.name in saved or (not kind.is_effect and kind.is_worth_trying(data)):
            check_version(saved[kind.name]["version"], kind.version)
            term = kind.read(saved[kind.name], data, reader)
            yield term, term.read_posterior(saved[kind.name], data, reader)
