"""The estimator for whole sequences."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from .._data.labels import history_label
from .._data.sequences import Sequences, read_sequences
from .._data.symbols import FIRST_CODE, START, UNSEEN_CODE, Alphabet, warn_if_mostly_distinct
from .._groups.grouping import Pattern
from .._groups.tree import ContextTree, Histories
from .._storage.model import Reader, Writer
from .._support.limits import DEFAULT_MEMORY, MAX_CASES, MAX_ORDER, Budget
from .._support.parameters import check_choice, check_integer, check_level
from .._support.random import RandomState, as_generator
from ..priors import Prior
from .base import Estimator
from .evaluation import Evaluation, evaluate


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

    def __init__(
        self,
        order: int = 10,
        *,
        alphabet: Sequence[Hashable] | None = None,
        tokens: str | None = None,
        prior: Prior | str = "gaussian",
        sampler: str = "auto",
        compress: bool = True,
        chains: int = 4,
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
        """Sample the posterior, with every symbol of `sequences` as a case. `y` is ignored."""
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
        predictor = self._predictor()
        return predictor.probabilities(self._after(self._context(context), from_start))[0]

    def evaluate(
        self, sequences: Any, *, context: Any = None, from_start: bool = True
    ) -> Evaluation:
        """Return the log loss and error rate of :meth:`predict_proba` on the same arguments."""
        predictor = self._predictor()
        data = self._read(sequences)
        responses = self._classes.responses(data.factors, "alphabet")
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
        """Draw `n` symbols to follow `context`, one at a time from the predictive distribution.

        Returns
        -------
        str or list
            A string if the model was fitted on one.
        """
        predictor = self._predictor()
        n = check_integer("n", n, 0, MAX_CASES)
        rng = as_generator(random_state)
        before = self._context(context)
        codes = np.append(before, np.zeros(n, np.int32))
        known: dict[int, np.ndarray] = {}
        for position in range(len(before), len(codes)):
            history = self._after(codes[:position], from_start)
            (key,), _ = predictor.grouping.distinct(history)
            if key not in known:
                known[key] = predictor.probabilities(history)[0]
            codes[position] = FIRST_CODE + rng.choice(len(self._classes), p=known[key])
        symbols = [self._classes.symbol(code) for code in codes[len(before) :]]
        return "".join(map(str, symbols)) if self._is_text else symbols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _read_training_data(self, X: Any, y: Any) -> None:
        self._order = check_integer("order", self.order, 0, MAX_ORDER)
        check_choice("tokens", self.tokens, "items", "characters", None)
        declared = None if self.alphabet is None else Alphabet.declared(self.alphabet, "alphabet")
        data = read_sequences(X, self.tokens, declared)
        warn_if_mostly_distinct(data.factors, "the sequences")
        self._set_responses(data.factors, declared and declared.symbols, "alphabet")
        self._codes, self._lengths = self._classes.encode(data.factors), data.lengths
        self._is_text = isinstance(X, str)
        self._column_names = list(map(str, X.columns)) if isinstance(X, pd.DataFrame) else []

    def _write_training_data(self, writer: Writer) -> dict[str, Any]:
        return {
            "codes": writer.array(self._codes),
            "lengths": writer.array(self._lengths),
            "is_text": self._is_text,
            "column_names": self._column_names,
        }

    def _restore_training_data(self, saved: dict[str, Any], reader: Reader) -> None:
        last_code = FIRST_CODE + len(self._classes) - 1
        self._codes = reader.array(saved["codes"], np.int32, (None,), 0, last_code)
        self._lengths = reader.array(saved["lengths"], np.int64, (None,), 0, len(self._codes))
        if self._lengths.sum() != len(self._codes):
            raise ValueError("the sequences' lengths do not add up")
        self._responses = self._codes[self._codes >= FIRST_CODE] - FIRST_CODE
        self._is_text = bool(saved["is_text"])
        self._column_names = list(map(str, saved["column_names"]))

    def _group(self, budget: Budget) -> ContextTree:
        histories = Histories.of_sequences(self._codes, self._lengths, START.value, self._order)
        return ContextTree(histories[self._codes >= FIRST_CODE], self._compress, budget)

    def _read(self, sequences: Any) -> Sequences:
        if isinstance(sequences, pd.DataFrame):
            # Other columns, such as later months, are fine. The same ones out of order are not.
            given, fitted = list(map(str, sequences.columns)), self._column_names
            shared = set(given) & set(fitted)
            if [name for name in given if name in shared] != [n for n in fitted if n in shared]:
                raise ValueError(
                    "The feature names must be in the same order as they were in fit, since the "
                    f"columns are the order of time. Reorder them to start with {fitted[:3]}."
                )
        return read_sequences(sequences, self.tokens, self._classes)

    def _context(self, context: Any) -> np.ndarray:
        """The codes of the last `order` symbols of a context."""
        if context is None:
            return np.empty(0, np.int32)
        # A context is one sequence, so a list of characters is never several.
        data = read_sequences(context, "items" if self.tokens == "items" else None, self._classes)
        if len(data.lengths) > 1:
            raise ValueError(f"context must be one sequence, not {len(data.lengths)}.")
        return self._classes.encode(data.factors)[max(len(data.factors) - self._order, 0) :]

    def _histories(self, data: Sequences, context: Any, from_start: bool) -> Histories:
        before = self._context(context)
        if len(before) and len(data.lengths) != 1:
            raise ValueError(
                f"context comes before a single sequence, but there are {len(data.lengths)}. "
                "Pass them one at a time."
            )
        codes = np.append(before, self._classes.encode(data.factors))
        lengths = data.lengths + len(before)
        histories = Histories.of_sequences(codes, lengths, _padding(from_start), self._order)
        return histories[len(before) :]

    def _after(self, codes: np.ndarray, from_start: bool) -> Histories:
        """The one history that follows `codes`."""
        length = np.array([min(len(codes), self._order)], np.int32)
        return Histories(codes, np.array([len(codes)]), length, _padding(from_start), self._order)

    def _encode_pattern(self, pattern: Sequence[Any]) -> Pattern:
        if isinstance(pattern, str):
            read_sequences(pattern, None, self._classes)  # refuses a word given as a string
        return tuple(map(self._classes.code, pattern))

    def _decode_pattern(self, pattern: Pattern) -> tuple[Hashable, ...]:
        return tuple(map(self._classes.symbol, pattern))

    def _label(self, pattern: tuple[Hashable, ...]) -> str:
        return history_label(pattern, self._classes.is_characters())


def _padding(from_start: bool) -> int:
    check_choice("from_start", from_start, True, False)
    return START.value if from_start else UNSEEN_CODE
