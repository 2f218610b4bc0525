"""See csrc/nested/choices.h and kernels.h. A method works on the segments `first` to `end`."""

from collections.abc import Callable
from typing import Any

from numpy import ndarray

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
def compute_rows(
    term: Any,
    tree: Any,
    cases: Any,
    choices: ndarray | None,
    rows: ndarray,
    poll: Callable[[], None] | None = None,
) -> None: ...
def invert(matrices: ndarray) -> None: ...

class Messages:
    def refit(
        self, others: list[Messages], damping: float, residuals: ndarray, first: int, end: int
    ) -> None: ...
    def score(self, others: list[Messages], logs: ndarray, first: int, end: int) -> None: ...

class ToTree(Messages):
    """To a tree term's sites."""

    def __init__(self, start: ndarray, weight: ndarray, site: ndarray) -> None: ...
    def add_up(self, totals: ndarray, first: int, end: int) -> None: ...
    def gather(self, beliefs: ndarray, first: int, end: int) -> None: ...

class ToRegression(Messages):
    """It has leverages if its choices share rows."""

    sets: ndarray
    width: int
    def __init__(
        self,
        start: ndarray,
        weight: ndarray,
        rows: ndarray,
        row: ndarray | None,
        sets: ndarray,
        moved: ndarray,
    ) -> None: ...
    def slopes(self, slopes: ndarray, first: int, end: int) -> None: ...
    def move(self, directions: ndarray, bends: ndarray, first: int, end: int) -> None: ...
    def step(self, steps: ndarray, first: int, end: int) -> None: ...
    def precision(
        self,
        sets: ndarray,
        owner: ndarray,
        ticket: ndarray,
        share: ndarray,
        precisions: ndarray,
        totals: ndarray,
        first: int,
        end: int,
    ) -> None: ...
    def leverage(self, covariances: ndarray, typical: ndarray, first: int, end: int) -> None: ...
