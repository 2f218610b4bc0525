"""The softmax model's training cases, as rules study them."""

from collections.abc import Hashable
from functools import cached_property
from math import comb

import numpy as np
from scipy.special import rel_entr

from .._questions.rules import Candidate, Request, Rule, Study
from .fit import Fit
from .groups.tree import ContextTree
from .training.histories import HistoryTraining
from .training.terms import Inputs

BLOCK_NUMBERS = 2**22


class SoftmaxStudy(Study):
    """It has the fitted probabilities, averaged over each group's training cases."""

    def __init__(self, fit: Fit, n_jobs: int | None) -> None:
        self.fit, self._predictor, training = fit, fit.posterior.predictor(n_jobs), fit.training
        self.leaves, self.n_cases = fit.grouping.leaves, fit.grouping.cases_by_group()
        self.classes = training.classes
        self.responses = training.responses
        self.units = training.units()
        self.has_covariates = fit.posterior.problem.features is not None
        self.has_position = "position" in getattr(training, "effects", ())

    def strongest(self, n: int, min_order: int) -> list[Rule]:
        if self.has_covariates:
            return super().strongest(n, min_order)
        groups, parents, gains = self.best_groups(n, min_order)
        own, wider = self.averages(groups), self.averages(parents)
        candidates = list(map(self._candidate, groups, parents))
        return [
            Rule(candidates[row], k, own[row, k], wider[row, k], gains[row])
            for row, k in enumerate((own - wider).argmax(axis=1))
        ]

    def candidates(self, n: int, min_order: int) -> list[Candidate]:
        return list(map(self._candidate, *self.best_groups(n, min_order)[:2]))

    def chances(self, request: Request) -> np.ndarray:
        training, inputs, n = self.fit.training, self._inputs, np.int64(len(self.responses))
        assert isinstance(training, HistoryTraining)
        pairs, pair_of = np.unique(request.histories * n + request.covariates, return_inverse=True)
        found, size = np.empty(len(pair_of)), BLOCK_NUMBERS // len(self.classes) + 1
        for start in range(0, len(pairs), size):
            histories, others = np.divmod(pairs[start : start + size], n)
            values = [each[others] for each in inputs.values]
            mixed = Inputs(inputs.histories[histories], inputs.past and inputs.past[others], values)
            rows = self._predictor.probabilities(*training.cases_of(mixed))
            own = pair_of // size == start // size
            found[own] = rows[pair_of[own] - start, request.responses[own]]
        return found

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        return self.fit.training.label(pattern)

    def averages(self, groups: np.ndarray) -> np.ndarray:
        """With a last axis for the classes."""
        running, first, end = self._running, self.leaves.first[groups], self.leaves.end[groups]
        totals = np.maximum(running[end] - running[first], 1e-14 * running[-1] + 1e-300)
        return totals / totals.sum(axis=-1, keepdims=True)

    def best_groups(self, n: int, min_order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Groups, the parents that explain them best, and their gains over those."""
        parents = self.fit.grouping.parents()
        gains, best = np.empty(len(parents)), np.empty(len(parents), np.intp)
        size = BLOCK_NUMBERS // (parents.shape[1] * len(self.classes)) + 1
        for start in range(0, len(parents), size):
            some = np.arange(start, min(start + size, len(parents)))
            own, wider = self.averages(some), self.averages(parents[some])
            divergences = rel_entr(own[:, None], wider).sum(axis=2)
            best[some] = parents[some, divergences.argmin(axis=1)]
            gains[some] = np.maximum(self.n_cases[some] * divergences.min(axis=1), 0)
        (groups,) = np.nonzero(self.fit.grouping.min_order >= min_order)
        groups = groups[np.argsort(-gains[groups], kind="stable")[:n]]
        return groups, best[groups], gains[groups]

    def _candidate(self, group: int, parent: int) -> Candidate:
        (pattern,), grouping = self.fit.shortest_patterns([group]), self.fit.grouping
        is_tree = isinstance(grouping, ContextTree)
        n_kinds = 1 if is_tree else comb(vars(self.fit.training)["n_columns"], len(pattern))
        return Candidate(pattern, self._cases(group), self._cases(parent), len(pattern), n_kinds)

    def _cases(self, group: int) -> np.ndarray:
        (by_leaf, starts), (first, end, members) = self._cases_by_leaf, self.leaves
        if members is None:
            return by_leaf[starts[first[group]] : starts[end[group]]]
        own = members[first[group] : end[group]]
        return np.flatnonzero(np.isin(self.fit.grouping.leaf_of_case, own, kind="table"))

    @cached_property
    def _cases_by_leaf(self) -> tuple[np.ndarray, np.ndarray]:
        leaf = self.fit.grouping.leaf_of_case
        return np.argsort(leaf, kind="stable"), np.append(0, np.cumsum(np.bincount(leaf)))

    @cached_property
    def _inputs(self) -> Inputs:
        assert isinstance(self.fit.training, HistoryTraining)
        return self.fit.training.inputs()

    @cached_property
    def _running(self) -> np.ndarray:
        """The weighted sums of the cases' probabilities, up to each leaf."""
        training, problem = self.fit.training, self.fit.posterior.problem
        leaf, features = problem.grouping.leaf_of_case, problem.features
        keys = leaf if problem.profiles is None else leaf * np.int64(len(leaf)) + problem.profiles
        _, rows, kind = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(kind, training.weights)[:, None]
        sums = np.zeros((leaf.max() + 1, problem.n_classes))
        size = BLOCK_NUMBERS // problem.n_classes + 1
        for start in range(0, len(rows), size):
            some = rows[start : start + size]
            found = self._predictor.probabilities(
                training.cases_at(some), features and features[some]
            )
            leaves, firsts = np.unique(leaf[some], return_index=True)
            sums[leaves] += np.add.reduceat(weights[start : start + size] * found, firsts)
        listed = sums if self.leaves.members is None else sums[self.leaves.members]
        running = np.zeros((len(listed) + 1, listed.shape[1]))
        np.cumsum(listed, axis=0, out=running[1:])
        return running
