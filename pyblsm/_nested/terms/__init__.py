"""The table of terms. Nothing else knows their names, or how many there are."""

from collections.abc import Sequence
from typing import Any

from pyblsm._storage.arrays import Reader, TooNewError, check_version

from ..problem import TrainingData
from .covariates import Covariates
from .history import History
from .position import Position
from .recent import Recent
from .repeats import Repeats
from .term import Posterior, Term
from .time import Age, Day, Pace, PaceOfWaits, TimeNumbers, Week

Table = list[type[Term]]

# The history comes first. The others take their turns in a sweep in this order.
TERMS: Table = [History, Repeats, Covariates, Recent, TimeNumbers, Position, Pace, Age, Day, Week]
WAIT_TERMS: Table = [History, Covariates, TimeNumbers, Position, PaceOfWaits, Age, Day, Week]


def effect_names(terms: Sequence[Term | type[Term]] | None = None) -> tuple[str, ...]:
    names = dict.fromkeys(each.effect() for each in terms or TERMS if each.is_effect)
    return tuple(sorted(names, key=lambda name: name == TimeNumbers.effect()))


def plan_terms(
    data: TrainingData, effects: tuple[str, ...] | None, table: Table | None = None
) -> list[Term]:
    """`effects` of None is all that are worth trying. The `table` is the symbols' by default."""

    def is_wanted(kind: type[Term]) -> bool:
        if kind.is_effect and effects is not None:
            return kind.effect() in effects
        return kind.is_worth_trying(data)

    return [
        each.plan(data) for each in table or TERMS if each.is_possible(data) and is_wanted(each)
    ]


def read_terms(
    saved: dict[str, Any], data: TrainingData, reader: Reader, table: Table | None = None
) -> tuple[list[Term], list[Posterior]]:
    table, terms = table or TERMS, []
    for name in saved.keys() - {kind.name for kind in table}:
        raise TooNewError(
            f"has the term {name!r}, which this pyblsm does not know. Upgrade pyblsm to open it."
        )
    for kind in table:
        if kind.name in saved or (not kind.is_effect and kind.is_worth_trying(data)):
            check_version(saved[kind.name]["version"], kind.version)
            terms.append(kind.read(saved[kind.name], data, reader))
    return terms, [term.read_posterior(saved[term.name], data, reader) for term in terms]
