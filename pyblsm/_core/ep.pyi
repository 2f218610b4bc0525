from collections.abc import Callable

import numpy as np

from .._softmax.engines.ep.factored import Runs
from .._softmax.engines.ep.layout import Layout, Selection
from .._softmax.engines.ep.state import State
from .._softmax.groups.tree import ContextTree

MESSAGE_ROWS: int
BELIEF_ROWS: int
OFFSET_ROWS: int
N_TOTALS: int
HAZARD_TERMS: int
SPREAD_TERMS: int
N_NODES: int
SKEW_TERMS: int
UPDATE: int
FOLLOW: int
REFRESH: int
MAX_FACTOR_DEPTH: int

_Poll = Callable[[], None] | None

def lanes() -> int: ...
def lay_out(
    tree: ContextTree, first_site: np.ndarray, weight: np.ndarray, chunk_sites: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each group's slot, each site's slot, and the chunks: see csrc/ep/layout.h."""

class FactoredRuns:
    """See csrc/ep/factors.h. `squares` is 2 x symbols, the own factors' first."""

    def __init__(self, runs: Runs, squares: np.ndarray, least: float, most: np.ndarray) -> None: ...
    def variances(self, tails: np.ndarray, out: np.ndarray) -> None:
        """`tails` has a row for each draw, and `out` is draws x runs."""

    def slopes(self, tails: np.ndarray, by_slot: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """By the logarithms of `squares`, and then by `tails`."""

    def rates(self, tails: np.ndarray) -> np.ndarray:
        """Likewise, with a row for each pair of runs."""

class Graph:
    """Works in the arrays of `state`: see csrc/ep/sweep.h and queries.h."""

    def __init__(self, layout: Layout, state: State, tables: np.ndarray) -> None: ...
    def clear_top(self) -> None: ...
    def up(self, zoom: float, chunks: range, poll: _Poll = None) -> None: ...
    def down(self, task: int, damping: float, chunks: range, poll: _Poll = None) -> None: ...
    def move_offsets(self, means: np.ndarray) -> None:
        """`means` is the sites' slots x classes. The state must have offsets."""

    def sum_by_span(self) -> np.ndarray:
        """The log evidence's gradient and curvature by each span's variance: 2 x spans."""

    def predict(
        self,
        slots: np.ndarray,
        variances: np.ndarray = ...,
        offsets: np.ndarray | None = None,
        poll: _Poll = None,
    ) -> np.ndarray:
        """Rows x classes. `variances` is 3 x rows; without it, each site leaves one case out."""

    def scores(self, quantile: float) -> np.ndarray:
        """By slot."""

    def seen(self) -> np.ndarray: ...
    def predict_draws(
        self,
        slots: np.ndarray,
        variances: np.ndarray,
        offsets: np.ndarray | None,
        drawn: np.ndarray,
        normals: np.ndarray,
        seen: np.ndarray,
        z: float,
        poll: _Poll = None,
    ) -> np.ndarray:
        """Log odds, rows x classes x draws. `drawn` is each draw's `variances`."""

    def draw(
        self,
        selection: Selection,
        keys: np.ndarray,
        variances: np.ndarray,
        noise: float,
        poll: _Poll = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, draws x wanted x classes, and the selected sites' log-likelihood."""
