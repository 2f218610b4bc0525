"""One draw of all the patterns' coefficients, for generating.

It is made as it is needed, as a trie like the grouping tree. A node holds the sum of a run
of coefficients: at first a whole group's, or that of all a history's unseen patterns. When a later
history matches only part of the run, the node is split, once and for all.
"""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from .. import splitting
from .engines.posterior import Posterior
from .groups.tree import ContextTree


@dataclass(slots=True)
class _Node:
    history: np.ndarray  # newest first: one that has the node's patterns
    low: int  # the run's first and last order
    high: int
    value: np.ndarray  # by free class
    group: int | None = None  # the one that ends here, whose children are this node's too
    children: dict[int, "_Node"] = field(default_factory=dict)


class DrawnCoefficients:
    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.posterior, self.rng = posterior, rng
        self.tree = cast(ContextTree, posterior.problem.grouping)
        self.family, self.n_free = posterior.problem.prior.family, posterior.problem.n_free
        n_chains, n_stored = len(posterior.scales), len(posterior.draw_indices)
        self.chain, self.stored = divmod(int(rng.integers(n_chains * n_stored)), n_stored)
        self.exponent = 2 if self.family == "gaussian" else 1
        self.powers = posterior.stored_scales[self.chain, self.stored] ** self.exponent
        self.root = self._of_group(0)

    def logits(self, history: np.ndarray) -> np.ndarray:
        node, total = self.root, np.zeros(self.n_free)
        while True:
            if node.high > node.low:
                run = slice(node.low, node.high)
                differences = np.flatnonzero(node.history[run] != history[run])
                if len(differences):
                    self._split(node, node.low + int(differences[0]))
            total += node.value
            if node.high == self.tree.order:
                return total
            symbol = int(history[node.high])
            if symbol not in node.children:
                node.children[symbol] = self._child(node, history)
            node = node.children[symbol]

    def _child(self, node: _Node, history: np.ndarray) -> _Node:
        group = None if node.group is None else self.tree.child(node.group, history[node.high])
        if group is not None:
            return self._of_group(group)
        low, high = node.high + 1, self.tree.order
        draw = self.rng.standard_normal if self.family == "gaussian" else self.rng.standard_cauchy
        return _Node(history, low, high, self._width(history, low, high) * draw(self.n_free))

    def _of_group(self, group: int) -> _Node:
        low, high = int(self.tree.min_order[group]), int(self.tree.max_order[group])
        history = np.array(self.tree.histories.pattern(self.tree.example[group], high)[::-1])
        value = self.posterior.group_value(group, self.chain, self.stored)
        return _Node(history, low, high, value, group)

    def _split(self, node: _Node, cut: int) -> None:
        widths = (
            self._width(node.history, node.low, cut),
            self._width(node.history, cut + 1, node.high),
        )
        part = np.asarray(splitting.sample(self.family, node.value, *widths, random_state=self.rng))
        rest = _Node(node.history, cut + 1, node.high, node.value - part, node.group, node.children)
        node.high, node.value, node.group = cut, part, None
        node.children = {int(node.history[cut]): rest}

    def _width(self, history: np.ndarray, low: int, high: int) -> float:
        weights = self.tree.multipliers_along(history[::-1])[low : high + 1] ** self.exponent
        return float((weights * self.powers[low : high + 1]).sum() ** (1 / self.exponent))
