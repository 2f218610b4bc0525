"""What a nested model has learnt, as DataFrames."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._core.forest import find_candidates
from .._data.symbols import START, Marker, object_array
from .._questions.factors import factor_table
from .._questions.rules import Candidate, Request, Study
from .cases import Cases, Keys
from .fit import NestedFit
from .predictor import NestedPredictor
from .savings import savings

COMMONEST = 8  # symbols that are listed for a node
SUMMARY_NUMBERS = 2**17  # cases x orders


def symbol_tree(fit: NestedFit, depth: int) -> pd.DataFrame:
    data, symbols, branches = fit.all_data, fit.training.classes.symbols, fit.tree.branches(depth)
    counts = np.bincount(data.responses, data.weights, len(symbols))
    ranked = (own[np.lexsort((own, -counts[own]))[:COMMONEST]] for own in branches.values())
    return pd.DataFrame(
        {
            "path": list(branches),
            "share": [counts[own].sum() / counts.sum() for own in branches.values()],
            "n_symbols": [len(own) for own in branches.values()],
            "symbols": object_array([tuple(symbols[k] for k in own) for own in ranked]),
        }
    )


def symbol_factors(fit: NestedFit, level: float) -> pd.DataFrame:
    logs = np.array([fit.history.scales.own, fit.history.scales.carry])
    codes = fit.history.keys.codes
    used = np.array([(codes == marker.value).any() for marker in Marker])
    symbols = [*Marker, *fit.training.classes.symbols]
    return factor_table(symbols, logs, fit.factor_errors, used, level)


def summary(fit: NestedFit, n_threads: int) -> pd.DataFrame:
    study = NestedStudy(predictor := NestedPredictor(fit, n_threads))
    rows = np.sort(study.draw(np.arange(len(study.responses)), SUMMARY_NUMBERS // (fit.order + 20)))
    responses = study.responses[rows]
    squares = predictor.parts(study.cases(rows, rows), responses).sum(axis=0)
    n_choices = fit.tree.path_length[fit.tree.rank_of[responses]].sum()
    orders, others = [f"order {o}" for o in range(1, fit.order + 1)], fit.terms[1:]
    by_name = (
        pd.Series(squares, [*orders, *(term.effect() for term in others)]).groupby(level=0).sum()
    )
    saves = pd.Series(savings(fit, n_threads), dtype=float)
    sds = np.sqrt(by_name[saves.index] / n_choices)
    return pd.DataFrame({"sd": sds, "saves": saves}).rename_axis("term")


class NestedStudy(Study):
    def __init__(self, predictor: NestedPredictor) -> None:
        fit, corpus = predictor.fit, predictor.fit.all_data
        cases = Cases.of_training(corpus, fit.bins)
        self._predictor, self._corpus, self._cases = predictor, corpus, cases
        self._keys = Keys.of_histories(self._cases, len(corpus.classes), fit.order)
        self.classes, self.responses, self.units = corpus.classes, corpus.responses, corpus.units()
        self.has_position = any(term.reads_step for term in fit.terms)
        self.has_covariates = bool(corpus.covariates) or self.has_position

    def cases(self, histories: np.ndarray, covariates: np.ndarray) -> Cases:
        """Training cases, with the steps and covariates of others."""
        own, others = self._cases.take(histories), self._cases.take(covariates)
        return own._replace(values=others.values, steps=others.step_numbers())

    def candidates(self, n: int, min_order: int) -> list[Candidate]:
        cases, found = find_candidates(self._keys, self._corpus.weights, n, min_order)
        return [
            Candidate(
                self._pattern(cases[start], order), cases[start:end], cases[first:last], order
            )
            for order, start, end, first, last in sorted(found.tolist())
        ]

    def chances(self, request: Request) -> np.ndarray:
        cases = self.cases(request.histories, request.covariates)
        return np.exp(self._predictor.scores_of(cases, request.responses, False).log_probabilities)

    def label(self, pattern: tuple[Hashable, ...]) -> str:
        return self._corpus.label(pattern)

    def _pattern(self, case: int, order: int) -> tuple[Hashable, ...]:
        offset = self._keys.offsets[case]
        codes = self._keys.codes[np.arange(offset - order, offset).clip(0)]
        codes[np.logical_or.accumulate(codes[::-1] == START.value)[::-1]] = START.value
        return tuple(map(self.classes.symbol, codes))
