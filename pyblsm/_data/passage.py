"""New sequences, as every model of sequences takes them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Passage:
    """Sequences laid end to end. Each symbol is a case, but for a context that opens a lone one."""

    codes: np.ndarray
    lengths: np.ndarray  # with the context
    n_context: int = 0
    from_start: bool = True  # or else what came before the codes is unknown
    values: Sequence[np.ndarray] = ()  # each covariate's, by case

    def __len__(self) -> int:
        return len(self.codes) - self.n_context
