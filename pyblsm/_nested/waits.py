"""The wait before each event: a second nested model, whose newest key is the coming symbol."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE
from .._storage.arrays import Reader, Writer
from .._support.progress import Report
from .bins import Bins, BinTree
from .cases import Keys
from .fitting import fit_response
from .problem import Problem, TrainingData
from .response import ResponseFit
from .terms import WAIT_TERMS, plan_terms, read_terms
from .trunk import Trunk

MOST_ORDER = 6  # of the history, before the coming symbol


@dataclass(frozen=True)
class WaitFit(ResponseFit):
    bins: Bins

    @classmethod
    def of(cls, data: TrainingData, bins: Bins, report: Report) -> "WaitFit":
        """`data` is the symbols', and has no unfinished waits."""
        corpus, data = data.corpus, _with_coming_symbol(data)
        waits, has_wait = waits_by_case(corpus)
        own, numbers = data.cases.take(has_wait), bins.bins_of(waits[has_wait])
        responses = np.zeros(len(own.codes) + 1, np.int32)
        responses[own.offsets + 1] = FIRST_CODE + numbers
        cases = own._replace(offsets=own.offsets + 1, responses=responses)
        weights = None if corpus.weights is None else corpus.weights[has_wait]
        counts = np.bincount(numbers, weights, len(bins.edges) + 1).astype(float)
        tree = BinTree.of(counts, len(corpus.classes))
        keys = Keys.of_histories(cases, len(corpus.classes), data.order)
        problem, terms = (
            Problem(cases, weights, tree, Trunk.plan(keys)),
            plan_terms(data, None, WAIT_TERMS),
        )
        found = fit_response(problem, keys, terms, False, data.n_threads, report)
        return cls(tree, found.terms, found.posteriors, data.n_threads, bins)

    def write(self, writer: Writer) -> dict[str, Any]:
        return {
            "bins": self.bins.write(writer),
            "tree": self.tree.write(writer),
            "terms": self.write_terms(writer),
        }

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> "WaitFit":
        bins = Bins.read(saved["bins"], reader)
        found = BinTree.read(saved["tree"], len(bins.edges) + 1, reader)
        if (np.diff(found.symbol_at) != 1).any():
            raise ValueError("the waits' bins are out of order")
        n_symbols = len(data.corpus.classes)
        tree = BinTree(found.symbol_at, found.middle, found.counts, n_symbols=n_symbols)
        own = _with_coming_symbol(data)._replace(tree=tree)
        return cls(tree, *read_terms(saved["terms"], own, reader, WAIT_TERMS), data.n_threads, bins)


def _with_coming_symbol(data: TrainingData) -> TrainingData:
    return data._replace(order=min(data.order, MOST_ORDER) + 1)


def waits_by_case(corpus: Corpus) -> tuple[np.ndarray, np.ndarray]:
    """And which cases have one: all but END, and a sequence's first."""
    assert corpus.timing
    is_case = corpus.codes >= FIRST_CODE
    waits = corpus.timing.waits[is_case]
    return waits, ~np.isnan(waits) & (corpus.responses != corpus.classes.end)


def plan_bins(corpus: Corpus) -> Bins:
    assert corpus.timing
    waits, has_wait = waits_by_case(corpus)
    if not has_wait.any():
        raise ValueError(
            "no sequence has two events, so there is no wait to learn from. Leave out the times."
        )
    weights = (np.ones(len(waits)) if corpus.weights is None else corpus.weights)[has_wait]
    waits, n_over = waits[has_wait], np.count_nonzero(has_wait)
    if unfinished := corpus.unfinished:
        waits = np.append(waits, unfinished.silences)
        own = unfinished.weights
        weights = np.append(weights, np.ones(len(unfinished.silences)) if own is None else own)
    return Bins.plan(waits, weights, np.arange(len(waits)) < n_over, corpus.timing.rounding)
