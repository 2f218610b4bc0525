"""Which of several models predicts best, by cross-validation."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._data.events import Events, as_events, read_log
from .._data.extras import Extras
from .._data.symbols import Alphabet, object_array
from .._data.units import FEW_SEQUENCES, Units
from .._data.weights import read_training_weights
from .._support.messages import Name, Option, refusal
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator
from .asking import observe_symbols
from .base import given
from .nested_model import NestedSequenceModel
from .sequence_estimator import SequenceEstimator
from .sequence_model import SequenceModel
from .softmax_estimator import start_if_room


class _Pieces(NamedTuple):
    """Of sequences. Their ends count from the start of all the data."""

    sequences: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    def take(self, some: Any) -> "_Pieces":
        return _Pieces(*(each[some] for each in self))


class _Split(NamedTuple):
    train: _Pieces
    test: _Pieces
    goes_on: bool  # whether each piece to score continues one that is fitted


def compare(
    models: Mapping[Any, Any],
    sequences: Any,
    *,
    folds: int = 5,
    sample_weight: Any = None,
    survey_weight: Any = None,
    covariates: Any = None,
    random_state: RandomState = 0,
) -> pd.DataFrame:
    """Score unfitted models of sequences on data that they were not fitted on.

    With ten sequences or more, each fold holds out whole ones. With fewer, the second half of each
    is cut into `folds` stretches, and each stretch is predicted from all that came before it.

    Parameters
    ----------
    models : dict
        From names to models, which stay as they are. All need the same `end` and `min_count`.
    sequences, sample_weight, survey_weight, covariates
        As in ``fit``. Every model is given them all.
    folds : int, default 5
    random_state : int, optional
        Deals the sequences to the folds.

    Returns
    -------
    DataFrame
        By name, best first: ``log_loss``, ``error_rate``, the ``gap`` in log loss from the best,
        its standard error ``gap_se`` over sequences or stretches, and all the folds' ``seconds``.
    """
    extras = Extras(sample_weight, covariates, survey_weight)
    dealt, scores, seconds = Folds(_check(models), sequences, extras, folds, random_state), {}, {}
    for name, model in models.items():
        started = time.perf_counter()
        found = np.hstack([part for split in dealt.splits for part in dealt.score(model, split)])
        scores[name] = found[:, np.argsort(found[0], kind="stable")]
        seconds[name] = time.perf_counter() - started
    return _table(scores, seconds, dealt.weights, dealt.copies)


def usual_models(
    sequences: Any, extras: Extras, folds: int, **parameters: Any
) -> dict[str, SequenceEstimator]:
    """For `compare`: both models and Markov chains, less a softmax that a fold has no room for."""
    softmax = SequenceModel(prior="adaptive", sampler="ep", **parameters)
    of_chains = {name: value for name, value in parameters.items() if name != "order"}
    others: dict[str, SequenceEstimator] = {
        "nested": NestedSequenceModel(**parameters),
        **{f"markov {n}": NestedSequenceModel(n, effects=(), **of_chains) for n in range(3)},
    }
    dealt = Folds(softmax, sequences, extras, folds)
    for split in dealt.splits:
        data, own_extras = dealt.training(split)
        if start_if_room(dealt.copy_of(softmax), data, None, own_extras) is None:
            return others
    return {"softmax": softmax, **others}


class Folds:
    """The data as the model `first` reads it, dealt into parts to fit and parts to score."""

    def __init__(
        self, first: Any, sequences: Any, extras: Extras, n: int, random_state: RandomState = 0
    ) -> None:
        n = check_integer("folds", n, 2, 1000)
        declared = None if first.alphabet is None else Alphabet.declared(first.alphabet, "alphabet")
        log = read_log(sequences, first.tokens, declared, extras.covariates, extras.sample_weight)
        self.weights, self.copies = read_training_weights(
            log.weights, extras.survey_weight, sequences, len(log), "sequence"
        )
        self._log, self._is_events = replace(log, weights=None), isinstance(sequences, Events)
        # A symbol that one fold lacks must still have a probability.
        self._alphabet = Alphabet.of(log.data.indexed).symbols if first.min_count == 1 else None
        is_kept = (log.lengths > 0) & (True if self.weights is None else self.weights > 0)
        self.splits = list(_splits(log.lengths, is_kept, n, first.end, random_state))

    def copy_of(self, model: Any) -> Any:
        alphabet = self._alphabet if model.alphabet is None else None
        return clone(model).set_params(tokens=None, **given(alphabet=alphabet))

    def training(self, split: _Split) -> tuple[Events, Extras]:
        events, own = self._gather(split.train), split.train.sequences
        if self.copies is None:
            return events, Extras(None if self.weights is None else self.weights[own])
        copies = self.copies[own]
        return events, Extras(copies, None, self.weights[own] / copies.clip(1e-300))

    def score(self, model: Any, split: _Split) -> Iterator[np.ndarray]:
        """Rows of each held-out case's sequence, loss and error."""
        model, (events, extras) = self.copy_of(model), self.training(split)
        data: Any = events
        if not (self._is_events or type(model).fit is SequenceEstimator.fit):
            # A subclass's own may not take an Events.
            data, extras = events.sequences, extras._replace(covariates=events.covariates)
        model.fit(data, **given(**extras._asdict()))
        for some in np.arange(len(events))[:, None] if split.goes_on else [slice(None)]:
            pieces = split.test.take(some)
            past = self._gather(split.train.take(some)) if split.goes_on else None
            closed, observed = observe_symbols(model, self._gather(pieces), past, True, Extras())
            logs, hits = observed.predictor.scores(observed.cases, observed.responses, True)
            sequence = pieces.sequences.repeat(closed.lengths)
            yield np.array([sequence, -logs, ~hits])[:, observed.responses >= 0]

    def _gather(self, pieces: _Pieces) -> Events:
        return as_events(self._log.stretches(*pieces))


def _check(models: Any) -> Any:
    listed = list(models.values()) if isinstance(models, Mapping) else []
    if not listed or not all(isinstance(model, SequenceEstimator) for model in listed):
        raise TypeError(
            "models must be a dictionary of models of sequences, such as "
            "{'order 2': SequenceModel(2), 'nested': NestedSequenceModel()}."
        )
    for name in ("end", "min_count"):
        if len({getattr(model, name) for model in listed}) > 1:
            raise ValueError(
                f"the models differ in {name}, so they predict different things. Give all the same."
            )
    return listed[0]


def _splits(
    lengths: np.ndarray, is_kept: np.ndarray, folds: int, has_end: bool, random_state: RandomState
) -> Iterator[_Split]:
    ends, n_kept = np.cumsum(lengths), np.count_nonzero(is_kept)
    whole = _Pieces(np.arange(len(lengths)), ends - lengths, ends).take(is_kept)
    if n_kept >= max(FEW_SEQUENCES, folds):
        fold_of = as_generator(random_state).permutation(n_kept) % folds
        for fold in range(folds):
            yield _Split(whole.take(fold_of != fold), whole.take(fold_of == fold), False)
        return
    if has_end:
        template = "so few sequences are held out in stretches, which have no end. Leave out {}."
        raise refusal(template, Option("end", True))
    if lengths[is_kept].max(initial=0) < 2 * folds:
        raise refusal(
            "there is too little data to hold out. Pass more, or fewer {}.", Name("folds")
        )
    for fold in range(folds):
        shares = (folds + fold + np.arange(2)) / (2 * folds)
        cut, end = whole.starts + np.ceil(np.outer(shares, lengths[is_kept])).astype(int)
        yield _Split(whole._replace(ends=cut), whole._replace(starts=cut, ends=end), True)


def _table(
    scores: dict[Any, np.ndarray], seconds: dict[Any, float], weights: Any, copies: Any
) -> pd.DataFrame:
    sequence = next(iter(scores.values()))[0].astype(int)
    if any(found.shape[1] != len(sequence) for found in scores.values()):
        raise ValueError("the models scored different cases. Give all the same alphabet.")
    by_case = [None if each is None else each[sequence] for each in (weights, copies)]
    units, cases = Units.of_sequences(sequence, *by_case), np.arange(len(sequence))
    shares = units.weight / units.weight.sum()
    best = min(scores.values(), key=lambda found: shares @ found[1])[1]
    n_units, rows = units.effective(cases)[1], []
    for name, (_, losses, errors) in scores.items():
        gap = shares @ (losses - best)
        variance = (
            units.spread(cases, shares * (losses - best - gap)) * n_units / max(n_units - 1, 1)
        )
        rows.append([shares @ losses, shares @ errors, gap, np.sqrt(variance), seconds[name]])
    index = pd.Index(object_array(list(scores)), name="model", tupleize_cols=False)
    table = pd.DataFrame(rows, index, ["log_loss", "error_rate", "gap", "gap_se", "seconds"])
    return table.sort_values("log_loss", kind="stable")
