from collections.abc import Callable

import numpy as np

from .._softmax.groups.itemsets import Rows, SetTable

def build(
    rows: Rows, max_groups: int, max_members: int
) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """The fields of two set tables: the groups' keys, and their rows. May raise OverflowError."""

def match(
    rows: Rows, keys: SetTable, cases: np.ndarray, poll: Callable[[], None] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each meeting: the case, the group (-1 for unseen patterns), and the patterns by order."""
