"""Each feature against the most extreme one in each shuffle (Westfall and Young, 1993)."""

import numpy as np

from .counts import Counts
from .design import Design

N_SHUFFLES = 999
_DAMPING = 5  # cases, so that a cell with few says little
_FLOOR = 0.1  # of the variance between all cells, so that no statistic is infinite
_BLOCK = 2**18  # numbers
_TIE = 1e-4  # single precision must not part shuffles that are the same
_WORK, _WORK_BESIDES_CELLS = 6e10, 300  # products in all; a statistic's other steps, in products


def most_features(design: Design, order: int) -> int:
    """Of each order, for a time that does not grow with the data."""
    each = N_SHUFFLES * design.labels.max() * (len(design.labels) + _WORK_BESIDES_CELLS)
    return max(int(_WORK / each / (order + 1)), 100)


def judge(
    design: Design, orders: list[Counts], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's strength and p-value, order after order.

    The orders have equal shares of the false alarms. So the few short patterns need less evidence.
    """
    shuffles = design.shuffles(N_SHUFFLES, rng)
    strengths, extremes = [], []
    for counts in orders:
        own, largest = _statistics(design, counts, orders[0], shuffles)
        centre, spread = largest.mean(), max(largest.std(), 0.01)
        strengths.append((own - centre) / spread)
        extremes.append((largest - centre) / spread)
    strength, extreme = np.concatenate(strengths), np.sort(np.max(extremes, axis=0))
    return strength, 1 - np.searchsorted(extreme, strength - _TIE) / len(extreme)


def _statistics(
    design: Design, counts: Counts, of_all: Counts, shuffles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By feature with the true labels, and the largest in each shuffle."""
    followed, occurred = ((design.members @ each).tocsc() for each in counts.tested)
    sizes = (design.members @ of_all.tested[1]).toarray()
    totals = occurred.sum(axis=0)[counts.pattern]
    shares = followed.sum(axis=0) / totals.clip(1e-300)
    labels = np.unique(design.labels)
    # Each label is set against the rest. With two, one says all.
    sides = [(shuffles == each).astype(np.float32) for each in labels[len(labels) == 2 :]]
    own, largest, width = np.zeros(len(shares)), np.zeros(len(shuffles)), _BLOCK // len(shuffles)
    for some in (slice(start, start + width) for start in range(0, len(shares), width)):
        expected = occurred[:, counts.pattern[some]].toarray() * shares[some]
        # The cases that a cell of its size would have. Its own number depends on what followed
        # them, and so would make short sequences seem to differ from long ones.
        usual = sizes * totals[some] / sizes.sum()
        excess = (followed[:, some].toarray() - expected) / (usual + _DAMPING)
        values = design.centred(excess).astype(np.float32)
        for side in sides:
            found = _studentised(values, side)
            own[some], largest = np.maximum(own[some], found[0]), np.maximum(largest, found.max(1))
    return own, largest


def _studentised(values: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Shuffles x features: the size of the two sides' t. The values add up to 0.

    It takes the larger of Student's variance and Welch's, since one label's cells may vary more.
    """
    n = len(values)
    n_in, n_out = (inside := int(side[0].sum())), n - inside
    sums, squares, total = side @ values, side @ values**2, (values**2).sum(axis=0)
    sums *= sums
    within, without = squares - sums / n_in, total - squares - sums / n_out
    factor = 1 / n_in + 1 / n_out
    welch = within / (n_in * max(n_in - 1, 1)) + without / (n_out * max(n_out - 1, 1))
    variance = np.maximum((within + without) * (factor / max(n - 2, 1)), welch)
    return factor * np.sqrt(sums / (variance + _FLOOR * factor / n * total + 1e-18))
