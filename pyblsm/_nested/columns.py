"""The user's covariates as features, of a byte each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.choices import UNIT
from .._data.covariates import Covariate, is_new_level, standard_unit
from .._support.limits import MAX_FEATURES, check_fits_machine
from .._support.messages import Message, Name
from .keys import whole_blocks


@dataclass(frozen=True)
class Columns:
    """A number is standardised, and counts as at most 8 deviations. Levels are centred indicators,
    with one more for any level that training lacks, which has only its prior."""

    centres: list[np.ndarray]
    units: list[float | None]

    @classmethod
    def of(cls, covariates: Sequence[Covariate], weights: np.ndarray | None) -> "Columns":
        centres, units = [], []
        for each in covariates:
            own = np.ones(len(each.values)) if weights is None else weights
            if each.levels is None:
                mean, unit = standard_unit(each.values, own)
                centres.append(np.array([mean]))
            else:
                counts = np.bincount(
                    each.values.clip(0), own * (each.values >= 0), len(each.levels) + 1
                )
                unit = None
                centres.append(counts / max(counts.sum(), 1e-300))
            units.append(unit)
        if (n_features := sum(map(len, centres))) > MAX_FEATURES:
            template = "the {} have {:,} levels in all, and the limit is {:,}. Merge rare levels."
            raise ValueError(Message(template, Name("covariates"), n_features, MAX_FEATURES))
        return cls(centres, units)

    @property
    def width(self) -> int:
        return whole_blocks(sum(map(len, self.centres)))

    def encode(self, values: Sequence[np.ndarray]) -> np.ndarray | None:
        if not self.centres:
            return None
        shape, first = (len(values[0]), self.width), 0
        check_fits_machine(shape[0] * shape[1], "the covariates", "Use fewer cases or levels.")
        rows = np.zeros(shape, np.int8)
        for own, centre, unit in zip(values, self.centres, self.units, strict=True):
            n = len(centre)
            if unit is None:
                table = _as_bytes(np.vstack([np.eye(n) - centre, np.zeros(n)]))
                rows[:, first : first + n] = table[np.where(is_new_level(own), n - 1, own.clip(-1))]
            else:
                rows[:, first] = _as_bytes(np.clip(own - centre, -9 * unit, 9 * unit) / unit)
            first += n
        return rows


def _as_bytes(features: np.ndarray) -> np.ndarray:
    return np.rint(UNIT * np.nan_to_num(features)).clip(-127, 127).astype(np.int8)
