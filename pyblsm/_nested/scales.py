"""A tree term's scales and factors. See csrc/nested/scales.h."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._core.forest import Prior
from .._storage.arrays import Reader, Writer
from .cases import Keys

LOWEST, HIGHEST = -6.0, 3.0  # of a log


@dataclass(frozen=True)
class Scales:
    """As logs. The first order is the intercepts'."""

    order: np.ndarray
    own: np.ndarray
    carry: np.ndarray
    fork: np.ndarray
    factor_depth: int

    @property
    def parts(self) -> dict[str, np.ndarray]:
        return {"order": self.order, "own": self.own, "carry": self.carry, "fork": self.fork}

    def __getstate__(self) -> dict[str, Any]:
        return self.parts | {"factor_depth": self.factor_depth}

    @cached_property
    def prior(self) -> Prior:
        order, own, carry, fork = (np.exp(2 * part) for part in self.parts.values())
        return Prior(order, np.column_stack([own, carry]), fork, self.factor_depth)

    def no_evidence(self) -> np.ndarray:
        """Room for the log evidence's slope and curvature by each log, part after part."""
        return np.zeros((sum(map(len, self.parts.values())), 2))

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: writer.array(part) for name, part in self.parts.items()}

    @classmethod
    def read(cls, saved: dict[str, Any], keys: Keys, n_forks: int, reader: Reader) -> "Scales":
        sizes = {"order": keys.order + 1, "own": keys.n_codes, "carry": keys.n_codes}
        parts = {
            name: reader.array(saved[name], np.float64, (size,), 2 * LOWEST, 2 * HIGHEST)
            for name, size in (sizes | {"fork": n_forks}).items()
        }
        return cls(**parts, factor_depth=keys.factor_depth)
