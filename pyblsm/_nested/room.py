"""The memory that a nested fit will need, judged before it is taken. The sizes are measured."""

from .._support.limits import CLUSTER_CURE, TooLargeError, check_fits_machine
from .._support.messages import Message, Option

_MOST_CHOICES = 2**31 - 2**21


def check_choices(n_choices: int, n_cases: int) -> None:
    if n_choices > _MOST_CHOICES:
        template = "the effects of {:,} cases are too many for one process. {}"
        raise TooLargeError(Message(template, n_cases, _cure(True)))


def check_room(n_cases: int, n_bytes: float, has_effects: bool) -> None:
    what = f"a nested model of {n_cases:,} cases{' with effects' if has_effects else ''}"
    check_fits_machine(int(n_bytes), what, _cure(has_effects))


def _cure(has_effects: bool) -> Message:
    less = Message("Pass {} or", Option("effects", ())) if has_effects else "Use"
    return Message("{} a lower order, or take a part of the data. {}", less, CLUSTER_CURE)
