"""How much log loss each order and each effect saves, on cases that it was not fitted to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._data.units import Units, share_in_fold
from .._support.progress import quiet
from .cases import Cases, Keys
from .fit import NestedFit
from .fitting import fit_response
from .predictor import NestedPredictor
from .problem import Problem, TrainingData
from .terms import effect_names
from .terms.history import History
from .terms.term import Term
from .trunk import Trunk

N_FOLDS = 3
FEW_CASES, MOST_CASES = 30_000, 200_000  # above which one fold is enough; and a sample


def savings(fit: NestedFit, n_threads: int) -> dict[str, float]:
    """In nats a case. An order is set against the one below, with no effects, since those would
    stand in for it. Each other term is set against the whole model without it."""
    corpus, others = fit.training, fit.terms[1:]
    cases, units = Cases.of_training(corpus, fit.bins), corpus.units()
    forgetting = TrainingData(corpus, cases, fit.tree, fit.order, fit.seed, 1).forgetting()
    folds, responses = list(_folds(units, np.random.default_rng(fit.seed))), corpus.responses

    def loss(terms: list[Term]) -> float:
        total = 0.0
        for rows, held in folds:
            train, test = rows[held < 1], rows[held > 0]
            weights = units.weight[train] * (1 - held[held < 1])
            keys = Keys.of_histories(own := cases.take(train), len(corpus.classes), terms[0].width)
            given = None if corpus.weights is None else weights
            problem = Problem(own, given, fit.tree, Trunk.plan(keys), forgetting)
            found = fit_response(problem, keys, terms, False, n_threads, quiet)
            part = NestedPredictor(
                replace(fit, terms=terms, posteriors=found.posteriors), n_threads
            )
            logs = part.scores_of(cases.take(test), responses[test], False).log_probabilities
            total -= (units.weight[test] * held[held > 0]) @ logs
        return total / sum(units.weight[rows] @ held for rows, held in folds)

    names = [*effect_names(fit.terms), *(term.name for term in others if not term.is_effect)]
    orders = [f"order {order}" for order in range(1, fit.order + 1)]
    if not folds:
        return dict.fromkeys([*orders, *names], np.nan)
    alone = [loss([History(order)]) for order in range(fit.order + 1)]
    saved = dict(zip(orders, (-np.diff(alone)).tolist(), strict=True))
    whole = loss(fit.terms) if others else alone[-1]
    for name in names:
        rest = [term for term in others if term.effect() != name]
        saved[name] = (loss([fit.terms[0], *rest]) if rest else alone[-1]) - whole
    return saved


def _folds(units: Units, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some cases, and the share of each that is held out."""
    rows, unit = np.arange(len(units.number)), rng.permutation(units.number.max() + 1)[units.number]
    if len(rows) > MOST_CASES:  # the first cases of as many units as it takes
        ranked = np.argsort(unit, kind="stable")
        steps = rows - np.searchsorted(unit[ranked], unit[ranked])
        rows = np.sort(ranked[steps < MOST_CASES // 10][:MOST_CASES])
    for fold in range(N_FOLDS if len(rows) <= FEW_CASES else 1):
        held = share_in_fold(units.repeats[rows], unit[rows] % N_FOLDS, fold, N_FOLDS)
        if held.any() and (held < 1).any():
            yield rows, held
