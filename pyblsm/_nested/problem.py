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
