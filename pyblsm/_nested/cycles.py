"""How long the training data ever goes round in a cycle. See csrc/nested/predict.h."""

import numpy as np

from .._core.futures import PERIODS
from .._data.symbols import FIRST_CODE, START
from .cases import Cases

_SHORTEST = 32  # limit, so that chance does not reach it
_SAMPLE = 2**20  # codes


def find_longest_cycles(cases: Cases) -> np.ndarray:
    """By period, the most steps for which the symbols were those of one period before. There is no
    limit if that cycle was still going when its sequence ended."""
    codes = np.append(cases.codes[-_SAMPLE:], [START.value] * (PERIODS + 1))
    limits = np.empty(PERIODS, np.int32)
    for period in range(1, PERIODS + 1):
        later = codes[period:]
        breaks = np.flatnonzero((later != codes[:-period]) | (later < FIRST_CODE))
        lengths = np.diff(breaks, prepend=-1) - 1
        longest = max(lengths.max(), _SHORTEST)
        is_unfinished = (later[breaks[lengths == longest]] == START.value).any()
        limits[period - 1] = 2**31 - 1 if is_unfinished else longest
    return limits
