"""What an engine makes of a problem: it predicts, draws, diagnoses itself and can be saved."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from pyblsm import splitting
from pyblsm._data.units import Units
from pyblsm._storage.arrays import Writer
from pyblsm._support.limits import check_fits_machine
from pyblsm._support.messages import Message
from pyblsm._support.progress import Report

from ..groups.grouping import Pattern
from ..model.features import Features
from ..model.hyperprior import FIXED
from ..model.problem import Problem

BLOCK_NUMBERS = 2**22
MAX_SPLIT = 20_000  # patterns in one group
_SPLIT_STREAM, _UNSEEN_STREAM = 1, 2


class Predictor(Protocol):
    """Takes new cases in the form that the problem's grouping does, and any features."""

    def probabilities(self, cases: Any, features: Features | None = None) -> np.ndarray:
        """Cases x classes."""

    def intervals(
        self, cases: Any, features: Features | None = None, *, level: float
    ) -> np.ndarray:
        """Cases x classes x 2."""


class Posterior(ABC):
    """A snapshot, which never changes. Its draws are chains x draws, whatever made them."""

    posed: Problem  # what its engine was given
    seed: int  # of all randomness after the fit, so that no call depends on an earlier one

    @property
    def problem(self) -> Problem:
        """What its answers rest on: the posed one, given any symbol factors that it has learnt."""
        return self.posed

    @property
    @abstractmethod
    def engine(self) -> str:
        """Its name in the registry."""

    @property
    @abstractmethod
    def warmup(self) -> int: ...

    @property
    @abstractmethod
    def n_draws(self) -> int:
        """In each chain. It is 0 until the posterior can answer questions."""

    @property
    @abstractmethod
    def default_draws(self) -> int:
        """How many a fit makes unless told."""

    @property
    @abstractmethod
    def scales(self) -> np.ndarray:
        """Chains x draws x orders."""

    @abstractmethod
    def log_likelihood(self, n_jobs: int | None) -> np.ndarray:
        """Chains x draws."""

    @property
    @abstractmethod
    def draw_indices(self) -> np.ndarray:
        """The draws that `group_draws` gives."""

    @abstractmethod
    def advance(
        self, n_draws: int, n_jobs: int | None, report: Report, keep: Callable[["Posterior"], None]
    ) -> None:
        """Work on until there are `n_draws`, handing `keep` a snapshot now and then, and last."""

    @abstractmethod
    def predictor(self, n_jobs: int | None) -> Predictor: ...

    @abstractmethod
    def fill_group_draws(self, groups: np.ndarray, out: np.ndarray) -> None:
        """`out` is chains x stored draws x groups x free classes."""

    @abstractmethod
    def group_value(self, group: int, chain: int, stored: int) -> np.ndarray:
        """One entry of `group_draws`, by free class."""

    @abstractmethod
    def verdict(self) -> str:
        """How its own test of convergence came out."""

    @abstractmethod
    def trouble(self) -> Message | None:
        """Why it may not have converged, and what to do."""

    @abstractmethod
    def write(self, writer: Writer) -> dict[str, Any]:
        """The engine's part of a file, with a ``version`` of its own."""

    def feature_effects(
        self, level: float, contrast: np.ndarray | None, units: Units, n_jobs: int | None
    ) -> np.ndarray | None:
        """Median, lower and upper x coefficients x classes, if there are covariates.

        `contrast` is features x features, and says what to report in place of each.
        The main effects come first, and then each branch's.
        """
        return None

    def draw_feature_coefficients(self, rng: np.random.Generator) -> np.ndarray | None:
        """Branches x features x classes, if there are covariates."""
        return None

    def thinned(self, max_memory: int) -> "Posterior":
        """With no more stored draws than fit in `max_memory`."""
        return self

    @property
    def stated_scales(self) -> np.ndarray:
        """`scales`, with those that the prior fixes as it states them, however wide."""
        stated = self.problem.stated_hyperprior
        if stated is self.problem.hyperprior:
            return self.scales
        fixed = (np.arange(len(stated.location)) == 0) | (stated.kind == FIXED)
        return np.where(fixed, np.exp(stated.location), self.scales)

    @property
    def stored_scales(self) -> np.ndarray:
        return self.scales[:, self.draw_indices]

    def group_draws(self, groups: np.ndarray) -> np.ndarray:
        """Chains x stored draws x groups x classes."""
        draws = self._zeros(len(groups), "these draws", "Ask for fewer groups at a time.")
        self.fill_group_draws(groups, draws[..., -self.problem.n_free :])
        return draws

    def split(self, group: int) -> np.ndarray:
        """Chains x stored draws x patterns x classes."""
        n_patterns = int(self.problem.grouping.orders(group).sum())
        cure = "Use coefficient(pattern) for one pattern."
        if n_patterns > MAX_SPLIT:
            raise ValueError(f"group {group} has {n_patterns:,} patterns, too many to list. {cure}")
        draws = self._zeros(n_patterns, "this split", cure)
        patterns = self.problem.grouping.patterns(group)
        for number, (_, part) in enumerate(self._parts(group, patterns)):
            draws[:, :, number] = part
        return draws

    def coefficient(self, pattern: Pattern) -> np.ndarray:
        """Chains x stored draws x classes."""
        grouping = self.problem.grouping
        group = grouping.find(pattern)
        if group is not None:
            listed = grouping.orders(group).sum() <= MAX_SPLIT
            parts = self._parts(group, grouping.patterns(group) if listed else [pattern])
            return next(part for found, part in parts if found == pattern)
        key = np.ravel(pattern).astype(np.int64) + 1  # an unseen symbol's code is -1
        rng = np.random.default_rng([self.seed, _UNSEEN_STREAM, len(key), *key])
        family = self.problem.prior.family
        draw = rng.standard_normal if family == "gaussian" else rng.standard_cauchy
        draws = self._zeros(1, "these draws", "")[:, :, 0]
        free = draws[..., -self.problem.n_free :]
        multiplier = grouping.multipliers_along(pattern)[-1]
        free[:] = multiplier * self.stored_scales[..., len(pattern), None] * draw(free.shape)
        return draws

    def clearest_groups(self, n: int, level: float) -> np.ndarray:
        """Groups, in order, among which are those with the `n` clearest effects."""
        return np.arange(self.problem.n_groups)

    def effects(self, groups: np.ndarray, level: float) -> np.ndarray:
        """The lower bound, median and upper bound of the centred values: 3 x groups x K."""
        n_draws, n_classes = len(self.scales) * len(self.draw_indices), self.problem.n_classes
        size = max(1, BLOCK_NUMBERS // (n_draws * n_classes))
        effects = np.empty((3, len(groups), n_classes))
        for start in range(0, len(groups), size):
            some = slice(start, start + size)
            draws = self.group_draws(groups[some]).reshape(n_draws, -1, n_classes)
            draws -= draws.mean(axis=2, keepdims=True)
            by_effect = np.ascontiguousarray(draws.transpose(1, 2, 0))
            effects[:, some] = quantiles(by_effect, [(1 - level) / 2, 0.5, (1 + level) / 2])
        return effects

    def median_effects(self, groups: np.ndarray) -> np.ndarray:
        return self.effects(groups, 0.5)[1]

    def _zeros(self, n_rows: int, what: str, cure: str) -> np.ndarray:
        shape = len(self.scales), len(self.draw_indices), n_rows, self.problem.n_classes
        check_fits_machine(8 * shape[0] * shape[1] * shape[2] * shape[3], what, cure)
        return np.zeros(shape)

    def _parts(
        self, group: int, patterns: Iterable[Pattern]
    ) -> Iterator[tuple[Pattern, np.ndarray]]:
        """Split some of the group's patterns off its draws, one after another."""
        family = self.problem.prior.family
        scales = self.stored_scales * self.problem.grouping.multipliers_of(group)
        exponent = 2 if family == "gaussian" else 1
        rng = np.random.default_rng([self.seed, _SPLIT_STREAM, group])
        free = np.s_[..., -self.problem.n_free :]
        remaining = self.group_draws(np.array([group]))[:, :, 0]
        powers, left = scales**exponent, self.problem.grouping.orders(group)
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


def stride_within(n_draws: int, room: int) -> int:
    """The smallest power of two that thins `n_draws` draws to at most `room`."""
    return 1 << max(-(-n_draws // room) - 1, 0).bit_length()


def quantiles(draws: np.ndarray, levels: list[float]) -> np.ndarray:
    """As numpy.quantile over the last axis, which it sorts in place: several times faster."""
    draws.sort(axis=-1)
    place = np.array(levels) * (draws.shape[-1] - 1)
    below, above = draws[..., np.floor(place).astype(int)], draws[..., np.ceil(place).astype(int)]
    return np.moveaxis(below + (place % 1) * (above - below), -1, 0)
