"""The user's covariates, as a regression's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyblsm._data.covariates import check_levels, is_new_level
from pyblsm._data.knots import Piece, pieces
from pyblsm._support.limits import check_fits_machine

from ..cases import Cases
from ..problem import TrainingData
from .regression import RegressionTerm, as_bytes


@dataclass(frozen=True)
class Covariates(RegressionTerm):
    """A number has a standardised column for each piece. Levels are centred indicators, with one
    more for any level that training lacks, which has only its prior."""

    name = "covariates"
    is_effect = False

    codings: list[list[Piece] | np.ndarray]  # by covariate: its pieces, or its levels' shares

    @property
    def n_columns(self) -> int:
        return sum(map(len, self.codings))

    @classmethod
    def is_worth_trying(cls, data: TrainingData) -> bool:
        return bool(data.corpus.covariates)

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        check_levels(data.corpus.covariates)  # since a file may hold any number
        codings: list[list[Piece] | np.ndarray] = []
        weights = data.weights
        for each in data.corpus.covariates:
            if each.levels is None:
                codings.append(pieces(each.values, weights, each.knots))
            else:
                known = weights * (each.values >= 0)
                counts = np.bincount(each.values.clip(0), known, len(each.levels) + 1)
                codings.append(counts / max(counts.sum(), 1e-300))
        return cls(codings)

    def rows(self, cases: Cases) -> np.ndarray:
        """Straight into bytes, since there may be many levels."""
        shape, first = (len(cases.offsets), self.width), 0
        check_fits_machine(shape[0] * shape[1], "the covariates", "Use fewer cases or levels.")
        rows = np.zeros(shape, np.int8)
        for own, coding in zip(cases.values, self.codings, strict=True):
            n = len(coding)
            if isinstance(coding, list):
                columns = as_bytes(
                    np.column_stack([each.standardise(own, 9) for each in coding]), n
                )
            else:
                table = as_bytes(np.vstack([np.eye(n) - coding, np.zeros(n)]), n)
                columns = table[np.where(is_new_level(own), n - 1, own.clip(-1, n - 1))]
            rows[:, first : first + n] = columns
            first += n
        return rows
