"""The plain Markov chain that `compare` sets the models beside."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._data.corpus import Corpus
from .._data.extras import Extras
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, START
from .._questions.predictor import Scores

ADDED = 0.5  # to every count (Krichevsky and Trofimov, 1981)


class MarkovChain(BaseEstimator):
    """Counts what follows the last `order` symbols, and uses no times or covariates."""

    def __init__(
        self,
        order: int = 1,
        *,
        alphabet: Any = None,
        tokens: str | None = None,
        end: bool = False,
        min_count: int = 1,
    ) -> None:
        self.order, self.alphabet, self.tokens = order, alphabet, tokens
        self.end, self.min_count = end, min_count

    def fit(self, sequences: Any, **extras: Any) -> Self:
        self.corpus_ = Corpus.of(sequences, Extras(**extras), self, takes_times=True)
        return self

    def scores(self, cases: Passage, responses: np.ndarray) -> Scores:
        corpus, n_classes = self.corpus_, len(self.corpus_.classes)
        history = self._number_histories(corpus.whole, cases)
        seen = history[: len(corpus.codes)][corpus.codes >= FIRST_CODE]
        asked = history[len(corpus.codes) + cases.n_context :]
        weights = pd.Series(1.0 if corpus.weights is None else corpus.weights, seen)
        counts = weights.groupby([seen, corpus.responses]).sum()
        own = counts.reindex(pd.MultiIndex.from_arrays([asked, responses]), fill_value=0)
        totals = np.bincount(seen, weights, history.max() + 1)[asked]
        offered = counts[counts.index.get_level_values(1) != corpus.classes.other]
        likeliest = offered.sort_values(ascending=False, kind="stable").groupby(level=0).head(1)
        logs = np.log((own.to_numpy() + ADDED) / (totals + ADDED * n_classes))
        return Scores(logs, own.index.isin(likeliest.index))

    def _number_histories(self, *passages: Passage) -> np.ndarray:
        """By symbol, so that equal histories have the same number."""
        codes = np.concatenate([each.codes for each in passages])
        lengths = np.concatenate([each.lengths for each in passages])
        steps = np.arange(len(codes)) - (np.cumsum(lengths) - lengths).repeat(lengths)
        history = np.zeros(len(codes), np.int64)
        for lag in range(1, self.order + 1):
            older = np.where(steps >= lag, np.roll(codes, lag), START.value) - min(codes.min(), 0)
            history = pd.factorize(history * (int(older.max()) + 1) + older)[0]
        return history
