"""What an engine is given to solve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyblsm._support.limits import free_classes
from pyblsm.priors import Prior

from ..groups.grouping import Grouping
from ..groups.tree import ContextTree
from .factors import FactorTable, LearntFactors, are_learnt
from .features import Features
from .hyperprior import Hyperprior


@dataclass(frozen=True)
class Problem:
    """The groups, the cases' responses and the prior. It knows nothing of any engine."""

    grouping: Grouping
    responses: np.ndarray  # the class number of each case
    n_classes: int
    prior: Prior  # which leaves nothing to the defaults
    factors: FactorTable | None = None  # if the prior has any
    features: Features | None = None  # by case, if there are covariates
    profiles: np.ndarray | None = None  # likewise: equal only for cases with equal features

    @property
    def learns_factors(self) -> bool:
        return are_learnt(self.prior.factors)

    def given(self, learnt: LearntFactors) -> "Problem":
        """Another problem, whose prior states these factors."""
        tree, table, factors = self.grouping, self.factors, self.prior.factors
        assert isinstance(tree, ContextTree) and tree.multipliers and table and factors
        # By way of the factors themselves, as when the model is opened again.
        multipliers = replace(tree.multipliers, logs=np.log(np.exp(learnt.logs)))
        own, carry = (
            {table.symbols[n]: np.exp(row[n]) for n in table.learnable()} for row in learnt.logs
        )
        return replace(
            self,
            grouping=tree.with_multipliers(multipliers),
            prior=replace(self.prior, factors=replace(factors, own=own, carry=carry)),
            factors=replace(table, errors=learnt.errors[:, :-1]),
        )

    @cached_property
    def stated_hyperprior(self) -> Hyperprior:
        return Hyperprior.of(self.prior, self.grouping.order)

    @cached_property
    def hyperprior(self) -> Hyperprior:
        """The one that the engines work with."""
        return self.stated_hyperprior.narrowed()

    def class_counts(self, groups: np.ndarray) -> np.ndarray:
        """Groups of a tree x classes: the training cases, or their total weight."""
        (keys, before), (*edges, _) = self._by_class, self.grouping.leaves
        offsets = np.arange(self.n_classes, dtype=np.int64) * len(self.responses)
        first, end = (np.searchsorted(keys, edge[groups, None] + offsets) for edge in edges)
        return before[end] - before[first]

    @cached_property
    def _by_class(self) -> tuple[np.ndarray, np.ndarray]:
        """Sorted keys of class and then leaf, and the weight before each."""
        keys = self.responses.astype(np.int64) * len(self.responses) + self.grouping.leaf_of_case
        keys, kind = np.unique(keys, return_inverse=True)
        return keys, np.append(0, np.cumsum(np.bincount(kind, self.grouping.weights)))

    @property
    def n_groups(self) -> int:
        return len(self.grouping.min_order)

    @property
    def n_free(self) -> int:
        return free_classes(self.n_classes)
