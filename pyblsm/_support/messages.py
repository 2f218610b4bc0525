"""Messages that know which parameters they name, so that the command line can name its flags."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Name:
    """A parameter, mentioned by name."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Option:
    """A parameter to pass, with its value if the message knows it. `[...]` is any list."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        value = "" if self.value is ... else "[...]" if self.value == [...] else repr(self.value)
        if isinstance(self.value, slice):
            value = f"slice({self.value.start!r}, {self.value.stop!r})"
        return f"{self.name}={value}"


@dataclass(frozen=True)
class Call:
    """A method to call."""

    name: str
    argument: int | None = None

    def __str__(self) -> str:
        return f"{self.name}({'' if self.argument is None else self.argument})"


@dataclass(frozen=True)
class Together:
    """Options to pass at once, written so that they can be pasted."""

    options: tuple[Option, ...]

    def __str__(self) -> str:
        return ", ".join(map(str, self.options))


@dataclass(frozen=True)
class Kind:
    """One of the two models of sequences."""

    name: str

    def __str__(self) -> str:
        return "NestedSequenceModel" if self.name == "nested" else "SequenceModel"


@dataclass(frozen=True)
class Cluster:
    def __str__(self) -> str:
        return 'a Dask cluster, or a larger one, under joblib.parallel_config(backend="dask")'


@dataclass(frozen=True)
class Timed:
    def __str__(self) -> str:
        return "an Events that has times, such as pyblsm.io.read_events gives"


Mention = Name | Option | Call | Together | Kind | Cluster | Timed


class Message(str):
    """``template.format(*parts)``, which keeps the parts. Users' own text must be a part."""

    template: str
    parts: tuple[Any, ...]

    def __new__(cls, template: str, *parts: Any) -> Self:
        message = super().__new__(cls, template.format(*parts))
        message.template, message.parts = template, parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        """Users' own parts may not pickle."""
        if all(isinstance(part, str | int | Name | Cluster | Option) for part in self.parts):
            return Message, (self.template, *self.parts)
        return str, (str(self),)

    def reworded(self, spell: Callable[[Mention], str]) -> str:
        def reword(part: Any) -> Any:
            if isinstance(part, Message):
                return part.reworded(spell)
            return spell(part) if isinstance(part, Mention) else part

        return self.template.format(*map(reword, self.parts))


def refusal(template: str, *parts: Any) -> ValueError:
    """The error to raise, with a `Message` of these."""
    return ValueError(Message(template, *parts))


def message_of(error: BaseException) -> Message:
    """What an exception or a warning says."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return Message("{}", str(error))


def joined(parts: list[Any], separator: str = ", ") -> Message:
    return Message(separator.join(["{}"] * len(parts)), *parts)


class OutOfMemoryError(MemoryError):
    """One that names its cure, as Python's and NumPy's do not."""
