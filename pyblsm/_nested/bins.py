"""The bins of the waits, and the tree whose leaves they are. See csrc/nested/waits.h."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.futures import trace_moments
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE
from .._storage.arrays import Reader, Writer
from .symbol_tree import SymbolTree

MOST_BINS = 96  # of equal shares. The tail and very common waits have more
_FEWEST_BEYOND = 8  # waits, above a cut in the tail
_COMMON = 1 / 200  # the share of the waits from which one value has a bin to itself
_FEWEST_STEPS = 20  # distinct waits, which do not come near a coarser grid by chance
_TAIL_SHARE, _TAIL_WAITS = 0.005, 20  # at least so many show how heavy the tail is
_TAIL_RATES = 0.25, 30


class Bins(NamedTuple):
    edges: np.ndarray
    grain: float  # of which every wait is a multiple, or 0
    tail: float
    unit: float  # a short wait, by which the others are measured

    @classmethod
    def plan(
        cls, waits: np.ndarray, weights: np.ndarray, is_over: np.ndarray, rounding: float
    ) -> "Bins":
        """Waits that are not over only count for the tail. All follows the unit of time."""
        chosen = is_over & (waits > rounding)
        if not chosen.any():
            unit = float(waits.max()) or 1.0
            return cls(np.array([0, unit]), 0, 1, unit)
        values, index = np.unique(waits[chosen], return_inverse=True)
        values, counts = _merged(values, np.bincount(index, weights[chosen]), rounding)
        # Seconds that were written as hours to seven places have a finer step, which is rounding.
        step = np.diff(values, prepend=0).min()
        coarser = _merged(values, counts, 2.5 * step)
        if len(coarser[0]) > _FEWEST_STEPS and (grain := _find_grain(coarser[0], 1.25 * step)):
            values, counts = coarser
        else:
            grain = _find_grain(values, rounding)
        values = np.rint(values / grain) * grain if grain else values
        edges = _find_edges(values, counts, grain)
        unit = float(values[np.searchsorted(np.cumsum(counts), 0.1 * counts.sum())])
        tail = _find_tail(values, counts, edges[1], waits[~is_over], weights[~is_over])
        return cls(edges, grain, tail, unit)

    def snap(self, waits: np.ndarray) -> np.ndarray:
        """Those that are multiples of the grain but for rounding, as exact ones."""
        if not self.grain:
            return waits
        nearest = np.rint(waits / self.grain) * self.grain
        return np.where(abs(waits - nearest) < 0.01 * np.minimum(self.grain, waits), nearest, waits)

    def bins_of(self, waits: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, self.snap(waits))

    def moments(self, passage: Passage) -> np.ndarray:
        """By case."""
        assert passage.timing
        waits, clocks = self.snap(passage.timing.waits), passage.timing.clocks
        found = trace_moments(waits, clocks, passage.lengths, passage.from_start, self.unit)
        return found[passage.n_context :]

    def write(self, writer: Writer) -> dict[str, Any]:
        return self._asdict() | {"edges": writer.array(self.edges)}

    @classmethod
    def read(cls, saved: dict[str, Any], reader: Reader) -> "Bins":
        edges = reader.array(saved["edges"], float, (None,), 0, 1e110)
        grain, tail, unit = (float(saved[name]) for name in cls._fields[1:])
        if not (len(edges) > 1 and edges[0] == 0 and (np.diff(edges) > 0).all()):
            raise ValueError("the edges of the waits' bins do not rise from 0")
        if not (0 <= grain <= edges[1] and _TAIL_RATES[0] <= tail <= _TAIL_RATES[1] and unit > 0):
            raise ValueError("the waits' grain, tail or unit is out of range")
        return cls(edges, grain, tail, unit)


def _merged(values: np.ndarray, counts: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Rising values that are within the gap of each other become one."""
    (firsts,) = np.nonzero(np.diff(values, prepend=-np.inf) > gap + 1e-12 * values)
    return values[firsts], np.add.reduceat(counts, firsts)


def _find_grain(values: np.ndarray, rounding: float) -> float:
    """The smallest step between the rising values, if they are all multiples of it."""
    grain = np.diff(values, prepend=0).min()
    if grain < 100 * rounding or grain < 1e-12 * values[-1]:
        return 0
    limit = values[0]
    while limit < 64 * values[-1]:  # short waits make it exact enough to count the longer ones
        some = values[: np.searchsorted(values, limit, "right")]
        multiples = np.rint(some / grain)
        grain, limit = some.sum() / multiples.sum(), 64 * limit
    is_exact = abs(values - multiples * grain) <= 2 * rounding + 1e-14 * values
    if not is_exact.all():
        return 0
    plain = float(f"{grain:.9g}")  # so that whole numbers come back whole
    return plain if abs(plain - grain) * multiples[-1] <= rounding + 1e-14 * values[-1] else grain


def _find_edges(values: np.ndarray, counts: np.ndarray, grain: float) -> np.ndarray:
    n = counts.sum()
    n_bins = int(np.clip(0.7 * np.sqrt(n), 2, MOST_BINS))
    beyond = 2 ** -np.arange(0.5, 8, 0.5) * 2 / n_bins
    shares = np.append(np.arange(1, n_bins - 1) / n_bins, 1 - beyond[n * beyond >= _FEWEST_BEYOND])
    cuts = np.searchsorted(np.cumsum(counts), np.append(shares, 0.5) * n - 1e-9 * n)
    (common,) = np.nonzero(counts >= max(_COMMON * n, min(n, 5)))
    if grain:
        multiples = np.rint(values / grain)
        return (
            np.unique(np.r_[0, multiples[cuts], multiples[common], multiples[common] - 1]) * grain
        )
    # No edge lies on a value, where rounding would decide the bin.
    gaps = np.diff(values, prepend=0, append=2 * values[-1]) / 2
    narrow = np.minimum(np.minimum(gaps[:-1], gaps[1:]) / 2, 1e-3 * values)[common]
    cuts = np.setdiff1d(cuts, common)
    upper = values[cuts] + np.minimum(gaps[cuts + 1], 0.1 * values[cuts])
    return np.unique(np.r_[0, upper, values[common] - narrow, values[common] + narrow])


def _find_tail(
    values: np.ndarray, counts: np.ndarray, scale: float, silences: np.ndarray, weights: np.ndarray
) -> float:
    """Hill's (1975) estimate, in which an unfinished wait adds its length but no count. One more
    wait of e times the threshold keeps it sane."""
    beyond = counts.sum() - np.cumsum(counts)
    wanted = max(_TAIL_SHARE * counts.sum(), _TAIL_WAITS)
    first = max(int(np.count_nonzero(beyond >= wanted)) - 1, 0)
    excess = np.log((scale + np.append(values, silences)) / (scale + values[first])).clip(0)
    return float(
        np.clip((beyond[first] + 1) / (excess @ np.append(counts, weights) + 1), *_TAIL_RATES)
    )


@dataclass(frozen=True)
class BinTree(SymbolTree):
    """Its leaves keep their order, so each fork asks whether the wait is longer than an edge."""

    n_symbols: int = 0  # of the keys

    @classmethod
    def of(cls, counts: np.ndarray, n_symbols: int) -> "BinTree":
        """Each fork halves its cases."""
        running = np.append(0, np.cumsum(counts + 1e-4 * counts.sum()))
        middle, pending = [], [(0, len(counts))]
        while pending:
            low, high = pending.pop()
            if high - low > 1:
                half = (running[low] + running[high]) / 2
                middle.append(cut := low + 1 + int(abs(running[low + 1 : high] - half).argmin()))
                pending += [(cut, high), (low, cut)]
        in_order = np.arange(len(counts), dtype=np.int32)
        return cls(in_order, np.array(middle, np.int32), counts, n_symbols=n_symbols)

    @property
    def n_codes(self) -> int:
        return FIRST_CODE + self.n_symbols
