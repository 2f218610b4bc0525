"""How often the declared symbols that training lacks will come.

New symbols come about as often as those that a left-out part of the data had to itself (Good,
1953). The parts are stretches and not single cases, since a symbol's cases often come in one burst.
"""

import numpy as np

from .._data.symbols import FIRST_CODE, START
from .cases import Cases, Keys

_N_PARTS, _SHORT_STRETCH = 10, 64


def expected_new_cases(keys: Keys, counts: np.ndarray) -> float:
    """In as many cases again. `counts` is by symbol."""
    openings = np.flatnonzero(keys.codes == START.value)
    longest = int(np.diff(openings, append=len(keys.codes)).max())
    length = max(longest // _N_PARTS, min(_SHORT_STRETCH, int(counts.sum()) // 5)) + 1
    starts, _, tickets = Cases(keys.codes, longest, keys.offsets).stretches(length)
    parts = (_N_PARTS * tickets).astype(np.uint8).repeat(np.diff(starts, append=len(keys.codes)))
    occurs = np.zeros((keys.n_codes, _N_PARTS), bool)
    occurs[keys.codes, parts] = True
    n_alone = counts[occurs[FIRST_CODE:].sum(axis=1) == 1].sum()
    # No new symbol is likelier than one that came once, which Good's rule also gives.
    n_once, n_twice = np.histogram(counts[counts > 0], [0, 1.5, 2.5])[0]
    most_each = np.clip(2 * n_twice / (n_once + 1), 1, 3)
    return float(min(n_alone, most_each * np.count_nonzero(counts == 0))) + 0.5
