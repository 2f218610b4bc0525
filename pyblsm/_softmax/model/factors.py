"""A prior's symbol factors, spelled out for the symbols of a model."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pyblsm._data.symbols import FIRST_CODE, Alphabet, Marker, plain
from pyblsm.priors import Prior, SymbolFactors

from ..groups.multipliers import DEPTH, Multipliers
from ..groups.tree import ContextTree

MOST_LEARNT = 500  # symbols, since a step solves for all their factors at once


@dataclass(frozen=True)
class FactorTable:
    symbols: list[Hashable]  # by the multipliers' numbers
    counts: np.ndarray  # of the training patterns that each is the oldest symbol of
    # 2 x symbols, of the log factors: 0 if the user stated them, and None if they are to be learnt.
    errors: np.ndarray | None

    def learnable(self) -> np.ndarray:
        commonest = np.argsort(-self.counts, kind="stable")[:MOST_LEARNT]
        return np.sort(commonest[self.counts[commonest] > 0])


@dataclass(frozen=True)
class LearntFactors:
    """Both are like the multipliers' `logs`."""

    logs: np.ndarray
    errors: np.ndarray


def are_learnt(factors: SymbolFactors | None) -> bool:
    return factors is not None and factors.own is None and factors.carry is None


def listed_symbols(factors: SymbolFactors) -> list[Hashable]:
    return [plain(symbol) for each in (factors.own, factors.carry) for symbol in each or {}]


def spell_out(
    prior: Prior, tree: ContextTree, symbols: Alphabet, by_lag: Sequence[Alphabet]
) -> tuple[ContextTree, FactorTable]:
    """`symbols` holds all that have factors, and `by_lag` says what the histories' codes mean."""
    factors, everything = prior.factors, [*Marker, *symbols.symbols]
    assert factors is not None
    if are_learnt(factors) and prior.family == "cauchy":
        raise ValueError(
            "the Cauchy family cannot learn symbol factors. Use the Gaussian family, or pass fixed "
            "ones, such as prior_.factors from a fit with prior='adaptive'."
        )
    logs = np.zeros((2, len(everything) + 1))
    for row, given in zip(logs, (factors.own, factors.carry), strict=True):
        for symbol, factor in (given or {}).items():
            row[symbols.code(symbol)] = np.log(factor)

    by_lag = by_lag[:DEPTH]
    n_codes = FIRST_CODE + max(map(len, by_lag), default=0)
    numbers = np.full((len(by_lag), n_codes + 1), len(everything), np.int32)
    counts = np.zeros(len(everything) + 1, np.int64)
    for lag, (of_lag, alphabet) in enumerate(zip(numbers, by_lag, strict=True), 1):
        known = [*Marker, *alphabet.symbols]
        of_lag[: len(known)] = list(map(symbols.code, known))
        rows = tree.example[(tree.min_order <= lag) & (lag <= tree.max_order)]
        found = of_lag[tree.histories.symbols(rows, np.full(len(rows), lag))]
        counts += np.bincount(found, minlength=len(counts))
    errors = None if are_learnt(factors) else np.zeros((2, len(everything)))
    multipliers = Multipliers(numbers, logs, 2 if prior.family == "gaussian" else 1)
    return tree.with_multipliers(multipliers), FactorTable(everything, counts[:-1], errors)
