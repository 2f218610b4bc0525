"""The table of the factors by which symbols multiply their patterns' scales."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.symbols import FIRST_CODE, object_array


def factor_table(
    symbols: Sequence[Hashable],
    logs: np.ndarray,
    errors: np.ndarray,
    used: np.ndarray,
    level: float,
) -> pd.DataFrame:
    """All are by code. `logs` and `errors` have a row for own and one for carry."""
    radii = ndtri((1 + level) / 2) * errors
    columns = dict(zip(("own", "carry"), np.exp(logs), strict=True))
    for name, log, radius in zip(list(columns), logs, radii, strict=True):
        columns |= {f"{name}_lower": np.exp(log - radius), f"{name}_upper": np.exp(log + radius)}
    index = pd.Index(object_array(symbols), dtype=object, name="symbol", tupleize_cols=False)
    markers = [n for n in range(FIRST_CODE) if used[n] or logs[:, n].any()]
    return pd.DataFrame(columns, index).iloc[[*range(FIRST_CODE, len(index)), *markers[::-1]]]
