from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .forest import Prior

_Poll = Callable[[], None] | None

class Trie:
    """See csrc/nested/trie.h. The offsets of `keys` are the leaves'."""

    def __init__(
        self, keys: Any, leaves: Any, prior: Prior, prefix: int, poll: _Poll = None
    ) -> None: ...
    def add_messages(self, from_below: np.ndarray) -> None: ...

class Term:
    """A term's posterior. See csrc/nested/reader.h."""

class Tree(Term):
    lacking: set[int]  # the shards whose tries have not been added, and so seem empty
    def __init__(
        self, prior: Prior, trunk: Any, beliefs: np.ndarray, from_below: np.ndarray | None = None
    ) -> None: ...
    def add(self, shard: int, trie: Trie) -> None:
        """It keeps one that another thread has added first."""

class Regression(Term):
    def __init__(
        self, sets: np.ndarray, means: np.ndarray, variances: np.ndarray | None
    ) -> None: ...

class Table:
    """See csrc/nested/table.h. It starts with the sources' slots, of which the later count."""

    n_cases: int
    def __init__(self, *sources: Table | np.ndarray, n_more: int = 0, n_cases: int = 0) -> None: ...
    def __len__(self) -> int: ...
    def to_array(self) -> np.ndarray: ...

class Model:
    def __init__(
        self,
        tree: Any,
        terms: Sequence[Any],
        posteriors: list[Term],
        counts: Tree | None = None,
        learnt: Any = None,
    ) -> None: ...

class Reader:
    """For one thread, and for cases in one array of codes. See csrc/nested/predict.h."""

    most_supposed: int
    def __init__(self, model: Model, cases: Any, most_supposed: int = 0, n_ahead: int = 0) -> None:
        """With room for `n_ahead` simulated symbols."""

    def scores(self, other: int, cases: Any, *by_case: Any) -> None:
        """The responses, lessons, logs, hits, p-values and likeliest classes, and then the poll."""
    def top(
        self, n_offered: np.ndarray | None, excludes_seen: bool, cases: Any, *by_case: Any
    ) -> None:
        """The classes and their probabilities, and then the poll."""
    def rows(self, cases: Any, probabilities: np.ndarray, poll: _Poll = None) -> None: ...
    def intervals(
        self, cases: Any, level: float, draws: np.ndarray, bounds: np.ndarray, poll: _Poll = None
    ) -> None: ...
    def parts(
        self, cases: Any, responses: np.ndarray, squares: np.ndarray, poll: _Poll = None
    ) -> None: ...

class Cursor(Reader):
    """For one case, whose `longest` leaves the `room` for more symbols. It must first `stand`."""

    room: int
    def stand(self, cases: Any) -> None: ...
    def take_rows(self, cases: Any) -> None: ...
    def push(self, code: int, wait: float, clock: float, unit: float) -> float: ...
    def row(self) -> np.ndarray: ...
    def top_here(self, n_offered: np.ndarray | None, n: int) -> tuple[np.ndarray, np.ndarray]: ...
