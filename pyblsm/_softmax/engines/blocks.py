"""Predicts a block of distinct cases at a time, on local threads."""

from collections.abc import Callable

import numpy as np

from pyblsm._support.threads import Cancellation, run_tasks

SMALLEST_PROBABILITY = 1e-300
BLOCK_NUMBERS = 2**21  # the most that one block may hold: matches, or draws of probabilities


def predict_in_blocks(
    predict: Callable[[np.ndarray, Cancellation], np.ndarray],
    keys: np.ndarray,
    row_shape: tuple[int, ...],
    most_rows: int,
    n_threads: int,
) -> np.ndarray:
    size = max(1, min(most_rows, len(keys) // n_threads + 16))
    result = np.empty((len(keys), *row_shape))

    def fill(start: int, poll: Cancellation) -> None:
        result[start : start + size] = predict(keys[start : start + size], poll)

    run_tasks(fill, range(0, len(keys), size), n_threads)
    return np.clip(result, SMALLEST_PROBABILITY, 1, out=result)


def latin_hypercube(n_draws: int, n_columns: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform draws, of which each column has one in each of `n_draws` equally likely strata."""
    strata = rng.permuted(np.tile(np.arange(n_draws)[:, None], n_columns), axis=0)
    return np.clip((strata + rng.random(strata.shape)) / n_draws, 2**-53, 1 - 2**-53)
