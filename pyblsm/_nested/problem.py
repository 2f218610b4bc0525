"""What a nested model is fitted to."""

from typing import NamedTuple

import numpy as np

from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE
from .cases import Cases, Keys
from .forgetting import Forgetting
from .symbol_tree import SymbolTree
from .trunk import Trunk

MANY_SEQUENCES = 20  # with fewer, positions and what has not come yet say little


class TrainingData(NamedTuple):
    """All the cases, from which a term takes its settings."""

    corpus: Corpus
    cases: Cases
    tree: SymbolTree
    order: int
    seed: int
    n_threads: int

    @property
    def histories(self) -> Keys:
        return Keys.of_histories(self.cases, len(self.corpus.classes), self.order)

    @property
    def weights(self) -> np.ndarray:
        given = self.corpus.weights
        return np.ones(len(self.cases.offsets)) if given is None else given

    @property
    def moments(self) -> np.ndarray:
        assert self.cases.moments is not None
        return self.cases.moments

    def forgetting(self) -> Forgetting:
        return Forgetting.plan(self.cases, self.tree.counts.sum(), self.has_many_sequences())

    def has_many_sequences(self) -> bool:
        if self.corpus.weights is None and len(self.corpus.lengths) < MANY_SEQUENCES:
            return False
        units = self.corpus.units()
        return bool(units.copies[np.diff(units.sequence, prepend=-1) > 0].sum() >= MANY_SEQUENCES)


class Problem(NamedTuple):
    """All the cases, or those of one part."""

    cases: Cases
    weights: np.ndarray | None
    tree: SymbolTree
    trunk: Trunk  # the history's, along which the cases are dealt to the parts
    forgetting: Forgetting = Forgetting()
    is_first: bool = True  # of the parts, and so the one to count what they have in common

    @property
    def responses(self) -> np.ndarray:
        """As codes."""
        return self.cases.response_codes

    def count_by_fork(self) -> np.ndarray:
        """How many cases reach each, whatever their weights."""
        by_code = np.bincount(self.responses, minlength=FIRST_CODE + len(self.tree.counts))
        return self.tree.by_fork(by_code[FIRST_CODE:])

    def take(self, rows: np.ndarray) -> "Problem":
        weights = None if self.weights is None else self.weights[rows]
        return self._replace(cases=self.cases.take(rows), weights=weights)
