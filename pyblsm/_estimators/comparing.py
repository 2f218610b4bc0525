"""Which of several models predicts best, by cross-validation."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit
from sklearn.base import clone

from .._data.events import Events, as_events, read_log
from .._data.extras import Extras
from .._data.folds import Pieces, Split, deal
from .._data.symbols import END, Alphabet, object_array
from .._data.units import FEW_SEQUENCES, N_STRETCHES, Units, group_keys, number_groups
from .._data.weights import read_training_weights
from .._questions.scores import observe
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator
from .asking import observe_symbols
from .base import given
from .markov import MarkovChain
from .nested_model import NestedSequenceModel
from .sequence_estimator import SequenceEstimator, training_corpus
from .sequence_model import SequenceModel
from .softmax_estimator import start_if_room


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

    Each fold holds out whole sequences, or whole ``groups`` of an :class:`Events`. With under ten
    sequences, or for a few that outweigh the rest, the second half of each is cut into `folds`
    stretches, and each stretch is predicted from all that came before it.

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
        its standard error ``gap_se`` over what was held out, and all the folds' ``seconds``.
    """
    sequences = list(sequences) if isinstance(sequences, Iterator) else sequences  # read twice
    extras = Extras(sample_weight, covariates, survey_weight)
    dealt, scores, seconds = Folds(_check(models), sequences, extras, folds, random_state), {}, {}
    for name, model in models.items():
        started = time.perf_counter()
        found = np.hstack([part for split in dealt.splits for part in dealt.score(model, split)])
        scores[name], seconds[name] = found, time.perf_counter() - started
    first = next(iter(scores.values()))
    if any(found.shape != first.shape for found in scores.values()):
        raise ValueError("the models scored different cases. Give all the same alphabet.")
    return _table(
        {name: found[:2] for name, found in scores.items()}, seconds, dealt.units(*first[2:])
    )


def usual_models(sequences: Any, extras: Extras, folds: int, **parameters: Any) -> dict[str, Any]:
    """For `compare`: both models and Markov chains, less a softmax that a fold has no room for."""
    softmax = SequenceModel(prior="adaptive", sampler="ep", **parameters)
    of_chains = {
        name: value
        for name, value in parameters.items()
        if name in ("alphabet", "end", "min_count")
    }
    others = {
        "nested": NestedSequenceModel(**parameters),
        **{f"markov {n}": MarkovChain(n, **of_chains) for n in range(3)},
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
        classes = training_corpus(
            first, sequences, extras, True
        ).classes  # with all of fit's checks
        declared = None if first.alphabet is None else Alphabet.declared(first.alphabet, "alphabet")
        log = read_log(sequences, first.tokens, declared, extras.covariates, extras.sample_weight)
        weights, copies = read_training_weights(
            log.weights, extras.survey_weight, sequences, len(log), "sequence"
        )
        self._has_weights, self._is_survey = weights is not None, copies is not None
        self._weights = np.ones(len(log)) if weights is None else weights
        self._copies = self._weights if copies is None else copies * (self._weights > 0)
        self._groups = number_groups(group_keys(log.groups))
        self._log = replace(log, weights=None, is_fold=True)
        self._is_events = isinstance(sequences, Events)
        # A symbol that one fold lacks must still have a probability.
        symbols = [symbol for symbol in classes.symbols if symbol is not END]
        self._alphabet = symbols if first.min_count == 1 else None
        rng = as_generator(random_state)
        self.splits = list(deal(log.lengths, self._copies, self._groups, n, rng))

    def copy_of(self, model: Any) -> Any:
        alphabet = self._alphabet if model.alphabet is None else None
        return clone(model).set_params(tokens=None, **given(alphabet=alphabet))

    def training(self, split: Split) -> tuple[Events, Extras]:
        events, own = self._gather(split.train), split.train.sequences
        copies = self._copies[own] * split.train.shares if self._has_weights else None
        survey = self._weights[own] / self._copies[own] if self._is_survey else None
        return events, Extras(copies, None, survey)

    def score(self, model: Any, split: Split) -> Iterator[np.ndarray]:
        """Rows of each held-out case's loss, error, sequence, share of its copies, and whether it
        is in a stretch."""
        model, (events, extras) = self.copy_of(model), self.training(split)
        data: Any = events
        if not (self._is_events or type(model).fit in (SequenceEstimator.fit, MarkovChain.fit)):
            # A subclass's own may not take an Events.
            data, extras = events.sequences, extras._replace(covariates=events.covariates)
        model.fit(data, **given(**extras._asdict()))
        asked: list[tuple[Pieces, Events | None]] = [(split.whole, None)]
        for number, sequence in enumerate(split.stretches.sequences):
            past = self._gather(split.train.take(split.train.sequences == sequence))
            asked.append((split.stretches.take([number]), past))
        for pieces, context in asked[not len(split.whole.sequences) :]:
            lengths, responses, (logs, hits) = _scores(model, self._gather(pieces), context)
            own = np.repeat([pieces.sequences, pieces.shares], lengths, axis=1)
            is_stretch = np.full(len(logs), context is not None)
            yield np.vstack([-logs, ~hits, own, is_stretch])[:, responses >= 0]

    def units(self, sequence: np.ndarray, shares: np.ndarray, is_stretch: np.ndarray) -> Units:
        """Of the cases that were scored."""
        sequence, (cut,) = sequence.astype(int), np.nonzero(is_stretch)
        weights, copies = self._weights[sequence] * shares, self._copies[sequence] * shares
        units = Units.of_rows(len(sequence), weights, copies)
        if self._groups is not None and not len(cut):
            return units._replace(number=self._groups[sequence], repeats=np.ones(len(sequence)))
        opens = np.diff(sequence, prepend=-1) != 0
        opens[cut[:: len(cut) // N_STRETCHES + 1]] = True
        return units._replace(number=np.cumsum(opens))

    def _gather(self, pieces: Pieces) -> Events:
        return as_events(self._log.stretches(pieces.sequences, pieces.starts, pieces.ends))


def _scores(model: Any, events: Events, context: Events | None) -> tuple[Any, np.ndarray, Any]:
    """The sequences' numbers of cases, and those cases' responses and scores."""
    if not isinstance(model, MarkovChain):
        log, (predictor, cases, responses, _) = observe_symbols(
            model, events, context, True, Extras()
        )
        return log.lengths, responses, predictor.scores(cases, responses, True)
    corpus = model.corpus_
    log = corpus.closed(corpus.read(events, None))
    cases = corpus.passage(log, corpus.context(context, None), True, with_values=False)
    responses = observe(log.data.indexed, corpus.classes, "alphabet", None, False)
    return log.lengths, responses, model.scores(cases, responses)


def _check(models: Any) -> Any:
    listed = list(models.values()) if isinstance(models, Mapping) else []
    if not listed or not all(
        isinstance(model, SequenceEstimator | MarkovChain) for model in listed
    ):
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


def _table(scores: dict[Any, np.ndarray], seconds: dict[Any, float], units: Units) -> pd.DataFrame:
    cases, shares = np.arange(len(units.weight)), units.weight / units.weight.sum()
    best = min(scores.values(), key=lambda found: shares @ found[0])[0]
    n_units, rows = units.effective(cases)[1], []
    freedom = max(n_units - 1, 1)
    # With few units, the error is widened so that twice as much still means what it usually does.
    widening = stdtrit(freedom, 0.025) / ndtri(0.025) if n_units < FEW_SEQUENCES else 1
    for name, (losses, errors) in scores.items():
        gap = shares @ (losses - best)
        variance = units.spread(cases, shares * (losses - best - gap)) * n_units / freedom
        error = widening * np.sqrt(variance)
        rows.append([shares @ losses, shares @ errors, gap, error, seconds[name]])
    index = pd.Index(object_array(list(scores)), name="model", tupleize_cols=False)
    table = pd.DataFrame(rows, index, ["log_loss", "error_rate", "gap", "gap_se", "seconds"])
    return table.sort_values("log_loss", kind="stable")
