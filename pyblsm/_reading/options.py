"""The readers' options, and which of them go together. None is accepted and then ignored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._support.choices import CASES, FORMATS, TOKENS
from .._support.messages import Message, Name, Option, joined
from .states import Missing
from .tables import Columns

_OF_EVENTS = ("state", "id", "time", "until", "step")
OF_TABLES = (
    "columns",
    "delimiter",
    "header",
    "sheet",
    "separator",
    "weights",
    "covariates",
    *_OF_EVENTS,
)
_NEEDS = {"id": "state", "time": "state", "until": "time", "step": "time"}


@dataclass(frozen=True)
class Options:
    """See `read_sequences`."""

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
    time: str | None = None
    until: str | None = None
    step: Any = None
    weights: str | None = None
    covariates: Columns = None
    is_dataset: bool = False  # which keeps the ids, and so has a use for them in any layout

    def check(self) -> None:
        for name, choices in {"format": FORMATS, "tokens": TOKENS, "case": CASES}.items():
            if getattr(self, name) not in (None, *choices):
                wrong = Option(name, getattr(self, name))
                raise ValueError(
                    Message("{} is unknown. Choose from {}.", wrong, ", ".join(choices))
                )
        for name, needed in _NEEDS.items():
            if (
                self.given(name)
                and not self.given(needed)
                and not (name == "id" and self.is_dataset)
            ):
                raise ValueError(
                    Message("{} needs {} too. Pass both, or neither.", Name(name), Option(needed))
                )
        if self.given("state"):
            self.refuse("one symbol a row", "columns", "separator")
        if not isinstance(self.separator, str | None):
            raise ValueError(Message("{} must be text, such as '>'.", Name("separator")))

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def refuse(self, subject: str, *names: str) -> None:
        if given := self.given(*names):
            options = joined(list(map(Option, given)))
            raise ValueError(Message("{} cannot apply to {}. Leave that out.", options, subject))

    @property
    def ids(self) -> list[str]:
        return list(self.id) if isinstance(self.id, list | tuple) else self._listed(self.id)

    @property
    def names(self) -> list[str]:
        """Of the columns that the options mention."""
        named = [*self.ids, self.state, self.time, self.until, self.weights]
        for columns in (self.covariates, self.columns):
            ends: Any = [columns.start, columns.stop] if isinstance(columns, slice) else columns
            named[:0] = self._listed(ends) if isinstance(ends, str | None) else list(ends)
        return [str(name) for name in named if name is not None]

    @staticmethod
    def _listed(name: Any) -> list[Any]:
        return [] if name is None else [name]
