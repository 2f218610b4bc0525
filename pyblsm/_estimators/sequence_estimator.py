"""What the models of sequences share: they read sequences, and answer questions about them."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from .._data.columns import as_frame
from .._data.corpus import Corpus
from .._data.events import Events, as_events, log_of
from .._data.extras import Extras
from .._data.log import Log
from .._data.passage import Passage
from .._data.sequences import with_gaps_filled
from .._data.symbols import OTHER
from .._questions import outlook as outlooks
from .._questions import predictions, scores
from .._questions.forecasting import forecast, generate
from .._questions.gaps import Gaps
from .._questions.predictor import best_offered
from .._questions.scores import Observed
from .._reading.layouts import check_frame
from .._support.limits import MAX_CASES
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator
from .._support.warnings import warn
from .base import AnyFit, Estimator, fit_of, given, has_own_probabilities, skips_unknown
from .evaluation import Evaluation, evaluate

_OTHER_CHARACTER = "\N{REPLACEMENT CHARACTER}"


class SequenceEstimator(Estimator[AnyFit]):
    order: int
    alphabet: Sequence[Hashable] | None
    tokens: str | None
    effects: Sequence[str] | str
    end: bool
    min_count: int

    def fit(
        self,
        sequences: Any,
        y: None = None,
        *,
        sample_weight: Any = None,
        covariates: Any = None,
        survey_weight: Any = None,
    ) -> Self:
        """Fit the posterior, with every symbol of `sequences` as a case. `y` is ignored.

        Parameters
        ----------
        sample_weight : array of shape (sequences,), optional
            A weight of w counts as w copies of the sequence.
        survey_weight : array of shape (sequences,), optional
            Sampling weights, of any scale: whom a sequence stands for. They add no information.
        covariates : DataFrame, optional
            With a row for each sequence, or for each symbol. Every prediction then needs the same
            columns. Numbers are numeric; strings, booleans and categoricals are levels.
        """
        if y is not None:
            warn(
                "y is ignored, since the responses are the symbols themselves. To classify whole "
                "sequences, fit a model to each class, or pass the labels as covariates."
            )
        return self._fit(sequences, y, Extras(sample_weight, covariates, survey_weight))

    def predict_proba(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return the prediction made just before each symbol, sequence after sequence.

        Parameters
        ----------
        sequences
            In any shape that :meth:`fit` takes.
        context : optional
            What came before a single sequence.
        from_start : bool, default True
            Whether the data, with its context, begins at a sequence's opening. If False, what came
            before counts as never seen.
        covariates : DataFrame, optional
            As in :meth:`fit`, for `sequences` alone.

        Returns
        -------
        ndarray of shape (symbols, K)
            In the order of ``classes_``.
        """
        passage = self._read(sequences, context, from_start, covariates)[1]
        return predictions.probabilities(self._predictor(), passage)

    def predict_log_proba(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return the natural logarithm of :meth:`predict_proba`."""
        more = given(covariates=covariates)
        return np.log(self.predict_proba(sequences, context=context, from_start=from_start, **more))

    def predict(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return the likeliest symbol of each row of :meth:`predict_proba`, but never OTHER."""
        keywords = {"context": context, "from_start": from_start} | given(covariates=covariates)
        if has_own_probabilities(self):
            probabilities = self.predict_proba(sequences, **keywords)
            return self.classes_[best_offered(self._corpus().classes, probabilities)]
        return self.predict_top(sequences, 1, **keywords)[0][:, 0]

    def predict_top(
        self,
        sequences: Any,
        n: int = 5,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the `n` likeliest symbols of each row of :meth:`predict_proba`, without the rest.

        :data:`pyblsm.OTHER` is left out, and the probabilities are not rescaled.

        Returns
        -------
        symbols, probabilities : ndarrays of shape (symbols, n)
            Likeliest first. With fewer than `n` classes, there is a column for each.
        """
        passage = self._read(sequences, context, from_start, covariates)[1]
        return predictions.likeliest(self._predictor(), passage, n)

    def predict_interval(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        level: float = 0.9,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return credible bounds on each entry of :meth:`predict_proba`: (symbols, K, 2)."""
        passage = self._read(sequences, context, from_start, covariates)[1]
        return predictions.intervals(self._predictor(), passage, level)

    def predict_next(
        self, context: Any = None, *, from_start: bool = True, covariates: Any = None
    ) -> np.ndarray:
        """Return the probabilities of the symbol after `context`, in the order of ``classes_``.

        `covariates` has one row.
        """
        passage = self._opening(context, from_start, covariates, 1)
        return predictions.probabilities(self._predictor(), passage)[0]

    def suggest(
        self, context: Any = None, n: int = 5, *, from_start: bool = True, covariates: Any = None
    ) -> pd.Series:
        """Return the `n` highest probabilities of :meth:`predict_next`, by symbol, in order.

        :data:`pyblsm.OTHER` is left out, and the probabilities are not rescaled.
        """
        passage = self._opening(context, from_start, covariates, 1)
        (symbols,), (chances,) = predictions.likeliest(self._predictor(), passage, n)
        index = pd.Index(symbols, name="symbol", tupleize_cols=False)
        return pd.Series(chances, index, name="probability")

    def evaluate(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        sample_weight: Any = None,
        covariates: Any = None,
    ) -> Evaluation:
        """Return the log loss and error rate of :meth:`predict_proba` on the same arguments."""
        extras = Extras(sample_weight, covariates)
        return evaluate(observe_symbols(self, sequences, context, from_start, extras)[1])

    def score(
        self,
        sequences: Any,
        y: None = None,
        *,
        context: Any = None,
        from_start: bool = True,
        sample_weight: Any = None,
        covariates: Any = None,
    ) -> float:
        """Return minus the log loss, so that higher is better. `y` is ignored."""
        more = given(sample_weight=sample_weight, covariates=covariates)
        return -self.evaluate(sequences, context=context, from_start=from_start, **more).log_loss

    def score_samples(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return each sequence's log probability. Missing symbols are not scored.

        Longer sequences score lower, so divide by their lengths to find the unusual ones. A
        sequence of which nothing was scored gets NaN.
        """
        return score_each(self, sequences, context, from_start, covariates)[0]

    def forecast(
        self, context: Any, steps: int, *, from_start: bool = True, covariates: Any = None
    ) -> np.ndarray:
        """Return the probabilities of the symbol 1, 2, ... `steps` steps after `context`.

        The symbols between are summed over: exactly while they make up to 2,048 different
        histories, and else by a sample, with standard errors of about 0.01. `covariates`
        has one row, or one for each step.

        Returns
        -------
        ndarray of shape (steps, K)
            The column of :data:`pyblsm.END` is the probability of having ended by that step.
        """
        steps = check_integer("steps", steps, 0, MAX_CASES)
        passage = self._opening(context, from_start, covariates, steps)
        return forecast(self._predictor(), passage, steps, np.random.default_rng(fit_of(self).seed))

    def gap_proba(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> np.ndarray:
        """Return each missing symbol's probabilities, given all that is known before and after it.

        Gaps near each other are summed over together, exactly or by a sample, as in
        :meth:`forecast`. The missing cells that end a table's row are padding, and no gaps.

        Returns
        -------
        ndarray of shape (missing values, K)
            In the order of the sequences, and of ``classes_``.
        """
        gaps = Gaps(self._predictor(), self._read(sequences, context, from_start, covariates)[1])
        return gaps.probabilities(np.random.default_rng(fit_of(self).seed))

    def impute(
        self,
        sequences: Any,
        random_state: RandomState = None,
        *,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> Any:
        """Return a copy of `sequences` with the gaps of :meth:`gap_proba` filled by one joint draw.

        An Events, DataFrame, Series or 2-D array comes back as one, and anything else as a list.
        """
        corpus = self._corpus()
        log = corpus.read(sequences, self.tokens, covariates)
        passage = self._read(as_events(log), context, from_start, None)[1]
        drawn = Gaps(self._predictor(), passage).draw(as_generator(random_state))
        fillings = [corpus.classes.symbols[number] for number in drawn]
        if not isinstance(sequences, Events):
            return with_gaps_filled(sequences, log.data, fillings)
        return as_events(replace(log_of(sequences), data=log.data.filled(fillings)))

    def generate(
        self,
        n: int,
        *,
        context: Any = None,
        from_start: bool = True,
        random_state: RandomState = None,
        covariates: Any = None,
    ) -> str | list[Hashable]:
        """Draw `n` symbols to follow `context`, from the posterior predictive distribution.

        Once the history is wholly known, ``SequenceModel`` takes one draw of its coefficients for
        all of them, and another next time. `covariates` has one row, or one for each new symbol. If
        :data:`pyblsm.END` is drawn, only the symbols before it are returned.

        Returns
        -------
        str or list
            A string if the model was fitted on one. :data:`pyblsm.OTHER` is then U+FFFD.
        """
        n, rng = check_integer("n", n, 0, MAX_CASES), as_generator(random_state)
        passage = self._opening(context, from_start, covariates, n)
        symbols = generate(self._predictor(), passage, n, rng)
        if not self._corpus().is_text:
            return symbols
        return "".join(_OTHER_CHARACTER if each is OTHER else str(each) for each in symbols)

    def outlook(
        self,
        sequences: Any,
        reach: Any = (),
        *,
        steps: int | None = None,
        within: Any = None,
        quantiles: Sequence[float] = (0.1, 0.5, 0.9),
        from_start: bool = True,
        covariates: Any = None,
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """Say how each sequence will go on, taking it as still running.

        It sums up 384 to 8,192 of :meth:`simulate`'s futures for each. They last until the end, or
        for those `steps` or that time, whichever comes first.

        Parameters
        ----------
        reach : list of symbols
            Those whose chance of coming is wanted.
        steps : int, optional
        within : number or duration, optional
            A time after `now`, or else after the last event.
        quantiles : list of float, default (0.1, 0.5, 0.9)
        covariates : DataFrame, optional
            As in :meth:`fit`. A sequence's last row holds for its future.

        Returns
        -------
        DataFrame
            By ``id``. ``p(X)`` is the chance that X comes. ``steps_10``, ``steps_50``... are the
            quantiles of the number of events to come. With times, ``time_10``, ``time_50``... are
            those of the time left after `now`, or else after the last event.
        """
        question = question_of_futures(self, sequences, from_start, covariates, steps, within)
        return outlooks.outlook(question, reach, quantiles, as_generator(random_state))

    def simulate(
        self,
        sequences: Any,
        n: int = 100,
        *,
        steps: int | None = None,
        within: Any = None,
        from_start: bool = True,
        covariates: Any = None,
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """Draw `n` futures for each sequence, as :meth:`outlook` does.

        A sequence that was running at `now` has at least one more event, which comes after then.

        Returns
        -------
        DataFrame
            A row for each event: ``id``, ``draw``, ``state`` and, with times, its ``time`` after
            `now` or the last event. :data:`pyblsm.END` closes a future that has ended.
        """
        question = question_of_futures(self, sequences, from_start, covariates, steps, within)
        return outlooks.simulate(question, n, as_generator(random_state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        return tags

    @abstractmethod
    def _corpus(self) -> Corpus: ...

    def _read(
        self, sequences: Any, context: Any, from_start: bool, covariates: Any, weights: Any = None
    ) -> tuple[Log, Passage]:
        """The log has a symbol for each case."""
        corpus = self._corpus()
        log = corpus.closed(corpus.read(sequences, self.tokens, covariates, weights))
        return log, corpus.passage(log, corpus.context(context, self.tokens), from_start)

    def _opening(self, context: Any, from_start: bool, covariates: Any, n: int) -> Passage:
        corpus = self._corpus()
        return corpus.opening(corpus.context(context, self.tokens), from_start, covariates, n)


def training_corpus(
    model: SequenceEstimator, sequences: Any, extras: Extras, takes_times: bool = False
) -> Corpus:
    if hasattr(sequences, "columns"):
        sequences = as_frame(sequences)
        if model.alphabet is None:  # else an odd column shows as symbols that the alphabet lacks
            check_frame(sequences)
    return Corpus.of(sequences, extras, model, takes_times)


def score_each(
    model: SequenceEstimator, sequences: Any, context: Any, from_start: bool, covariates: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each sequence's log probability, and how many cases that is of."""
    log, passage = model._read(sequences, context, from_start, covariates)
    observed = _observe(model, replace(log, weights=None), passage)
    scored = np.arange(len(log)).repeat(log.lengths)[observed.responses >= 0]
    return scores.by_sequence(observed, log.lengths), np.bincount(scored, minlength=len(log))


def observe_symbols(
    model: SequenceEstimator, sequences: Any, context: Any, from_start: bool, extras: Extras
) -> tuple[Log, Observed]:
    """The sequences, with a symbol for each case, and those cases."""
    log, passage = model._read(
        sequences, context, from_start, extras.covariates, extras.sample_weight
    )
    return log, _observe(model, log, passage)


def _observe(model: SequenceEstimator, log: Log, passage: Passage) -> Observed:
    predictor, skip = model._predictor(), skips_unknown(model)
    weights = None if log.weights is None else log.weights.repeat(log.lengths)
    responses = scores.observe(log.data.indexed, predictor.classes, "alphabet", weights, skip)
    return Observed(predictor, passage, responses, weights)


def question_of_futures(
    model: SequenceEstimator,
    sequences: Any,
    from_start: bool,
    covariates: Any,
    steps: Any,
    within: Any,
) -> outlooks.Question:
    corpus = model._corpus()
    log = corpus.read(sequences, model.tokens, covariates)
    return outlooks.Question.of(model._predictor(), corpus, log, from_start, steps, within)


def question_of_next(
    model: SequenceEstimator, sequences: Any, context: Any, covariates: Any = None
) -> tuple[Events, dict[str, Any], np.ndarray]:
    """Sequences and keywords to predict with, and the answer's rows for what follows each."""
    log = model._corpus().read(sequences, model.tokens, covariates).asking_next()
    numbers, ends = np.arange(len(log)), log.ends
    starts = ends - log.lengths
    if len(log) == 1 and context is None:  # as a context, its symbols need no predictions
        context, starts = as_events(log.stretches(numbers, starts, ends - 1)), ends - 1
    elif context is None and not getattr(model, "effects_", model.effects):
        starts = np.maximum(starts, ends - model.order - 2)  # only effects look further back
    asked = log.stretches(numbers, starts, ends)
    return as_events(asked), given(context=context), asked.ends - 1
