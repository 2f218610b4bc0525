"""What a nested model is fitted to."""

from typing import NamedTuple

import numpy as np

from .keys import Keys
from .symbol_tree import SymbolTree
from .trunk import Trunk


class Problem(NamedTuple):
    keys: Keys
    tree: SymbolTree
    trunk: Trunk
    weights: np.ndarray | None
    covariates: np.ndarray | None  # as features
    longest: int  # sequence
    is_first: bool = True  # of the parts, and so the one to count what they have in common

    @property
    def n_columns(self) -> int:
        return 0 if self.covariates is None else self.covariates.shape[1]

    def take(self, cases: np.ndarray) -> "Problem":
        """Without the codes, which all the parts share."""
        keys = self.keys._replace(codes=self.keys.codes[:0], places=self.keys.places[cases])
        weights, rows = (a if a is None else a[cases] for a in (self.weights, self.covariates))
        return self._replace(keys=keys, weights=weights, covariates=rows)
