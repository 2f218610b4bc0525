"""The softmax model of whole sequences."""

from collections.abc import Hashable, Sequence
from typing import Any

from .._data.extras import Extras
from .._softmax.fit import Fit
from .._softmax.training.sequences import SequenceTraining
from .._support.choices import EFFECTS
from .._support.limits import DEFAULT_CHAINS, DEFAULT_MEMORY, MAX_ORDER
from .._support.parameters import check_effects, check_integer
from .._support.random import RandomState
from ..priors import Prior
from .sequence_estimator import SequenceEstimator, training_corpus
from .softmax_estimator import SoftmaxEstimator


class SequenceModel(SequenceEstimator[Fit], SoftmaxEstimator):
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
        Whether :data:`pyblsm.END` closes each sequence, as one more case. It then follows the
        symbols in ``classes_``, has a row in predictions, and stops :meth:`generate`.
    min_count : int, default 1
        From 2 up, rarer symbols become :data:`pyblsm.OTHER`, a class of its own, and so do symbols
        that training lacks. A weight counts as so many occurrences.
    {shared}

    Examples
    --------
    >>> model = SequenceModel(order=3, random_state=0).fit("abc" * 200)
    >>> model.generate(4, context="abca", random_state=0)
    'bcab'
    """

    _training_kind = SequenceTraining

    def __init__(
        self,
        order: int = 10,
        *,
        alphabet: Sequence[Hashable] | None = None,
        tokens: str | None = None,
        effects: Sequence[str] = (),
        end: bool = False,
        min_count: int = 1,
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

    def _read_training_data(self, X: Any, y: Any, extras: Extras) -> SequenceTraining:
        effects = check_effects(self.effects, EFFECTS)
        order = check_integer("order", self.order, 0, MAX_ORDER)
        return SequenceTraining.of(training_corpus(self, X, extras), order, effects)
