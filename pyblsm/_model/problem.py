"""What an engine is given to solve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._groups.grouping import Grouping
from .._support.limits import free_classes
from ..priors import Prior
from .hyperprior import Hyperprior


@dataclass(frozen=True)
class Problem:
    """The groups, the cases' responses and the prior. It knows nothing of any engine."""

    grouping: Grouping
    responses: np.ndarray  # the class number of each case
    n_classes: int
    prior: Prior  # which leaves nothing to the defaults

    @cached_property
    def stated_hyperprior(self) -> Hyperprior:
        return Hyperprior.of(self.prior, self.grouping.order)

    @cached_property
    def hyperprior(self) -> Hyperprior:
        """The one that the engines work with."""
        return self.stated_hyperprior.narrowed()

    @property
    def n_groups(self) -> int:
        return len(self.grouping.min_order)

    @property
    def n_free(self) -> int:
        return free_classes(self.n_classes)
