"""Independent draws from the approximation, each of which depends on its number and the seed alone.

A draw takes scales from their normal approximation, and then goes down the tree with those. Any
group can so be drawn from its ancestors alone, and no draw need be stored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyblsm._support.threads import Cancellation, run_tasks

from ..blocks import BLOCK_NUMBERS
from .learning import Estimate
from .state import State
from .variances import Variances

MAX_LOG_SCALE = 115  # as for the samplers
# The log-likelihood takes a draw of every group. It is worked out for so many values in all...
EXACT_VALUES = 2 * 10**8
MIN_EXACT_DRAWS = 12  # or for so many draws, if that is more
_SCALES_STREAM, _KEYS_STREAM, _LIKELIHOOD_STREAM = 3, 4, 5


@dataclass(frozen=True)
class Draws:
    state: State
    variances: Variances
    estimate: Estimate
    seed: int
    n_draws: int

    @cached_property
    def log_scales(self) -> np.ndarray:
        """Draws x orders."""
        scales = self.variances.scales
        normals = self._rng(_SCALES_STREAM).standard_normal((self.n_draws, scales.n_bands))
        logs = scales.log_scales(self.estimate.draws(normals))
        return np.clip(logs, -MAX_LOG_SCALE, MAX_LOG_SCALE)

    @cached_property
    def _keys(self) -> np.ndarray:
        return self._rng(_KEYS_STREAM).bit_generator.random_raw(self.n_draws)

    def fill_values(self, groups: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
        """`out` is `numbers` x groups x free classes, and `numbers` is chains x draws."""
        layout = self.state.layout
        slots, place = np.unique(layout.slot_of_group[groups], return_inverse=True)
        selection, variances_at = self.variances.for_draws(layout.select(slots))
        n_spans = int(selection.span.max()) + 1
        size = max(1, BLOCK_NUMBERS // (len(slots) * layout.n_classes + n_spans))
        for chain, of_chain in zip(out, numbers, strict=True):
            for start in range(0, len(of_chain), size):
                some = of_chain[start : start + size]
                variances = variances_at(self.log_scales[some])
                values, _ = self.state.graph.draw(selection, self._keys[some], variances, 1)
                own = values[:, place]  # of two classes, the model has only the difference
                chain[start : start + size] = np.diff(own) if layout.n_classes == 2 else own

    def mean_values(self, groups: np.ndarray) -> np.ndarray:
        """Groups x classes, at the scales that the sites were fitted at."""
        layout = self.state.layout
        slots, place = np.unique(layout.slot_of_group[groups], return_inverse=True)
        variances = self.state.variances[None]
        values, _ = self.state.graph.draw(layout.select(slots), self._keys[:1], variances, 0)
        return values[0, place]

    def log_likelihood(self, n_threads: int) -> np.ndarray:
        """In a large model, later draws take it from a normal that is fitted to the first ones."""
        layout = self.state.layout
        n_exact = min(max(EXACT_VALUES // layout.n_values, MIN_EXACT_DRAWS), self.n_draws)
        size = max(1, BLOCK_NUMBERS // (layout.n_values + layout.n_spans))
        everything, variances_at = self.variances.for_draws(layout.everything())
        exact = np.empty(n_exact)

        def work_out(start: int, poll: Cancellation) -> None:
            some = slice(start, min(start + size, n_exact))
            variances = variances_at(self.log_scales[some])
            _, exact[some] = self.state.graph.draw(everything, self._keys[some], variances, 1, poll)

        run_tasks(work_out, range(0, n_exact, size), n_threads)
        if n_exact == self.n_draws:
            return exact
        rng = self._rng(_LIKELIHOOD_STREAM)
        return np.append(exact, rng.normal(exact.mean(), exact.std(ddof=1), self.n_draws - n_exact))

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])
