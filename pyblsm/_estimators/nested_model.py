"""The nested model of whole sequences."""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from .._core.forest import MAX_PATH
from .._data.batches import as_batch, with_new_symbols
from .._data.corpus import Corpus
from .._data.extras import Extras
from .._data.log import Log
from .._data.symbols import Alphabet
from .._nested import tables
from .._nested.fit import NestedFit
from .._nested.live import LiveFit, as_live, read_fit
from .._nested.predictor import NestedPredictor
from .._nested.terms import effect_names
from .._nested.wait_answers import WaitPredictor
from .._questions import rules
from .._storage.arrays import Reader
from .._support.limits import MAX_CASES, MAX_ORDER
from .._support.messages import Timed, refusal
from .._support.parameters import (
    check_choice,
    check_effects,
    check_integer,
    check_level,
    check_n_jobs,
    check_quantiles,
)
from .._support.progress import Report, progress_bar
from .._support.random import RandomState, as_generator
from .._support.threads import thread_count
from . import asking
from .base import adopt, fit_of, given, skips_unknown
from .evaluation import WaitEvaluation, evaluate_waits
from .sequence_estimator import SequenceEstimator, training_corpus
from .softmax_estimator import SoftmaxEstimator

_LEARNING: "WeakKeyDictionary[Any, threading.Lock]" = WeakKeyDictionary()  # by model


class NestedSequenceModel(SequenceEstimator[NestedFit]):
    """Predicts each symbol of a sequence, on any alphabet, by yes-or-no choices in a tree.

    It takes sequences as :class:`SequenceModel` does. The symbols are the leaves of a tree, in
    which those that are used alike are near each other. Each fork has the paper's two-class model.
    Given an :class:`Events` with times, it also predicts the wait before each event.

    Parameters
    ----------
    order : int, default 10
        How many symbols back the patterns reach.
    effects : "auto" or list of {"repeats", "recent", "position", "time"}, default "auto"
        What else to predict from: what followed the same context earlier in this sequence, the
        kinds of symbol in the recent past, the step's number, and the earlier events' times. "auto"
        is all that help.
    alphabet, tokens, end, min_count, handle_unknown, progress
        As in :class:`SequenceModel`.
    n_jobs : int, default -1
        Threads; -1 is all cores. Never changes a result.
    random_state : int, Generator or RandomState, optional
        The tree of symbols depends a little on it. A number makes the results repeatable.

    Attributes
    ----------
    classes_ : ndarray of shape (K,)
        In declared order, else sorted, else by first appearance.
    effects_ : tuple of str
        Those that were used.

    Examples
    --------
    >>> model = NestedSequenceModel(order=3, random_state=0).fit("abc" * 200)
    >>> model.suggest("abca", 1).index[0]
    'b'
    """

    effects_: tuple[str, ...]

    def __init__(
        self,
        order: int = 10,
        *,
        effects: Sequence[str] | str = "auto",
        alphabet: Sequence[Hashable] | None = None,
        tokens: str | None = None,
        end: bool = False,
        min_count: int = 1,
        handle_unknown: str = "error",
        n_jobs: int | None = -1,
        random_state: RandomState = None,
        progress: bool | str = "auto",
    ) -> None:
        self._store_parameters(locals())

    def partial_fit(
        self,
        sequences: Any,
        y: None = None,
        *,
        context: Any = None,
        sample_weight: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Learn on from more sequences, in time that goes with their size. The first call is `fit`.

        Whenever the data has grown by half, the model is fitted afresh to all of it. New symbols
        join ``classes_`` at its end, unless `alphabet` was given. A failure or Ctrl-C leaves the
        model as it was, and other threads may go on asking it meanwhile.

        Parameters
        ----------
        context : optional
            What came before a single sequence, and has been learnt already.
        sample_weight, covariates
            As in :meth:`fit`.
        """
        with _LEARNING.setdefault(self, threading.Lock()):  # else one thread's batch would be lost
            if "_fitted" not in vars(self):
                return self.fit(
                    sequences, y, **given(sample_weight=sample_weight, covariates=covariates)
                )
            with progress_bar(self.progress) as report:
                fit = update_nested(
                    self, sequences, context, Extras(sample_weight, covariates), report
                )
            adopt(self, fit)
        if fit.frozen is fit:
            fit.warn_unless_converged()
        return self

    def predict_wait(
        self,
        events: Any,
        quantiles: Sequence[float] = (0.1, 0.5, 0.9),
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return quantiles of the wait before each event, from the past alone.

        They hold whatever its symbol turns out to be. The keywords are :meth:`predict_proba`'s.

        Returns
        -------
        ndarray of shape (symbols, quantiles)
            With the rows of :meth:`predict_proba`. A sequence's first event, and END, have NaN.
        """
        levels = check_quantiles(quantiles)
        return waits_of(self, events, context, from_start, covariates)[1].quantiles(levels)

    def evaluate_waits(
        self,
        events: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        sample_weight: Any = None,
        covariates: Any = None,
    ) -> WaitEvaluation:
        """Score the waits before the events, but for those whose symbol is missing."""
        log, predictor = waits_of(self, events, context, from_start, covariates, sample_weight)
        weights = None if log.weights is None else log.weights.repeat(log.lengths)
        logs = np.where(log.data.indexed.missing(), np.nan, predictor.scores()[0])
        deciles = predictor.quantiles(np.array([0.1, 0.5, 0.9]))
        return evaluate_waits(predictor.waits, logs, deciles, weights)

    def rules(self, n: int = 20, level: float = 0.9, *, min_order: int = 1) -> pd.DataFrame:
        """List the `n` patterns that change the prediction most, as :meth:`SequenceModel.rules`."""
        return rules.table(tables.NestedStudy(self._predictor()), n, level, min_order)

    def symbol_factors(self, level: float = 0.9) -> pd.DataFrame:
        """List each symbol's factors, as :meth:`SequenceModel.symbol_factors` does."""
        return tables.symbol_factors(fit_of(self).frozen, check_level(level))

    def symbol_tree(self, depth: int = 3) -> pd.DataFrame:
        """List the branches of the tree of symbols, `depth` forks from its root.

        Returns
        -------
        DataFrame
            A row for each branch, and for each symbol that is alone before that depth. Its ``path``
            has a 0 for each turn left and a 1 for each turn right. Then come its ``share`` of the
            training cases, ``n_symbols``, and up to eight of its commonest ``symbols``.
        """
        return tables.symbol_tree(fit_of(self), check_integer("depth", depth, 0, MAX_PATH))

    def summary(self) -> pd.DataFrame:
        """Say how much each order and each effect matters. This fits smaller models to find out.

        Returns
        -------
        DataFrame
            By ``term``: ``sd``, the root mean square of what it adds to the logits of the training
            cases, and the log loss that it ``saves`` on held-out ones, which is about 0 if it is
            useless.
        """
        return tables.summary(fit_of(self).frozen, thread_count(self.n_jobs))

    def __getattr__(self, name: str) -> Any:
        if name in ("n_groups_", "n_patterns_", "draws_") or (
            not name.startswith("_") and name in vars(SoftmaxEstimator)
        ):
            raise AttributeError(
                f"NestedSequenceModel has no {name}, which is SequenceModel's. Fit that model, or "
                "see this one's rules and summary."
            )
        return self.__getattribute__(name)

    def _fit(self, X: Any, y: Any, extras: Extras) -> Self:
        with progress_bar(self.progress) as report:
            fit = fit_nested(self, X, extras, report)
        adopt(self, fit)  # only now, so that a failure or Ctrl-C leaves an earlier fit whole
        fit.warn_unless_converged()
        return self

    def _read_fit(self, content: dict[str, Any], reader: Reader) -> NestedFit:
        return read_fit(content, reader, thread_count(-1))

    def _predictor(self) -> NestedPredictor:
        return NestedPredictor(fit_of(self), thread_count(check_n_jobs(self.n_jobs)))


def waits_of(
    model: NestedSequenceModel, events: Any, context: Any, from_start: bool, *extras: Any
) -> tuple[Log, WaitPredictor]:
    """`extras` are the covariates, and any weights."""
    predictor, log, cases = asking.read(model, events, context, from_start, *extras)
    if (waits := predictor.waits(cases)) is None:
        raise refusal("the model was fitted without times. Fit it again with {}.", Timed())
    return log, waits


def update_nested(
    model: NestedSequenceModel, X: Any, context: Any, extras: Extras, report: Report
) -> NestedFit:
    """The fit, once it has learnt these sequences too. `model` stays as it is."""
    fit, (order, effects, n_threads) = as_live(fit_of(model)), _settings(model)
    log = fit.training.read(X, model.tokens, extras.covariates, extras.sample_weight)
    if log.weights is not None:
        log = log.take(np.flatnonzero(log.weights))
    declared = None if model.alphabet is None else _lacking(model.alphabet, fit.training, log)
    min_count = check_integer("min_count", model.min_count, 1, MAX_CASES)
    fit = fit.with_classes(with_new_symbols(fit.training, log, declared, min_count))
    corpus = fit.training
    log = corpus.closed(log)
    responses = corpus.classes.responses(log.data.indexed, "alphabet")
    cases = corpus.passage(log, corpus.context(context, model.tokens), True)
    batch = as_batch(fit.latest, log, cases)
    n_until_due = fit.n_until_due - batch.corpus.n_cases
    fit = replace(fit, batches=(*fit.batches, batch), n_until_due=n_until_due)
    if n_until_due <= 0:
        fresh = NestedFit.of(fit.all_data, order, effects, fit.seed, n_threads, report)
        return replace(fresh, notes=fit.notes)
    learner = asking.Asked(NestedPredictor(fit, 1), log, cases).learning(True).predictor
    assert isinstance(learner, NestedPredictor) and isinstance(learner.fit, LiveFit)
    learner.scores(cases, responses, need_hits=False)
    if waits := learner.waits(cases):
        waits.scores()
    return learner.fit.settled()


def _lacking(alphabet: Any, corpus: Corpus, log: Log) -> Alphabet | None:
    """The declared alphabet, if the log has symbols that are no classes. It takes time to read."""
    if all(symbol in corpus.classes for symbol in log.data.indexed.symbols):
        return None
    return Alphabet.declared(alphabet, "alphabet")


def _settings(model: NestedSequenceModel) -> tuple[int, tuple[str, ...] | None, int]:
    """The order, the effects unless they are "auto", and the number of threads."""
    check_choice("progress", model.progress, "auto", True, False)
    skips_unknown(model)
    is_auto = isinstance(model.effects, str) and model.effects == "auto"
    effects = None if is_auto else check_effects(model.effects, effect_names())
    order = check_integer("order", model.order, 0, MAX_ORDER)
    return order, effects, thread_count(check_n_jobs(model.n_jobs))


def fit_nested(model: NestedSequenceModel, X: Any, extras: Extras, report: Report) -> NestedFit:
    """`model` stays as it is."""
    order, effects, n_threads = _settings(model)
    seed = int(as_generator(model.random_state).integers(2**63))
    corpus = training_corpus(model, X, extras, takes_times=True)
    if "time" in (effects or ()) and corpus.timing is None:
        raise refusal("the effect 'time' needs the events' times. Pass {}.", Timed())
    return NestedFit.of(corpus, order, effects, seed, n_threads, report)
