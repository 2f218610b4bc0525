"""How often each class follows each pattern, in each sequence."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE, START

_FEWEST = 5  # cases of a feature


class Counts(NamedTuple):
    """Of one order. A *feature* is a pattern with a class. All but the matrices are by feature."""

    followed: Any  # sequences x features, sparse
    occurred: Any  # sequences x patterns, sparse
    pattern: np.ndarray
    response: np.ndarray
    example: np.ndarray  # where one of its cases is among the codes
    tested: tuple[Any, Any]  # the first two, of the cases that the test uses


def count(corpus: Corpus, order: int, most: int, is_tested: np.ndarray | None) -> Iterator[Counts]:
    """For each order from 0 that has any: its `most` commonest features, whatever the labels."""
    codes, lengths, n_classes = corpus.codes, corpus.lengths, len(corpus.classes)
    (cases,) = np.nonzero(codes >= FIRST_CODE)
    sequence, responses = np.arange(len(lengths)).repeat(lengths)[cases], corpus.responses
    steps, weights = cases - (np.cumsum(lengths) - lengths)[sequence], corpus.weights
    rows, history = np.arange(len(cases)), np.zeros(len(cases), np.int64)

    def by_sequence(columns: np.ndarray, chosen: np.ndarray, is_used: Any = True) -> Any:
        place = np.full(columns.max() + 1, -1)
        place[chosen] = np.arange(len(chosen))
        (some,) = np.nonzero((place[columns] >= 0) & is_used)
        cells = sequence[rows[some]], place[columns[some]]
        return sparse.csr_array((np.ones(len(some)), cells), (len(lengths), len(chosen)))

    for lag in range(1, order + 2):
        feature, keys = pd.factorize(history * n_classes + responses[rows])
        sizes = np.bincount(feature, None if weights is None else weights[rows])
        if not (is_common := sizes >= _FEWEST).any():
            return
        chosen = np.argsort(-sizes, kind="stable")[: min(most, is_common.sum())]
        patterns, pattern = np.unique(keys[chosen] // n_classes, return_inverse=True)
        example = np.empty(len(keys), int)
        example[feature] = cases[rows]
        tested = matrices = by_sequence(feature, chosen), by_sequence(history, patterns)
        if is_tested is not None:
            used = is_tested[cases[rows]]
            tested = by_sequence(feature, chosen, used), by_sequence(history, patterns, used)
        yield Counts(*matrices, pattern, keys[chosen] % n_classes, example[chosen], tested)
        # A pattern goes back as far as one START, and never through a missing symbol.
        is_first = steps[rows] == lag - 1
        older = np.where(is_first, START.value, codes[(cases[rows] - lag).clip(0)])
        goes_on = is_first | (steps[rows] >= lag) & (older >= FIRST_CODE)
        rows, history = rows[goes_on], (history * (FIRST_CODE + n_classes) + older)[goes_on]
        history = pd.factorize(history)[0]


def pattern_at(corpus: Corpus, starts: np.ndarray, example: int, order: int) -> tuple[Any, ...]:
    start = starts[np.searchsorted(starts, example, "right") - 1]
    symbols = map(corpus.classes.symbol, corpus.codes[max(example - order, start) : example])
    return (*[START] * bool(example - order < start), *symbols)
