from collections.abc import Callable

import numpy as np

from .._engines.mcmc.chain import ChainState, Plan, Target

VALUE_ROWS: int
SUM_ROWS: int
ORDER_ROWS: int
N_SCALARS: int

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
