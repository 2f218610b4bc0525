"""What symbol factors do to the scales: each pattern's is its order's times a *multiplier*."""

from dataclasses import dataclass

import numpy as np

from pyblsm._core.ep import MAX_FACTOR_DEPTH
from pyblsm._support.limits import FACTOR_LIMITS

DEPTH = MAX_FACTOR_DEPTH  # older symbols have no factors, lest their product blow up
OWN, CARRY = range(2)


@dataclass(frozen=True)
class Multipliers:
    """Symbols are numbered across all lags. The last number is for those without factors."""

    numbers: np.ndarray  # lags from 1 x codes, with the code -1 at the end
    logs: np.ndarray  # of the own and the carry factors, by number
    exponent: int  # to which the family raises scales before they add

    @property
    def depth(self) -> int:
        return len(self.numbers)

    def of_symbols(self, symbols: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """Rows x orders, given the numbers of each row's newest `depth` symbols, newest first."""
        logs = np.zeros((len(symbols), self.depth + 2))  # the last serves all higher orders
        np.cumsum(self.logs[CARRY, symbols], axis=1, out=logs[:, 2:])
        logs[:, 1:-1] += self.logs[OWN, symbols]
        return np.exp(np.clip(logs, *np.log(FACTOR_LIMITS)))[:, np.minimum(orders, self.depth + 1)]

    def along(self, pattern: tuple[int, ...] | np.ndarray) -> np.ndarray:
        """The multiplier of each of a pattern's endings, from the empty one to the whole."""
        symbols = np.full((1, self.depth), -1)
        found = [numbers[code] for numbers, code in zip(self.numbers, pattern[::-1], strict=False)]
        symbols[0, : len(found)] = found
        return self.of_symbols(symbols, np.arange(len(pattern) + 1))[0]
