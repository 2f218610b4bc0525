"""The readers' options, and which of them go together. None is accepted and then ignored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._support.choices import CASES, FORMATS, TOKENS
from .._support.messages import Name, Option, joined, refusal
from .states import Missing
from .tables import Columns

OF_EVENTS = ("state", "id", "time", "time_format", "until", "step", "where")
OF_GRIDS = ("delimiter", "header", "sheet")
_OF_EXTRAS = ("weights", "covariates", "earlier", "group")
OF_TABLES = ("columns", *OF_GRIDS, "separator", *_OF_EXTRAS, *OF_EVENTS)
_NEEDS = {
    "time": "state",
    "time_format": "time",
    "until": "time",
    "step": "time",
    "earlier": "state",
}


@dataclass(frozen=True)
class Options:
    """See `read_sequences` and `read_events`."""

    format: str | None = None
    columns: Columns = None
    encoding: str | None = None
    tokens: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    missing: Missing = None
    case: str | None = None
    sheet: str | None = None
    separator: str | None = None
    state: str | None = None
    id: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    until: str | None = None
    step: Any = None
    time_format: str | None = None
    where: Mapping[Any, Any] | None = None
    weights: str | None = None
    covariates: Columns = None
    earlier: Columns = None
    group: str | None = None
    ends: Any = None
    idle: Any = None
    now: str | None = None
    as_of: str | None = None  # the time at which to cut the log
    is_dataset: bool = False  # which keeps the ids
    is_timed: bool = False  # whether the waits matter, and not only the order

    def check(self) -> None:
        for name, choices in {"format": FORMATS, "tokens": TOKENS, "case": CASES}.items():
            if getattr(self, name) not in (None, *choices):
                wrong = Option(name, getattr(self, name))
                raise refusal("{} is unknown. Choose from {}.", wrong, ", ".join(choices))
        if not isinstance(self.where, Mapping | None):
            example = Option("where", {"View": "Waveform 1"})
            raise refusal("{} maps columns to values, as in {}.", Name("where"), example)
        if self.time_format not in (None, "elapsed") and "%" not in str(self.time_format):
            template = "{} must be 'elapsed', or in strftime's codes, such as '%d/%m/%Y %H:%M'."
            raise refusal(template, Name("time_format"))

    def check_layout(self) -> None:
        for name, needed in _NEEDS.items():
            expands_spells = name == "step" and self.given("separator")
            if self.given(name) and not (self.given(needed) or expands_spells):
                raise refusal("{} needs {} too. Pass both, or neither.", Name(name), Option(needed))
        if self.given("state"):
            self.refuse("one symbol a row", "columns", "separator")
        if not isinstance(self.separator, str | None):
            raise refusal("{} must be text, such as '>'.", Name("separator"))

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def refuse(self, subject: str, *names: str) -> None:
        if given := self.given(*names):
            options = joined(list(map(Option, given)))
            raise refusal("{} cannot apply to {}. Leave that out.", options, subject)

    @property
    def ids(self) -> list[str]:
        return self._listed(self.id)

    @property
    def times(self) -> list[str]:
        return self._listed(self.time)

    @property
    def filters(self) -> dict[Any, list[Any]]:
        return {
            name: list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
            for name, wanted in (self.where or {}).items()
        }

    @property
    def names(self) -> list[str]:
        """Of the columns that the options mention."""
        named = [*self.ids, self.state, *self.times, self.until, self.weights, *self.filters]
        named.append(self.group)
        for columns in (self.earlier, self.covariates, self.columns):
            ends: Any = [columns.start, columns.stop] if isinstance(columns, slice) else columns
            named[:0] = self._listed(ends) if isinstance(ends, str | None) else list(ends)
        return [str(name) for name in named if name is not None]

    @staticmethod
    def _listed(names: Any) -> list[Any]:
        return list(names) if isinstance(names, list | tuple) else [names] * (names is not None)
