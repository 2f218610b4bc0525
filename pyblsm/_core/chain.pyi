from collections.abc import Callable

import numpy as np

from .._engines.mcmc.chain import ChainState, Target

VALUE_ROWS: int
SUM_ROWS: int
ORDER_ROWS: int
PACE_SIZE: int

def advance(
    target: Target, state: ChainState, store: np.ndarray, poll: Callable[[], None] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run an iteration for each flag of `store`, changing `state` in place.

    Returns every iteration's scales and log-likelihood, and the values of the flagged ones.
    """
