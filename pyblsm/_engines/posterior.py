"""Draws of groups, of their original coefficients, and of their effects."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .. import splitting
from .._groups.grouping import Grouping, Pattern
from .._support.limits import check_fits_machine
from .mcmc.run import Run

BLOCK_NUMBERS = 2**22
MAX_SPLIT = 20_000  # patterns in one group
_SPLIT_STREAM, _UNSEEN_STREAM = 1, 2


@dataclass(frozen=True)
class Posterior:
    grouping: Grouping
    run: Run
    seed: int  # of all randomness after the fit, so that no call depends on an earlier one

    @property
    def n_classes(self) -> int:
        return self.run.target.design.counts.shape[1]

    def group_draws(self, groups: np.ndarray) -> np.ndarray:
        """Chains x stored draws x groups x classes."""
        draws = self._zeros(len(groups), "these draws", "Ask for fewer groups at a time.")
        for number, values in enumerate(self.run.values):
            draws[:, number, :, -values.shape[2] :] = values[:, groups]
        return draws

    def split(self, group: int) -> np.ndarray:
        """Chains x stored draws x patterns x classes."""
        n_patterns = int(self.grouping.orders(group).sum())
        cure = "Use coefficient(pattern) for one pattern."
        if n_patterns > MAX_SPLIT:
            raise ValueError(f"group {group} has {n_patterns:,} patterns, too many to list. {cure}")
        draws = self._zeros(n_patterns, "this split", cure)
        for number, (_, part) in enumerate(self._parts(group, self.grouping.patterns(group))):
            draws[:, :, number] = part
        return draws

    def coefficient(self, pattern: Pattern) -> np.ndarray:
        """Chains x stored draws x classes."""
        group = self.grouping.find(pattern)
        if group is not None:
            listed = self.grouping.orders(group).sum() <= MAX_SPLIT
            parts = self._parts(group, self.grouping.patterns(group) if listed else [pattern])
            return next(part for found, part in parts if found == pattern)
        key = np.ravel(pattern).astype(np.int64) + 1  # an unseen symbol's code is -1
        rng = np.random.default_rng([self.seed, _UNSEEN_STREAM, len(key), *key])
        draw = rng.standard_normal if self.run.target.family == "gaussian" else rng.standard_cauchy
        draws = self._zeros(1, "these draws", "")[:, :, 0]
        free = draws[..., -self.run.target.shape[1] :]
        free[:] = self.run.stored_scales[..., len(pattern), None] * draw(free.shape)
        return draws

    def effects(self, level: float) -> np.ndarray:
        """The lower bound, median and upper bound of the values centred over classes: 3 x G x K."""
        n_groups = self.run.target.shape[0]
        n_draws = len(self.run.states) * len(self.run.values)
        size = max(1, BLOCK_NUMBERS // (n_draws * self.n_classes))
        effects = np.empty((3, n_groups, self.n_classes))
        for start in range(0, n_groups, size):
            groups = np.arange(start, min(start + size, n_groups))
            draws = self.group_draws(groups).reshape(n_draws, len(groups), -1)
            draws -= draws.mean(axis=2, keepdims=True)
            by_effect = np.ascontiguousarray(draws.transpose(1, 2, 0))
            effects[:, groups] = quantiles(by_effect, [(1 - level) / 2, 0.5, (1 + level) / 2])
        return effects

    def _zeros(self, n_rows: int, what: str, cure: str) -> np.ndarray:
        shape = len(self.run.states), len(self.run.values), n_rows, self.n_classes
        check_fits_machine(8 * shape[0] * shape[1] * shape[2] * shape[3], what, cure)
        return np.zeros(shape)

    def _parts(
        self, group: int, patterns: Iterable[Pattern]
    ) -> Iterator[tuple[Pattern, np.ndarray]]:
        """Split some of the group's patterns off its draws, one after another."""
        family, scales = self.run.target.family, self.run.stored_scales
        exponent = 2 if family == "gaussian" else 1
        rng = np.random.default_rng([self.seed, _SPLIT_STREAM, group])
        free = np.s_[..., -self.run.target.shape[1] :]
        remaining = self.group_draws(np.array([group]))[:, :, 0]
        powers, left = scales**exponent, self.grouping.orders(group)
        for pattern in patterns:
            left[len(pattern)] -= 1
            part = remaining.copy()
            if left.any():
                own, rest = scales[..., len(pattern), None], (powers @ left)[..., None]
                part[free] = splitting.sample(
                    family, remaining[free], own, rest ** (1 / exponent), random_state=rng
                )
            remaining -= part
            yield pattern, part


def quantiles(draws: np.ndarray, levels: list[float]) -> np.ndarray:
    """As numpy.quantile over the last axis, which it sorts in place: several times faster."""
    draws.sort(axis=-1)
    place = np.array(levels) * (draws.shape[-1] - 1)
    below, above = draws[..., np.floor(place).astype(int)], draws[..., np.ceil(place).astype(int)]
    return np.moveaxis(below + (place % 1) * (above - below), -1, 0)
