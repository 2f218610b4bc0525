from collections.abc import Callable, Sequence

import numpy as np

from .._softmax.engines.mcmc.prediction import Noise
from .._softmax.groups.grouping import Matches

class Predictor:
    def __init__(
        self,
        family: str,
        n_groups: int,
        n_classes: int,
        values: Sequence[np.ndarray],
        scales: np.ndarray,
        noise: Noise,
    ) -> None:
        """Each of `values` is (chains, groups, free classes); `scales` is (draws, chains, ...)."""

    def predict(
        self, matches: Matches, each_draw: bool, poll: Callable[[], None] | None = None
    ) -> np.ndarray:
        """The mean probabilities, (rows, K), or a draw of them for each draw, (rows, K, draws)."""
