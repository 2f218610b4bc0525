from collections.abc import Callable

import numpy as np

from .._softmax.engines.mcmc.chain import ChainState, Plan, Target
from .._softmax.groups.grouping import Design
from .._softmax.groups.itemsets import Rows

VALUE_ROWS: int
SUM_ROWS: int
ORDER_ROWS: int
N_SCALARS: int

def find_partitions(
    design: Design,
    rows: Rows,
    wholes: np.ndarray,
    divisible: np.ndarray,
    max_items: int,
    near: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The partitions' groups, and where each one ends: see csrc/mcmc/hybrid/partitions.h."""

def advance(
    target: Target,
    plan: Plan,
    state: ChainState,
    store: np.ndarray,
    poll: Callable[[], None] | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run an iteration for each flag of `store`, changing `state` in place.

    Returns every iteration's scales and log-likelihood, and the values of the flagged ones.
    """
