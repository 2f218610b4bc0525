"""The estimator for whole sequences."""

from collections.abc import Hashable, Sequence
from typing import Any, Self, cast

import numpy as np
from sklearn.utils import Tags

from .._data.sequences import Sequences
from .._groups.tree import Histories
from .._support.limits import DEFAULT_CHAINS, DEFAULT_MEMORY, MAX_CASES
from .._support.parameters import check_integer, check_level
from .._support.random import RandomState, as_generator
from .._training.sequences import SequenceTraining
from ..priors import Prior
from .base import Estimator, fit_of
from .evaluation import Evaluation, evaluate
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

    _training_kind = SequenceTraining

    def __init__(
        self,
        order: int = 10,
        *,
        alphabet: Sequence[Hashable] | None = None,
        tokens: str | None = None,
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
    ) -> None:
        self._store_parameters(locals())

    def fit(self, sequences: Any, y: None = None) -> Self:
        """Fit the posterior, with every symbol of `sequences` as a case. `y` is ignored."""
        return self._fit(sequences, y)

    def predict_proba(
        self, sequences: Any, *, context: Any = None, from_start: bool = True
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

        Returns
        -------
        ndarray of shape (symbols, K)
            In the order of ``classes_``.
        """
        predictor = self._predictor()
        return predictor.probabilities(self._histories(self._read(sequences), context, from_start))

    def predict_log_proba(
        self, sequences: Any, *, context: Any = None, from_start: bool = True
    ) -> np.ndarray:
        """Return the natural logarithm of :meth:`predict_proba`."""
        return np.log(self.predict_proba(sequences, context=context, from_start=from_start))

    def predict(
        self, sequences: Any, *, context: Any = None, from_start: bool = True
    ) -> np.ndarray:
        """Return the likeliest symbol of each row of :meth:`predict_proba`."""
        probabilities = self.predict_proba(sequences, context=context, from_start=from_start)
        return self.classes_[probabilities.argmax(axis=1)]

    def predict_interval(
        self, sequences: Any, *, context: Any = None, from_start: bool = True, level: float = 0.9
    ) -> np.ndarray:
        """Return credible bounds on each entry of :meth:`predict_proba`: (symbols, K, 2)."""
        predictor = self._predictor()
        histories = self._histories(self._read(sequences), context, from_start)
        return predictor.intervals(histories, check_level(level))

    def predict_next(self, context: Any = None, *, from_start: bool = True) -> np.ndarray:
        """Return the probabilities of the symbol after `context`, in the order of ``classes_``."""
        training = sequences_of(self)
        history = training.history_after(training.context(context, self.tokens), from_start)
        return self._predictor().probabilities(history)[0]

    def evaluate(
        self, sequences: Any, *, context: Any = None, from_start: bool = True
    ) -> Evaluation:
        """Return the log loss and error rate of :meth:`predict_proba` on the same arguments."""
        predictor = self._predictor()
        data = self._read(sequences)
        responses = sequences_of(self).observed(data)
        probabilities = predictor.probabilities(self._histories(data, context, from_start))
        return evaluate(probabilities, responses)

    def score(
        self, sequences: Any, y: None = None, *, context: Any = None, from_start: bool = True
    ) -> float:
        """Return minus the log loss, so that higher is better. `y` is ignored."""
        return -self.evaluate(sequences, context=context, from_start=from_start).log_loss

    def generate(
        self,
        n: int,
        *,
        context: Any = None,
        from_start: bool = True,
        random_state: RandomState = None,
    ) -> str | list[Hashable]:
        """Draw `n` symbols to follow `context`, from the posterior predictive distribution.

        They all come from one draw of the coefficients, and each call takes another.

        Returns
        -------
        str or list
            A string if the model was fitted on one.
        """
        training = sequences_of(self)
        n, rng = check_integer("n", n, 0, MAX_CASES), as_generator(random_state)
        history = training.history_after(training.context(context, self.tokens), from_start)
        codes = generate(fit_of(self).posterior, history.pattern(0, training.order), n, rng)
        symbols = list(map(training.classes.symbol, codes))
        return "".join(map(str, symbols)) if training.is_text else symbols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _read_training_data(self, X: Any, y: Any) -> SequenceTraining:
        return SequenceTraining.of(X, self.order, self.alphabet, self.tokens)

    def _read(self, sequences: Any) -> Sequences:
        return sequences_of(self).read(sequences, self.tokens)

    def _histories(self, data: Sequences, context: Any, from_start: bool) -> Histories:
        training = sequences_of(self)
        return training.histories(data, training.context(context, self.tokens), from_start)


def sequences_of(model: SequenceModel) -> SequenceTraining:
    return cast(SequenceTraining, fit_of(model).training)
