from collections.abc import Callable
from typing import Any

import numpy as np

MAX_FACTORED: int
MAX_PATH: int
NO_PAST: int
MOMENT: np.dtype  # see csrc/nested/moment.h

_Poll = Callable[[], None] | None

def choice_log_odds(mean: float, variance: float) -> float: ...
def grow_symbol_tree(
    table: Any,
    sizes: np.ndarray,
    branch: tuple[int, int, int],
    levels: int,
    seed: int,
    symbol_at: np.ndarray,
    middle: np.ndarray,
    poll: _Poll = None,
) -> None: ...
def list_forks(middle: np.ndarray) -> np.ndarray: ...
def deal_cases(trunk: Any, keys: Any, offsets: np.ndarray) -> list[np.ndarray]:
    """The numbers of each shard's cases."""

def find_candidates(
    keys: Any, weights: np.ndarray | None, most: int, min_order: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted cases, and rows as in csrc/nested/candidates.h, without the gain."""

class Prior:
    """A tree term's variances, as in csrc/nested/scales.h."""

    def __init__(
        self, by_order: np.ndarray, by_code: np.ndarray, by_fork: np.ndarray, factor_depth: int
    ) -> None: ...

def solve_trunk(
    trunk: Any,
    prior: Prior,
    chosen: np.ndarray,
    goes_up: bool,
    from_below: np.ndarray,
    beliefs: np.ndarray | None,
    evidence: np.ndarray | None,
) -> None:
    """It goes down if there are `beliefs`.

    `evidence` has a slope and a curvature for each order, own, carry and fork, in turn.
    """

class Forest:
    """See csrc/nested/forest.h and sweep.h."""

    n_sites: int
    n_bytes: int
    scratch_size: int
    residual: float
    def __init__(
        self,
        keys: Any,
        tree: Any,
        offsets: np.ndarray,
        weights: np.ndarray | None,
        prefix: int,
        members: np.ndarray | None,
        poll: _Poll = None,
    ) -> None:
        """It is linked if there are `members`, whose two rows get `sorted` and `leaves`."""

    def outline(self) -> dict[str, list[Any]]:
        """Its trees, for inspection."""

    def find_sites(
        self,
        tree: Any,
        ranks: np.ndarray,
        leaves: np.ndarray,
        starts: np.ndarray,
        numbers: np.ndarray,
        first: int,
        sites: np.ndarray,
        poll: _Poll = None,
    ) -> None: ...
    def hold(self, messages: np.ndarray, start: bool) -> None: ...
    def up(self, prior: Prior, scratch: np.ndarray) -> None: ...
    def add_messages(self, from_below: np.ndarray) -> None: ...
    def down(self, prior: Prior, above: np.ndarray, down: Any, scratch: np.ndarray) -> None: ...
    def take_leaves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The arrays of `blsm_leaves`, in csrc/nested/trie.h. The forest is then empty."""

    def add_evidence(self, prior: Prior, evidence: np.ndarray) -> None: ...
