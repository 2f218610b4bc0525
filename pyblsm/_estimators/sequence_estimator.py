"""What the models of sequences share: they read sequences, and answer questions about them."""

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
from .._data.sequences import with_gaps_filled
from .._data.symbols import OTHER
from .._questions import outlook as outlooks
from .._questions import predictions, rankings
from .._questions.forecasting import forecast, generate
from .._questions.gaps import Gaps
from .._questions.offers import Offer
from .._questions.predictor import best_offered
from .._reading.layouts import check_frame
from .._support.limits import MAX_CASES
from .._support.parameters import check_choice, check_integer
from .._support.random import RandomState, as_generator
from .._support.warnings import warn
from . import asking
from .base import AnyFit, Estimator, fit_of, given, has_own_probabilities, skips_unknown
from .evaluation import Evaluation, Ranking, evaluate
from .stream import Stream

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
        sample_weight : array of shape (n_sequences,), optional
            A weight of w counts as w copies of the sequence.
        survey_weight : array of shape (n_sequences,), optional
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
        predictor, _, cases = asking.read(self, sequences, context, from_start, covariates)
        return predictions.probabilities(predictor, cases)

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
            return self.classes_[best_offered(self._predictor().classes, probabilities)]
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
        predictor, _, cases = asking.read(self, sequences, context, from_start, covariates)
        return predictions.likeliest(predictor, cases, n)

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
        predictor, _, cases = asking.read(self, sequences, context, from_start, covariates)
        return predictions.intervals(predictor, cases, level)

    def predict_next(
        self, context: Any = None, *, from_start: bool = True, covariates: Any = None
    ) -> np.ndarray:
        """Return the probabilities of the symbol after `context`, in the order of ``classes_``.

        `covariates` has one row.
        """
        return predictions.probabilities(
            *asking.read_opening(self, context, from_start, covariates, 1)
        )[0]

    def suggest(
        self,
        context: Any = None,
        n: int = 5,
        *,
        exclude: Any = None,
        candidates: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> pd.Series:
        """Return the `n` highest probabilities of :meth:`predict_next`, by symbol, in order.

        :data:`pyblsm.OTHER` is left out, and the probabilities are not rescaled.

        Parameters
        ----------
        exclude : "seen" or list of symbols, optional
            Those to leave out. "seen" is all that the context has had.
        candidates : list of symbols, optional
            The only ones to offer.
        """
        predictor, before = asking.read_opening(self, context, from_start, covariates, 1)
        (symbols,), (chances,) = predictions.likeliest(predictor, before, n, exclude, candidates)
        return predictions.as_series(symbols, chances)

    def recommend(
        self,
        sequences: Any,
        n: int = 10,
        *,
        exclude: Any = None,
        candidates: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what :meth:`suggest` offers after the end of each sequence, for all at once.

        Returns
        -------
        symbols, probabilities : ndarrays of shape (n_sequences, n)
            Likeliest first. Where ``exclude="seen"`` leaves too few, None and 0 fill up the row.
        """
        predictor, log, cases = asking.read_ends(self, sequences, from_start, covariates)
        return predictions.likeliest(predictor, cases, n, exclude, candidates, log.ends - 1)

    def evaluate(
        self,
        sequences: Any,
        *,
        context: Any = None,
        from_start: bool = True,
        sample_weight: Any = None,
        covariates: Any = None,
        learn: bool = False,
    ) -> Evaluation:
        """Return the log loss and error rate of :meth:`predict_proba` on the same arguments.

        With `learn`, the nested model scores each symbol and then learns it, as a compressor does.
        The model stays as it was.
        """
        asked = asking.read(self, sequences, context, from_start, covariates, sample_weight)
        return evaluate(asked.learning(learn).observed(skips_unknown(self)))

    def evaluate_ranking(
        self,
        sequences: Any,
        n: int = 10,
        *,
        last: bool = False,
        exclude: Any = None,
        candidates: Any = None,
        context: Any = None,
        from_start: bool = True,
        sample_weight: Any = None,
        covariates: Any = None,
    ) -> Ranking:
        """Say how high each symbol came among the `n` that :meth:`suggest` would have offered.

        With `last`, only each sequence's last symbol is scored. A symbol that is not on offer is a
        miss, and so is one that is new, or pooled as :data:`pyblsm.OTHER`.
        """
        check_choice("last", last, True, False)
        asked = asking.read(self, sequences, context, from_start, covariates, sample_weight)
        offer = Offer.of(asked.predictor.classes, exclude, candidates)
        return Ranking(*rankings.rank_scores(*asked, n, offer, last))

    def surprises(
        self,
        sequences: Any,
        *,
        learn: bool = False,
        context: Any = None,
        from_start: bool = True,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """List how surprising each event was. `learn` is as in :meth:`evaluate`.

        Returns
        -------
        DataFrame
            With the rows of :meth:`predict_proba`: the ``id``, the ``step`` from 1, the ``state``,
            its ``surprise`` in nats, ``p_value`` (the chance of a symbol at most this likely) and
            the ``expected``, likeliest symbol. A symbol that the model lacks has an infinite
            surprise. Where known, also the ``line`` in its file, the ``wait``, and
            ``wait_p_value`` (the chance of a wait at least this long, given the symbol).
        """
        asked, lines = asking.read(self, sequences, context, from_start, covariates), None
        if isinstance(sequences, Events) and (own := log_of(sequences)).lines:
            lines = np.insert(own.lines.by_event(), own.ends[asked.log.lengths > own.lengths], 0)
        return rankings.surprises(*asked.learning(learn), lines)

    def stream(
        self, context: Any = None, *, from_start: bool = True, covariates: Any = None
    ) -> Stream:
        """Return a :class:`Stream` that stands after `context`. `covariates` has one row."""
        return Stream(self, context, from_start, covariates)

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
        return asking.score_each(self, sequences, context, from_start, covariates)[0]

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
        predictor, before = asking.read_opening(self, context, from_start, covariates, steps)
        return forecast(predictor, before, steps, np.random.default_rng(fit_of(self).seed))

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
        predictor, _, cases = asking.read(self, sequences, context, from_start, covariates)
        return Gaps(predictor, cases).probabilities(np.random.default_rng(fit_of(self).seed))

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
        log = self._predictor().corpus.read(sequences, self.tokens, covariates)
        predictor, _, cases = asking.read(self, as_events(log), context, from_start, None)
        drawn = Gaps(predictor, cases).draw(as_generator(random_state))
        fillings = [predictor.classes.symbols[number] for number in drawn]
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
        predictor, before = asking.read_opening(self, context, from_start, covariates, n)
        symbols = generate(predictor, before, n, rng)
        if not predictor.corpus.is_text:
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
        question = asking.read_futures(self, sequences, from_start, covariates, steps, within)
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
        question = asking.read_futures(self, sequences, from_start, covariates, steps, within)
        return outlooks.simulate(question, n, as_generator(random_state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        return tags


def training_corpus(
    model: SequenceEstimator, sequences: Any, extras: Extras, takes_times: bool = False
) -> Corpus:
    if hasattr(sequences, "columns"):
        sequences = as_frame(sequences)
        if model.alphabet is None:  # else an odd column shows as symbols that the alphabet lacks
            check_frame(sequences)
    return Corpus.of(sequences, extras, model, takes_times)
