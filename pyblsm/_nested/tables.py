"""What a nested model has learnt, as DataFrames."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._core.forest import find_candidates
from .._data.symbols import START, Marker, object_array
from .._questions.factors import factor_table
from .._questions.rules import Candidate, Request, Study
from .fit import NestedFit
from .keys import Cases
from .predictor import PARTS, NestedPredictor

COMMONEST = 8  # symbols that are listed for a node
SUMMARY_NUMBERS = 2**17  # cases x orders


def symbol_tree(fit: NestedFit, depth: int) -> pd.DataFrame:
    counts, symbols, branches = (
        fit.tree.counts,
        fit.training.classes.symbols,
        fit.tree.branches(depth),
    )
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
    codes = fit.history.make_keys().codes
    used = np.array([(codes == marker.value).any() for marker in Marker])
    symbols = [*Marker, *fit.training.classes.symbols]
    return factor_table(symbols, logs, fit.factor_errors, used, level)


def summary(predictor: NestedPredictor) -> pd.DataFrame:
    fit, study = predictor.fit, NestedStudy(predictor)
    rows = np.sort(study.draw(np.arange(len(study.responses)), SUMMARY_NUMBERS // (fit.order + 20)))
    responses = study.responses[rows]
    squares = predictor.parts(study.cases(rows, rows), responses).sum(axis=0)
    n_choices = fit.tree.path_length[fit.tree.rank_of[responses]].sum()
    names = pd.Index([*(f"order {o}" for o in range(1, fit.order + 1)), *PARTS], name="term")
    table = pd.DataFrame({"sd": np.sqrt(squares / n_choices)}, names)
    return table.drop([name for name in PARTS if name not in fit.terms])


class NestedStudy(Study):
    def __init__(self, predictor: NestedPredictor) -> None:
        self._predictor, self._keys = predictor, predictor.fit.history.make_keys()
        self._corpus = corpus = predictor.fit.training
        self.classes, self.responses, self.units = corpus.classes, corpus.responses, corpus.units()
        self.has_position = bool(predictor.fit.design.longest)
        self.has_covariates = bool(corpus.covariates) or self.has_position

    def cases(self, histories: np.ndarray, covariates: np.ndarray) -> Cases:
        """Training cases, with the positions and covariates of others."""
        lengths, places = self._corpus.lengths, self._keys.places
        rows = self._predictor.fit.columns.encode(
            [c.values[covariates] for c in self._corpus.covariates]
        )
        openings = np.cumsum(lengths + 1) - lengths - 1
        steps = (places[covariates] - openings[self.units.sequence[covariates]]).astype(np.int32)
        return Cases(self._keys.codes, lengths.max(), places[histories], rows, None, steps)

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
        place = self._keys.places[case]
        codes = self._keys.codes[np.arange(place - order, place).clip(0)]
        codes[np.logical_or.accumulate(codes[::-1] == START.value)[::-1]] = START.value
        return tuple(map(self.classes.symbol, codes))
