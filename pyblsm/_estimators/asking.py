"""Reads a question's data for a model of sequences.

Each takes the model's fit once, so a thread that asks while another learns gets one fit's answer.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.events import Events, as_events
from .._data.extras import Extras
from .._data.log import Log
from .._data.passage import Passage
from .._questions import scores
from .._questions.outlook import Question
from .._questions.predictor import Predictor
from .._questions.scores import Observed
from .._support.limits import MAX_WEIGHT
from .._support.parameters import check_choice
from .base import given, skips_unknown


class Asked(NamedTuple):
    predictor: Predictor
    log: Log  # with a symbol for each case
    cases: Passage

    def learning(self, learn: Any) -> "Asked":
        """If so, its predictor learns each case once it is scored."""
        check_choice("learn", learn, True, False)
        if not learn:
            return self
        log, weights = (
            self.log,
            np.ones(len(self.log)) if self.log.weights is None else self.log.weights,
        )
        lessons = np.minimum(weights, MAX_WEIGHT).repeat(log.lengths) * ~log.data.indexed.missing()
        return self._replace(predictor=self.predictor.learning(lessons))

    def observed(self, skip: bool) -> Observed:
        predictor, log, cases = self
        weights = None if log.weights is None else log.weights.repeat(log.lengths)
        responses = scores.observe(log.data.indexed, predictor.classes, "alphabet", weights, skip)
        return Observed(predictor, cases, responses, weights)


def read(
    model: Any, sequences: Any, context: Any, from_start: bool, covariates: Any, weights: Any = None
) -> Asked:
    corpus = (predictor := model._predictor()).corpus
    log = corpus.closed(corpus.read(sequences, model.tokens, covariates, weights))
    return Asked(
        predictor, log, corpus.passage(log, corpus.context(context, model.tokens), from_start)
    )


def read_opening(
    model: Any, context: Any, from_start: bool, covariates: Any, n: int
) -> tuple[Predictor, Passage]:
    """For the `n` symbols after a context."""
    corpus = (predictor := model._predictor()).corpus
    return predictor, corpus.opening(
        corpus.context(context, model.tokens), from_start, covariates, n
    )


def read_ends(model: Any, sequences: Any, from_start: bool, covariates: Any) -> Asked:
    """With one more case after each sequence, for what comes next."""
    corpus = (predictor := model._predictor()).corpus
    log = corpus.read(sequences, model.tokens, covariates).asking_next()
    return Asked(predictor, log, corpus.passage(log, corpus.context(None, None), from_start))


def read_futures(
    model: Any, sequences: Any, from_start: bool, covariates: Any, steps: Any, within: Any
) -> Question:
    corpus = (predictor := model._predictor()).corpus
    log = corpus.read(sequences, model.tokens, covariates)
    return Question.of(predictor, corpus, log, from_start, steps, within)


def score_each(
    model: Any, sequences: Any, context: Any, from_start: bool, covariates: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each sequence's log probability, and how many cases that is of."""
    predictor, log, cases = read(model, sequences, context, from_start, covariates)
    observed = Asked(predictor, replace(log, weights=None), cases).observed(skips_unknown(model))
    scored = np.arange(len(log)).repeat(log.lengths)[observed.responses >= 0]
    return scores.by_sequence(observed, log.lengths), np.bincount(scored, minlength=len(log))


def observe_symbols(
    model: Any, sequences: Any, context: Any, from_start: bool, extras: Extras
) -> tuple[Log, Observed]:
    """The sequences, with a symbol for each case, and those cases."""
    asked = read(model, sequences, context, from_start, extras.covariates, extras.sample_weight)
    return asked.log, asked.observed(skips_unknown(model))


def question_of_next(
    model: Any, sequences: Any, context: Any, covariates: Any = None
) -> tuple[Events, dict[str, Any], np.ndarray]:
    """Sequences and keywords to predict with, and the answer's rows for what follows each."""
    log = model._predictor().corpus.read(sequences, model.tokens, covariates).asking_next()
    numbers, ends = np.arange(len(log)), log.ends
    starts = ends - log.lengths
    if len(log) == 1 and context is None:  # as a context, its symbols need no predictions
        context, starts = as_events(log.stretches(numbers, starts, ends - 1)), ends - 1
    elif context is None and not getattr(model, "effects_", model.effects):
        starts = np.maximum(starts, ends - model.order - 2)  # only effects look further back
    asked = log.stretches(numbers, starts, ends)
    return as_events(asked), given(context=context), asked.ends - 1
