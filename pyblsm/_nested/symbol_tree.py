"""The tree of symbols, in which those with like neighbours share forks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._core import forest as core
from .._data.symbols import FIRST_CODE, START
from .._storage.arrays import Reader, Writer
from .._support.parameters import check_integer
from .._support.threads import Cancellation, run_tasks
from .cases import Keys
from .new_symbols import expected_new_cases

N_SIZES = 24
_CHUNK = 2**22  # cases that are counted at once
_SHARED_LEVELS = 4  # below which each branch is one task


@dataclass(frozen=True)
class SymbolTree:
    """See csrc/nested/symbol_tree.h."""

    symbol_at: np.ndarray
    middle: np.ndarray
    counts: np.ndarray  # by symbol
    n_new: int = 0  # symbols with no cases, if the first fork parts them from the others
    expected_new: float = 0.5  # their cases, in as much data again

    @classmethod
    def grow(
        cls, keys: Keys, weights: np.ndarray | None, seed: int, n_threads: int
    ) -> "SymbolTree":
        before = count_pairs(keys, weights)
        n, counts = before.shape[0], before.sum(axis=1)
        table = sparse.hstack([before, before.T[FIRST_CODE:]], "csr", np.float32)
        sizes = np.where(counts > 0, np.maximum(counts, counts.sum() * 2.0**-28), 0)
        symbol_at = np.argsort(counts == 0, kind="stable").astype(np.int32)
        n_seen = np.count_nonzero(counts)
        n_new = n - n_seen if n_seen > 1 else 0  # else nothing would be left to fit
        middle = np.full(n - 1, n_seen, np.int32)
        branches = _sides(middle, 0, 0, n) if n_new else [(0, 0, n)]
        for levels in [*[1] * _SHARED_LEVELS, core.MAX_PATH]:

            def halve(branch: Any, poll: Cancellation, levels: int = levels) -> None:
                core.grow_symbol_tree(table, sizes, branch, levels, seed, symbol_at, middle, poll)

            branches = [(fork, low, high) for fork, low, high in branches if high - low > 1]
            run_tasks(halve, branches, n_threads if table.nnz > 10_000 else 1)
            branches = [side for each in branches for side in _sides(middle, *each)]
        expected = expected_new_cases(keys, counts) if n_new else 0.5
        return cls(symbol_at, middle, counts, int(n_new), expected)

    def grown(self, n_added: int) -> tuple["SymbolTree", np.ndarray]:
        """With more symbols among the new ones, and each fork's number in this tree, or -1 if it
        was not fitted. The added ones are parted by their numbers' binary digits, so that a fork
        keeps its middle however many more come."""
        n, forks = len(self.counts), np.arange(len(self.middle), dtype=np.int32)
        forks[: bool(self.n_new)] = -1
        if not n_added:
            return self, forks
        numbers = np.arange(1, n_added, dtype=np.int32)
        halves = numbers & -numbers
        added = n + numbers[np.lexsort((-halves, numbers - halves))]
        place = n - self.n_new if self.n_new else 0  # of the fork that parts them from the others
        middle = np.append(np.insert(self.middle, place, n), added)
        tree = SymbolTree(
            np.append(self.symbol_at, np.arange(n, n + n_added, dtype=np.int32)),
            middle,
            np.append(self.counts, np.zeros(n_added)),
            self.n_new + n_added,
            self.expected_new + n_added,
        )
        return tree, np.append(np.insert(forks, place, -1), 0 * added - 1)

    def write(self, writer: Writer) -> dict[str, Any]:
        arrays = {"symbol_at": self.symbol_at, "middle": self.middle}
        return {name: writer.counts(each) for name, each in arrays.items()} | {
            "counts": writer.array(self.counts),
            "n_new": self.n_new,
            "expected_new": self.expected_new,
        }

    @classmethod
    def read(cls, saved: dict[str, Any], n_classes: int, reader: Reader) -> "SymbolTree":
        symbol_at = reader.array(saved["symbol_at"], np.int32, (n_classes,))
        middle = reader.array(saved["middle"], np.int32, (n_classes - 1,))
        if (np.sort(symbol_at) != np.arange(n_classes)).any():
            raise ValueError("the symbol tree does not hold each symbol once")
        core.list_forks(middle)  # which refuses what is no tree
        counts = reader.array(saved["counts"], float, (n_classes,), 0, 1e20)
        n_new = check_integer("n_new", saved.get("n_new", 0), 0, n_classes - 2)
        if n_new and middle[0] != n_classes - n_new:
            raise ValueError("the first fork does not part the new symbols from the others")
        if not 0.5 <= (expected := float(saved.get("expected_new", 0.5))) <= 1e20:
            raise ValueError("the new symbols' expected number is out of range")
        return cls(symbol_at, middle, counts, n_new, expected)

    @property
    def n_codes(self) -> int:
        """Of the symbols that a case's keys may hold."""
        return FIRST_CODE + len(self.counts)

    @cached_property
    def rank_of(self) -> np.ndarray:
        return np.argsort(self.symbol_at).astype(np.int32)

    @cached_property
    def forks(self) -> np.ndarray:
        """A row for each: its lowest rank, its highest + 1, and its depth."""
        return core.list_forks(self.middle)

    @cached_property
    def path_length(self) -> np.ndarray:
        """By rank, and without the fork of the new symbols."""
        fitted = self.forks[bool(self.n_new) :]
        opened, closed = (np.bincount(fitted[:, i], None, len(self.counts) + 1) for i in (0, 1))
        return np.cumsum(opened - closed)[:-1].astype(np.int32)

    @property
    def logit_of_new(self) -> tuple[float, float]:
        """Its mean and variance."""
        expected = self.expected_new
        log_odds = np.log(expected / max(self.counts.sum() - expected, expected / 4, 1))
        return log_odds - 0.5 / (expected + 1), 1 / (expected + 1)

    @cached_property
    def shares(self) -> np.ndarray:
        """Forks x 2: each side's share of all the cases, which is never 0."""
        smoothed = self.counts[self.symbol_at] + max(0.1, self.counts.sum() * 1e-10)
        if self.n_new:
            odds = max(np.exp(self.logit_of_new[0]), 1e-10 * self.n_new)
            smoothed[-self.n_new :] = odds * smoothed[: -self.n_new].sum() / self.n_new
        running = np.append(0, np.cumsum(smoothed)) / smoothed.sum()
        return np.diff(running[np.column_stack([self.forks[:, 0], self.middle, self.forks[:, 1]])])

    @cached_property
    def sizes(self) -> np.ndarray:
        """By fork: how many halvings of the cases it takes to leave its share."""
        return np.minimum(0.5 - np.log2(self.shares.sum(axis=1)), N_SIZES - 1).astype(np.intp)

    def count_choices(self, responses: np.ndarray) -> np.ndarray:
        """By case, given their codes."""
        by_code = np.append(np.zeros(FIRST_CODE, np.uint8), self.path_length[self.rank_of])
        return by_code.astype(np.uint8)[responses]

    def count_offered(self, allowed: np.ndarray | None) -> np.ndarray | None:
        """By rank, and one more: how many of the lower ranks are allowed."""
        if allowed is None:
            return None
        return np.cumsum(np.append(False, allowed[self.symbol_at]), dtype=np.int32)

    def by_fork(self, by_symbol: np.ndarray) -> np.ndarray:
        """The totals of the symbols below each, or 0 for that of the new symbols."""
        running = np.append(0, np.cumsum(by_symbol[self.symbol_at]))
        totals = running[self.forks[:, 1]] - running[self.forks[:, 0]]
        totals[: bool(self.n_new)] = 0
        return totals

    def branches(self, depth: int) -> dict[str, np.ndarray]:
        """The symbols of each node at `depth`, or leaf above it, by its path of 0s and 1s."""
        found, pending = {}, [("", 0, 0, len(self.symbol_at))]
        while pending:
            path, fork, low, high = pending.pop()
            are_new = self.n_new and path == "1"  # whose forks say nothing about the data
            if len(path) == depth or high - low == 1 or are_new:
                found[path] = self.symbol_at[low:high]
            else:
                left, right = _sides(self.middle, fork, low, high)
                pending += [(path + "1", *right), (path + "0", *left)]
        return found


def _sides(middle: np.ndarray, fork: int, low: int, high: int) -> list[tuple[int, int, int]]:
    cut = int(middle[fork])
    return [(fork + 1, low, cut), (fork + cut - low, cut, high)]


def count_pairs(keys: Keys, weights: np.ndarray | None, lag: int = 1) -> Any:
    """Classes x codes, sparse: how often each class came so many steps after each code."""
    shape = keys.n_codes - FIRST_CODE, keys.n_codes
    total = sparse.csr_array(shape)
    for start in range(0, len(keys.offsets), _CHUNK):
        offsets = keys.offsets[start : start + _CHUNK]
        rows, columns = keys.codes.take(offsets) - FIRST_CODE, keys.codes.take(offsets - 1)
        for back in range(2, lag + 1):
            columns = np.where(columns == START.value, columns, keys.codes.take(offsets - back))
        own = None if weights is None else weights[start : start + _CHUNK]
        cells = rows * np.int64(shape[1]) + columns
        if shape[0] * shape[1] <= len(offsets):
            total += sparse.csr_array(np.bincount(cells, own, shape[0] * shape[1]).reshape(shape))
            continue
        # NumPy sorts several times as fast as SciPy would.
        filled, counts = np.unique(cells, return_counts=True)
        counts = counts if own is None else np.bincount(np.searchsorted(filled, cells), own)
        total += sparse.csr_array((counts, np.divmod(filled, shape[1])), shape)
    return total
