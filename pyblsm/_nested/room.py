"""The memory that a nested fit will need, judged before it is taken. The sizes are measured."""

from typing import NamedTuple

import numpy as np

from .._support.limits import CLUSTER_CURE, TooLargeError, check_fits_machine
from .._support.messages import Message, Option
from .design import Design
from .keys import Keys
from .problem import Problem

_MOST_CHOICES = 2**31 - 2**21
_CHOICE_BYTES = {"history": 48, "repeats": 36, "recent": 28, "covariates": 24, "position": 30}
_CASE_BYTES, _POSITION_BYTES = 16, 20
_RECALLED = (1, 2, 3, 4, 6, 10, 16, 32)  # the lengths of the repeats' contexts
_MATRICES = 3  # of each fork's regression, while its covariance is renewed


class Reserve(NamedTuple):
    """What the effects will add to the history tree."""

    design: Design
    n_matrix_bytes: int

    @classmethod
    def of(cls, design: Design, problem: Problem, n_regressions: int) -> "Reserve":
        widths = np.array([len(design.centre), problem.n_columns])
        return cls(design, int(4 * _MATRICES * n_regressions * (widths @ widths)))

    def check(self, problem: Problem, n_threads: int) -> int:
        """Returns the bytes, for this part of the cases."""
        design, keys = self.design, problem.keys
        terms = [*design.effects, *["covariates"] * bool(problem.n_columns)]
        if not terms:
            return 0
        n_choices = int(problem.tree.count_choices(keys).sum(dtype=np.int64))
        by_case = _CASE_BYTES + len(design.centre) + _POSITION_BYTES * bool(design.longest)
        n_bytes = n_choices * sum(_CHOICE_BYTES[term] for term in ["history", *terms])
        n_bytes += by_case * len(keys.places) + self.n_matrix_bytes
        if design.repeats:  # which are found first, when a third of the rest is there
            to_recall = _recall_bytes(problem.longest, len(problem.tree.counts) + 4) * n_threads
            n_bytes = max(n_bytes, n_bytes // 3 + to_recall)
        if n_choices > _MOST_CHOICES:
            template = "the effects of {:,} cases are too many for one process. {}"
            raise TooLargeError(Message(template, len(keys.places), _cure(True)))
        check_room(keys, n_bytes, has_effects=True)
        return n_bytes


def _recall_bytes(longest: int, n_codes: int) -> int:
    """Of one thread's tables: see csrc/nested/past.c."""
    sizes = (1 << int(1.5 * min(longest, n_codes**length)).bit_length() for length in _RECALLED)
    return 4 * (1 + len(_RECALLED)) * longest + 8 * sum(sizes)


def check_room(keys: Keys, n_bytes: float, has_effects: bool) -> None:
    what = f"a nested model of {len(keys.places):,} cases{' with effects' if has_effects else ''}"
    check_fits_machine(int(n_bytes), what, _cure(has_effects))


def _cure(has_effects: bool) -> Message:
    less = Message("Pass {} or", Option("effects", ())) if has_effects else "Use"
    return Message("{} a lower order, or take a part of the data. {}", less, CLUSTER_CURE)
