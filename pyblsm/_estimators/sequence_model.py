"""The estimator for whole sequences."""

from collections.abc import Hashable, Sequence
from typing import Any, Self, cast

import numpy as np
from sklearn.utils import Tags

from .._data.sequences import Sequences, with_gaps_filled
from .._data.weights import read_weights
from .._support.limits import DEFAULT_CHAINS, DEFAULT_MEMORY, MAX_CASES, check_fits_machine
from .._support.parameters import check_integer, check_level
from .._support.random import RandomState, as_generator
from .._training.base import Extras
from .._training.sequences import SequenceTraining
from .._training.terms import Inputs
from ..priors import Prior
from .base import Estimator, fit_of, given, predictor_of, skips_unknown
from .evaluation import Evaluation, Predictions, evaluate, observe
from .forecasting import forecast
from .gaps import Gaps
from .generating import generate


class SequenceModel(Estimator):
    """Predicts each symbol of a sequence from the `order` symbols before it.

    Sequences may be a string, a flat list, array or Series of symbols, a list of those, or a
    2-D array or DataFrame with one sequence a row. Histories shorter than `order` are padded with
    :data:`pyblsm.START`. A missing value is :data:`pyblsm.MISSING` in a history, and is neither
    fitted nor scored.

    Parameters
    ----------
    order : int, default 10
        How many symbols back the model looks.
    alphabet : list, optional
        The symbols, in order. By default, those of the training data.
    tokens : {"items", "characters"}, optional
        Whether a flat list of strings is one sequence of words, or several of characters. Needed
        only when the data leaves that open.
    effects : list of {"position", "recent", "lags"}, default ()
        Covariates made from the sequence itself: the symbol's position, each symbol's share of the
        recent past, and the symbol at each lag on its own.
    end : bool, default False
        Whether :data:`pyblsm.END` closes each sequence, as one more case. It is then the last of
        ``classes_``, has a row in predictions, and stops :meth:`generate`.
    {shared}

    Examples
    --------
    >>> model = SequenceModel(order=3, random_state=0).fit("abc" * 200)
    >>> model.generate(4, context="abca", random_state=0)
    'bcab'
    """

    order: int
    alphabet: Sequence[Hashable] | None
    tokens: str | None
    effects: Sequence[str]
    end: bool

    _training_kind = SequenceTraining

    def __init__(
        self,
        order: int = 10,
        *,
        alphabet: Sequence[Hashable] | None = None,
        tokens: str | None = None,
        effects: Sequence[str] = (),
        end: bool = False,
        prior: Prior | str = "gaussian",
        sampler: str = "auto",
        compress: bool = True,
        chains: int = DEFAULT_CHAINS,
        warmup: int | None = None,
        draws: int | None = None,
        thin: int = 1,
        n_jobs: int | None = -1,
        random_state: RandomState = None,
        progress: bool | str = "auto",
        max_memory: int = DEFAULT_MEMORY,
        handle_unknown: str = "error",
    ) -> None:
        self._store_parameters(locals())

    def fit(
        self, sequences: Any, y: None = None, *, sample_weight: Any = None, covariates: Any = None
    ) -> Self:
        """Fit the posterior, with every symbol of `sequences` as a case. `y` is ignored.

        Parameters
        ----------
        sample_weight : array of shape (sequences,), optional
            A weight of w counts as w copies of the sequence.
        covariates : DataFrame, optional
            With a row for each sequence, or for each symbol. Every prediction then needs the same
            columns. Numbers are numeric; strings, booleans and categoricals are levels.
        """
        return self._fit(sequences, y, Extras(sample_weight, covariates))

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
        inputs = _read(self, sequences, context, from_start, covariates)[1]
        return predictor_of(self).probabilities(*sequences_of(self).cases_of(inputs))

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
        """Return the likeliest symbol of each row of :meth:`predict_proba`."""
        more = given(covariates=covariates)
        probabilities = self.predict_proba(
            sequences, context=context, from_start=from_start, **more
        )
        return self.classes_[probabilities.argmax(axis=1)]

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
        cases = sequences_of(self).cases_of(
            _read(self, sequences, context, from_start, covariates)[1]
        )
        return predictor_of(self).intervals(*cases, level=check_level(level))

    def predict_next(
        self, context: Any = None, *, from_start: bool = True, covariates: Any = None
    ) -> np.ndarray:
        """Return the probabilities of the symbol after `context`, in the order of ``classes_``.

        `covariates` has one row.
        """
        inputs = self._inputs_after(context, from_start, covariates, 1)
        return predictor_of(self).probabilities(*sequences_of(self).cases_of(inputs))[0]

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
        return evaluate(*predict_symbols(self, sequences, context, from_start, extras)[1])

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

        Longer sequences score lower, so divide by their lengths to find the unusual ones.
        """
        data, found = predict_symbols(
            self, sequences, context, from_start, Extras(None, covariates)
        )
        rows = np.flatnonzero(found.responses >= 0)
        logs = np.log(found.probabilities[rows, found.responses[rows]])
        sequence = np.arange(len(data.lengths)).repeat(data.lengths)
        return np.bincount(sequence[rows], logs, len(data.lengths)).astype(float)

    def forecast(
        self, context: Any, steps: int, *, from_start: bool = True, covariates: Any = None
    ) -> np.ndarray:
        """Return the probabilities of the symbol 1, 2, ... `steps` steps after `context`.

        The symbols between are summed over: exactly while they make up to 2,048 different
        histories, and else by a sample, with standard errors of at most about 0.01. `covariates`
        has one row, or one for each step.

        Returns
        -------
        ndarray of shape (steps, K)
            The column of :data:`pyblsm.END` is the probability of having ended by that step.
        """
        steps = check_integer("steps", steps, 0, MAX_CASES)
        check_fits_machine(
            16 * steps * len(sequences_of(self).classes), "the forecast", "Use fewer steps."
        )
        inputs = self._inputs_after(context, from_start, covariates, steps)
        rng = np.random.default_rng(fit_of(self).posterior.seed)
        return forecast(sequences_of(self), predictor_of(self), inputs, steps, rng)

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
        gaps = _gaps(self, *_read(self, sequences, context, from_start, covariates))
        return gaps.probabilities(np.random.default_rng(fit_of(self).posterior.seed))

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

        A DataFrame, Series or 2-D array comes back as one, and anything else as a list.
        """
        data, inputs = _read(self, sequences, context, from_start, covariates)
        symbols = sequences_of(self).classes.symbols
        drawn = _gaps(self, data, inputs).draw(as_generator(random_state))
        return with_gaps_filled(sequences, data, [symbols[number] for number in drawn])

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

        They all come from one draw of the coefficients, and each call takes another.
        `covariates` has one row, or one for each new symbol. If :data:`pyblsm.END` is drawn, only
        the symbols before it are returned.

        Returns
        -------
        str or list
            A string if the model was fitted on one.
        """
        training = sequences_of(self)
        n, rng = check_integer("n", n, 0, MAX_CASES), as_generator(random_state)
        inputs = self._inputs_after(context, from_start, covariates, n)
        codes = generate(fit_of(self).posterior, training, inputs, n, rng)
        symbols = list(map(training.classes.symbol, codes))
        return "".join(map(str, symbols)) if training.is_text else symbols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _read_training_data(self, X: Any, y: Any, extras: Extras) -> SequenceTraining:
        return SequenceTraining.of(
            X, self.order, self.alphabet, self.tokens, self.effects, self.end, extras
        )

    def _inputs_after(self, context: Any, from_start: bool, covariates: Any, n: int) -> Inputs:
        training = sequences_of(self)
        return training.inputs_after(
            training.context(context, self.tokens), from_start, covariates, n
        )


def sequences_of(model: SequenceModel) -> SequenceTraining:
    return cast(SequenceTraining, fit_of(model).training)


def _read(
    model: SequenceModel, sequences: Any, context: Any, from_start: bool, covariates: Any
) -> tuple[Sequences, Inputs]:
    training = sequences_of(model)
    data, before = training.read(sequences, model.tokens), training.context(context, model.tokens)
    return data, training.inputs_of(sequences, data, before, from_start, covariates)


def _gaps(model: SequenceModel, data: Sequences, inputs: Inputs) -> Gaps:
    training = sequences_of(model)
    data = training.closed(data)
    codes = training.encoders[0].encode(data.indexed)
    return Gaps(training, predictor_of(model), inputs, codes, data.lengths)


def predict_symbols(
    model: SequenceModel, sequences: Any, context: Any, from_start: bool, extras: Extras
) -> tuple[Sequences, Predictions]:
    """The sequences, with a symbol for each case, and the cases' predictions."""
    training, (data, inputs) = (
        sequences_of(model),
        _read(model, sequences, context, from_start, extras.covariates),
    )
    data = training.closed(data)
    weights = read_weights(extras.sample_weight, sequences, len(data.lengths), "sequence")
    weights = None if weights is None else weights.repeat(data.lengths)
    responses = observe(data.indexed, training.classes, "alphabet", weights, skips_unknown(model))
    probabilities = predictor_of(model).probabilities(*training.cases_of(inputs))
    return data, Predictions(probabilities, responses, weights)
