"""See csrc/nested/choices.h and kernels.h. A method works on the segments `first` to `end`."""

from collections.abc import Callable
from typing import Any

from numpy import ndarray

N_REPEATS: int
POSITION_KEYS: int
UNIT: int

def number_choices(
    tree: Any,
    responses: ndarray,
    case_weights: ndarray | None,
    next_by_fork: ndarray,
    numbers: ndarray,
    weights: ndarray,
    owners: ndarray,
) -> None: ...
def describe(
    design: Any,
    tree: Any,
    codes: ndarray,
    places: ndarray,
    longest: int,
    numbers: ndarray | None,
    recent: ndarray,
    repeats: ndarray | None,
    poll: Callable[[], None] | None = None,
) -> None: ...
def list_positions(codes: ndarray, places: ndarray, longest: int) -> ndarray: ...
def invert(matrices: ndarray) -> None: ...

class Term:
    def refit(
        self, others: list[Term], damping: float, residuals: ndarray, first: int, end: int
    ) -> None: ...
    def score(self, others: list[Term], logs: ndarray, first: int, end: int) -> None: ...

class Link(Term):
    """To a tree term's sites."""

    def __init__(self, start: ndarray, weight: ndarray, site: ndarray) -> None: ...
    def add_up(self, totals: ndarray, first: int, end: int) -> None: ...
    def gather(self, beliefs: ndarray, first: int, end: int) -> None: ...

class Regression(Term):
    """It has leverages if its choices share rows."""

    group: ndarray
    width: int
    def __init__(
        self,
        start: ndarray,
        weight: ndarray,
        rows: ndarray,
        row: ndarray | None,
        group: ndarray,
        moved: ndarray,
    ) -> None: ...
    def slopes(self, slopes: ndarray, first: int, end: int) -> None: ...
    def move(self, directions: ndarray, bends: ndarray, first: int, end: int) -> None: ...
    def step(self, steps: ndarray, first: int, end: int) -> None: ...
    def precision(
        self,
        group: ndarray,
        owner: ndarray,
        luck: ndarray,
        share: ndarray,
        precisions: ndarray,
        totals: ndarray,
        first: int,
        end: int,
    ) -> None: ...
    def leverage(self, covariances: ndarray, typical: ndarray, first: int, end: int) -> None: ...
