"""Predictions from histories of which only the newest symbols, c, are known.

The patterns within c average over kinds of history, however rare each is. What is unknown must be
averaged over cases, as the training counts after c are. See "Unknown symbols" in docs/model.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, softmax

from .._data.symbols import MISSING, UNSEEN_CODE
from .engines.blocks import SMALLEST_PROBABILITY
from .engines.posterior import Predictor
from .groups.tree import ContextTree, Histories
from .model.features import Features
from .model.problem import Problem
from .training.sequences import SequenceTraining

PRIOR_CASES = 40.0  # k: what the model's own prediction from c is worth beside the counts
GAP_CASES = 2.0  # h: so many training cases with c after a missing value halve the correction


def n_known(histories: Histories) -> np.ndarray:
    """The length of each c. A new symbol is known, for it does make a new kind of history."""
    end, length, order = histories.end, histories.length, histories.order
    known = length if histories.padding == UNSEEN_CODE else np.full_like(length, order)
    first = max(end.min(initial=len(histories.codes)) - order, 0)
    gaps = first + np.flatnonzero(histories.codes[first : end.max(initial=0)] == MISSING.value)
    if not len(gaps):
        return known
    since = end - 1 - np.append(-1, gaps)[np.searchsorted(gaps, end)]
    return np.where(since < length, since, known).astype(np.int32)


@dataclass(frozen=True)
class Averaging:
    """An engine's predictor, corrected where some of a history is unknown."""

    engine: Predictor
    training: SequenceTraining
    problem: Problem

    def probabilities(self, cases: Histories, features: Features | None = None) -> np.ndarray:
        found = self.engine.probabilities(cases, features)
        if len(rows := np.flatnonzero(n_known(cases) < cases.order)):
            found[rows] = self._corrected(cases[rows], found[rows])
        return found

    def intervals(
        self, cases: Histories, features: Features | None = None, *, level: float
    ) -> np.ndarray:
        found = self.engine.intervals(cases, features, level=level)
        if len(rows := np.flatnonzero(n_known(cases) < cases.order)):
            q = self.engine.probabilities(cases[rows], features and features[rows])
            p = self._corrected(cases[rows], q)
            # Each bound's log odds move as the prediction's do: by logit p - logit q.
            old, new, bounds = (logit(each.clip(max=1 - 2**-53)) for each in (q, p, found[rows]))
            lower, upper = expit(np.moveaxis(bounds, 2, 0) + new - old)
            found[rows] = np.stack([np.minimum(lower, p), np.maximum(upper, p)], axis=2)
        return found

    def _corrected(self, cases: Histories, q: np.ndarray) -> np.ndarray:
        tree, known = self.problem.grouping, n_known(cases)
        assert isinstance(tree, ContextTree)
        alone = replace(cases, length=known, padding=UNSEEN_CODE)
        group, order = tree.follow(alone)
        (seen,) = np.nonzero(order == known)  # without counts there is nothing to correct by
        if not len(seen):
            return q
        keys = group[seen].astype(np.int64) * cases.order + known[seen]
        _, examples, kind = np.unique(keys, return_index=True, return_inverse=True)
        n = self.problem.class_counts(group[seen[examples]])
        q0 = self.engine.probabilities(*self.training.average_cases(alone[seen[examples]]))
        f = (n + PRIOR_CASES * q0) / (n.sum(axis=1, keepdims=True) + PRIOR_CASES)
        # m counts c after a missing value. An unknown past has no such pattern, so its m is 0.
        group, order = tree.follow(replace(alone, length=np.minimum(known + 1, cases.length))[seen])
        groups, place = np.unique(group, return_inverse=True)
        m = self.problem.class_counts(groups).sum(axis=1)[place] * (order > known[seen])
        # p ∝ q (f / q0)^λ, with λ = h / (h + m)
        power, p = (GAP_CASES / (GAP_CASES + m))[:, None], q.copy()
        logs = np.log(q[seen]) + power * np.log(np.maximum(f, SMALLEST_PROBABILITY) / q0)[kind]
        p[seen] = np.maximum(softmax(logs, axis=1), SMALLEST_PROBABILITY)
        return p
