"""The history: a tree term whose keys are the last `order` symbols."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyblsm._data.symbols import FIRST_CODE

from ..cases import Cases, Keys
from ..frozen_tree import Leaves
from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..symbol_tree import SymbolTree
from ..trunk import Trunk
from .term import Size
from .tree import TreeFitter, TreeTerm


@dataclass(frozen=True)
class History(TreeTerm):
    """Its keys already lie in order among the codes, so its cases need no rows."""

    name = source = "history"
    is_effect = False
    shrink = 1

    order: int

    @property
    def width(self) -> int:
        return self.order

    @property
    def reach(self) -> int:
        return self.order

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        return cls(data.order)

    def no_keys(self, cases: Cases, tree: SymbolTree) -> Keys:
        return self.keys(cases, tree)._replace(offsets=np.zeros(0, np.int32), responses=None)

    def keys(self, cases: Cases, tree: SymbolTree, extra_rows: np.ndarray | None = None) -> Keys:
        return Keys.of_histories(cases, tree.n_codes - FIRST_CODE, self.order)

    def trunk(self, problem: Problem) -> tuple[Trunk, np.ndarray]:
        return problem.trunk, np.zeros(problem.trunk.n_shards, bool)

    def size(self, problem: Problem, n_threads: int) -> Size:
        """With the choices themselves, and without its shards, which check their own room."""
        return Size(a_choice=28, a_case=24)

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> TreeFitter:
        # Scales fall quickly and rise slowly. But wide ones would take what is the effects' due.
        return TreeFitter(self, problem, parts, log_start=0)

    def start_alone(self, problem: Problem, parts: Each[Part]) -> TreeFitter:
        return TreeFitter(self, problem, parts, log_start=0.4, is_alone=True)

    def detach(self, leaves: dict[int, Leaves], keys: Keys) -> dict[int, Leaves]:
        return leaves
