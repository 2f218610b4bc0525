"""The user's covariates, as a regression's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyblsm._data.covariates import is_new_level, standard_unit
from pyblsm._support.limits import MAX_FEATURES, check_fits_machine
from pyblsm._support.messages import Message, Name

from ..cases import Cases
from ..problem import TrainingData
from .regression import RegressionTerm, as_bytes


@dataclass(frozen=True)
class Covariates(RegressionTerm):
    """A number is standardised. Levels are centred indicators, with one more for any level that
    training lacks, which has only its prior."""

    name = "covariates"
    is_effect = False

    centres: list[np.ndarray]
    units: list[float | None]

    @property
    def n_columns(self) -> int:
        return sum(map(len, self.centres))

    @classmethod
    def is_worth_trying(cls, data: TrainingData) -> bool:
        return bool(data.corpus.covariates)

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        centres, units, weights = [], [], data.corpus.weights
        weights = np.ones(len(data.cases.offsets)) if weights is None else weights
        for each in data.corpus.covariates:
            if each.levels is None:
                mean, unit = standard_unit(each.values, weights)
                centres.append(np.array([mean]))
            else:
                known, unit = weights * (each.values >= 0), None
                counts = np.bincount(each.values.clip(0), known, len(each.levels) + 1)
                centres.append(counts / max(counts.sum(), 1e-300))
            units.append(unit)
        if (n_features := sum(map(len, centres))) > MAX_FEATURES:
            template = "the {} have {:,} levels in all, and the limit is {:,}. Merge rare levels."
            raise ValueError(Message(template, Name("covariates"), n_features, MAX_FEATURES))
        return cls(centres, units)

    def rows(self, cases: Cases) -> np.ndarray:
        """Straight into bytes, since there may be many levels."""
        shape, first = (len(cases.offsets), self.width), 0
        check_fits_machine(shape[0] * shape[1], "the covariates", "Use fewer cases or levels.")
        rows = np.zeros(shape, np.int8)
        for own, centre, unit in zip(cases.values, self.centres, self.units, strict=True):
            n = len(centre)
            if unit is None:
                table = as_bytes(np.vstack([np.eye(n) - centre, np.zeros(n)]), n)
                columns = table[np.where(is_new_level(own), n - 1, own.clip(-1))]
            else:
                columns = as_bytes(np.clip(own - centre, -9 * unit, 9 * unit)[:, None] / unit, 1)
            rows[:, first : first + n] = columns
            first += n
        return rows
