"""The strongest differences, each by the shortest pattern that explains it."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.corpus import Corpus
from .._data.symbols import object_array
from .._data.weights import as_counts
from .counts import Counts, pattern_at

LEVEL = 0.05
_FEW_OTHERS = 0.05  # the share of a pattern's cases that is too small to judge apart


def tabulate(
    corpus: Corpus,
    orders: list[Counts],
    judged: tuple[np.ndarray, np.ndarray],
    labels: np.ndarray,
    weights: np.ndarray,
    names: Sequence[str],
    n: int,
) -> pd.DataFrame:
    """`labels` and `weights` are by sequence."""
    strength, p_value = judged
    by_label = sparse.csr_array((weights, (labels, np.arange(len(labels)))))
    followed = np.hstack([(by_label @ each.followed).toarray() for each in orders]).T
    occurred = np.hstack(
        [(by_label @ each.occurred).toarray()[:, each.pattern] for each in orders]
    ).T
    response, example = (np.concatenate([each[field] for each in orders]) for field in (3, 4))
    order = np.arange(len(orders)).repeat([len(each.response) for each in orders])
    starts, ranked = (
        np.cumsum(corpus.lengths) - corpus.lengths,
        np.argsort(-strength, kind="stable"),
    )

    def pattern_of(feature: int | np.integer) -> tuple[Hashable, ...]:
        return pattern_at(corpus, starts, example[feature], order[feature])

    found = {(pattern_of(f), response[f]): f for f in np.flatnonzero(p_value <= LEVEL)}
    rows: dict[tuple[Hashable, ...], Any] = {}
    for feature in ranked:
        if len(rows) == n:
            break
        pattern, best = pattern_of(feature), feature
        for cut in range(1, len(pattern) + 1):
            shorter = found.get((pattern[cut:], response[feature]))
            if shorter is not None and _explains(
                followed[[shorter, best]], occurred[[shorter, best]]
            ):
                best = shorter
        rows.setdefault(pattern_of(best), best)
    listed = sorted(rows, key=lambda pattern: -strength[rows[pattern]])
    chosen = np.array([rows[pattern] for pattern in listed], int)
    shares = followed[chosen] / np.where(occurred[chosen] > 0, occurred[chosen], np.nan)
    return pd.DataFrame(
        {
            "pattern": object_array(listed),
            "label": pd.Series([corpus.label(p) if p else "(any)" for p in listed], dtype=str),
            "class": corpus.classes.to_array()[response[chosen]],
            "n_cases": as_counts(occurred[chosen].sum(axis=1), weights),
            **{f"share({name})": own for name, own in zip(names, shares.T, strict=True)},
            "p_value": p_value[chosen].round(6),
        }
    )


def _explains(followed: np.ndarray, occurred: np.ndarray) -> bool:
    """Whether a shorter pattern's other cases differ at least half as much as a longer one's.

    Both are those two patterns x labels.
    """
    others, n_others = followed[0] - followed[1], occurred[0] - occurred[1]
    if n_others.sum() <= _FEW_OTHERS * occurred[0].sum():
        return True
    own, rest = (
        came / n.clip(1e-300) - came.sum() / n.sum()
        for came, n in [(followed[1], occurred[1]), (others, n_others)]
    )
    weighted = own * occurred[1] * (n_others > 0)
    return bool(weighted @ rest >= weighted @ own / 2)
