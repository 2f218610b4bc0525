"""Which patterns matter, in probabilities."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import betaincinv, rel_entr

from .._data.symbols import object_array
from .._data.weights import as_counts
from .._engines.posterior import quantiles
from .._groups.grouping import sum_by_group
from .fit import Fit

BLOCK_NUMBERS = 2**22


class Averages:
    """The fitted probabilities, averaged over each group's training cases."""

    def __init__(self, fit: Fit, n_jobs: int | None) -> None:
        self.fit, self._predictor = fit, fit.posterior.predictor(n_jobs)
        self.leaves, self.n_cases = fit.grouping.leaves(), fit.grouping.cases_by_group()

    def of(self, groups: np.ndarray) -> np.ndarray:
        """With a last axis for the classes."""
        totals = self._totals(groups)
        return totals / totals.sum(axis=-1, keepdims=True)

    def strongest(self, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Groups, the parents that explain them best, and their gains over those."""
        parents = self.fit.grouping.parents()
        gains, best = np.empty(len(parents)), np.empty(len(parents), np.intp)
        size = BLOCK_NUMBERS // (parents.shape[1] * len(self.fit.training.classes)) + 1
        for start in range(0, len(parents), size):
            some = np.arange(start, min(start + size, len(parents)))
            divergences = rel_entr(self.of(some)[:, None], self.of(parents[some])).sum(axis=2)
            best[some] = parents[some, divergences.argmin(axis=1)]
            gains[some] = np.maximum(self.n_cases[some] * divergences.min(axis=1), 0)
        groups = 1 + np.argsort(-gains[1:], kind="stable")[:n]
        return groups, best[groups], gains[groups]

    def bounds(self, groups: np.ndarray, classes: np.ndarray, level: float) -> np.ndarray:
        shares = np.array([(1 - level) / 2, (1 + level) / 2])
        means = self.of(groups)[np.arange(len(groups)), classes]
        draws = self.fit.posterior.mean_probability_draws(groups, classes)
        if draws is None:
            sizes = self._effective_cases(groups, classes, means)
            lower, upper = betaincinv(
                sizes * means + 1e-9, sizes * (1 - means) + 1e-9, shares[:, None]
            )
        else:
            lower, upper = quantiles(draws, shares.tolist())
        # The prior draws a rule towards its baseline, and too far if it is an exception among many
        # patterns, as the strongest are. So the interval also allows for there being no such pull.
        pull = self._observed(groups, classes) - means
        lower, upper = (
            np.minimum(lower, means) + pull.clip(max=0),
            np.maximum(upper, means) + pull.clip(min=0),
        )
        return np.clip([lower, upper], 0, 1)

    def _observed(self, groups: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """How often each class came in its group's cases."""
        training, leaf = self.fit.training, self.fit.grouping.leaf_of_case
        weights, totals = 1 if training.weights is None else training.weights, np.empty(len(groups))
        for k in np.unique(classes):
            by_leaf = np.bincount(leaf, weights * (training.responses == k))
            totals[classes == k] = sum_by_group(by_leaf, *self.leaves)[groups[classes == k]]
        return totals / np.maximum(self.n_cases[groups], 1e-300)

    def _effective_cases(
        self, groups: np.ndarray, classes: np.ndarray, means: np.ndarray
    ) -> np.ndarray:
        """The responses pin the sum of their probabilities to within their own variance.

        That holds whatever else the model learns, and the prior can only narrow it.
        """
        (by_leaf, squares), (first, end, _) = self._by_leaf, self.leaves
        variances = [
            (by_leaf[start:stop, k] - squares[start:stop, k]).sum()
            for start, stop, k in zip(first[groups], end[groups], classes, strict=True)
        ]
        n_cases = self.n_cases[groups]
        ratios = n_cases * means * (1 - means) / np.maximum(variances, 1e-300)
        return n_cases * np.clip(ratios, 1, 1e6)

    def _totals(self, groups: np.ndarray) -> np.ndarray:
        first, end = self.leaves.first[groups], self.leaves.end[groups]
        return np.maximum(
            self._running[end] - self._running[first], 1e-14 * self._running[-1] + 1e-300
        )

    @cached_property
    def _running(self) -> np.ndarray:
        by_leaf, members = self._by_leaf[0], self.leaves.members
        listed = by_leaf if members is None else by_leaf[members]
        running = np.zeros((len(listed) + 1, listed.shape[1]))
        np.cumsum(listed, axis=0, out=running[1:])
        return running

    @cached_property
    def _by_leaf(self) -> tuple[np.ndarray, np.ndarray]:
        """The weighted sums of the cases' probabilities, and of their squares."""
        training, problem = self.fit.training, self.fit.posterior.problem
        leaf, features = problem.grouping.leaf_of_case, problem.features
        keys = leaf if problem.profiles is None else leaf * np.int64(len(leaf)) + problem.profiles
        _, rows, kind = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(kind, training.weights)[:, None]
        shape, size = (leaf.max() + 1, problem.n_classes), BLOCK_NUMBERS // problem.n_classes + 1
        sums, squares = np.zeros(shape), np.zeros(shape)
        for start in range(0, len(rows), size):
            some = rows[start : start + size]
            found = self._predictor.probabilities(
                training.cases_at(some), features and features[some]
            )
            weighted = weights[start : start + size] * found
            leaves, firsts = np.unique(leaf[some], return_index=True)
            sums[leaves] += np.add.reduceat(weighted, firsts)
            squares[leaves] += np.add.reduceat(weighted * found, firsts)
        return sums, squares


def table(averages: Averages, n: int, level: float) -> pd.DataFrame:
    fit, (groups, parents, gains) = averages.fit, averages.strongest(n)
    probabilities, baselines = averages.of(groups), averages.of(parents)
    chosen = np.arange(len(groups)), (probabilities - baselines).argmax(axis=1)
    lower, upper = averages.bounds(groups, chosen[1], level)
    patterns = fit.shortest_patterns(groups)
    return pd.DataFrame(
        {
            "pattern": object_array(patterns),
            "label": [fit.training.label(pattern) for pattern in patterns],
            "n_cases": as_counts(averages.n_cases, fit.grouping.weights)[groups],
            "class": fit.training.classes.to_array()[chosen[1]],
            "probability": probabilities[chosen],
            "lower": lower,
            "upper": upper,
            "baseline": baselines[chosen],
            "gain": gains,
        }
    )
