"""Which of several models predicts best, by cross-validation."""

import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._data.covariates import CovariateFrame
from .._data.extras import Extras
from .._data.sequences import read_sequences
from .._data.symbols import Alphabet, object_array
from .._data.units import FEW_SEQUENCES, Units
from .._data.weights import read_training_weights
from .._support.messages import Message, Name, Option
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator
from .base import given
from .sequence_estimator import SequenceEstimator, observe_symbols


class _Piece(NamedTuple):
    """Of a sequence. Its ends count from the start of all the data."""

    sequence: int
    start: int
    end: int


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
    first, folds = _check(models), check_integer("folds", folds, 2, 1000)
    declared = None if first.alphabet is None else Alphabet.declared(first.alphabet, "alphabet")
    data = read_sequences(sequences, first.tokens, declared)
    lengths, symbols = data.lengths, object_array(data.indexed.symbols)[data.indexed.index]
    weights, copies = read_training_weights(
        sample_weight, survey_weight, sequences, len(lengths), "sequence"
    )
    frame = CovariateFrame.of(covariates, sequences, lengths, "sequence")
    # A symbol that one fold lacks must still have a probability.
    alphabet = Alphabet.of(data.indexed).symbols if first.min_count == 1 else None

    by_sequence = given(sample_weight=weights)
    if copies is not None:
        by_sequence = {"sample_weight": copies, "survey_weight": weights / copies.clip(1e-300)}

    def gather(pieces: list[_Piece]) -> tuple[list[Any], Any]:
        rows = np.concatenate([np.arange(start, end) for _, start, end in pieces])
        own = frame and frame.frame.iloc[frame.rows[rows]].reset_index(drop=True)
        return [symbols[start:end].tolist() for _, start, end in pieces], own

    def held_out(
        model: Any, train: list[_Piece], test: list[_Piece], goes_on: bool
    ) -> Iterator[np.ndarray]:
        """Rows of each case's sequence, loss and error."""
        model = clone(model).set_params(
            tokens=None, **given(alphabet=alphabet if model.alphabet is None else None)
        )
        (fitted, own), numbers = gather(train), [piece.sequence for piece in train]
        extras = {name: each[numbers] for name, each in by_sequence.items()}
        model.fit(fitted, **given(covariates=own), **extras)
        for pieces, past in zip(
            [[piece] for piece in test] if goes_on else [test], fitted, strict=False
        ):
            new, own = gather(pieces)
            closed, observed = observe_symbols(
                model, new, [past] if goes_on else None, True, Extras(None, own)
            )
            logs, hits = observed.predictor.scores(observed.cases, observed.responses, True)
            sequence = np.repeat([piece.sequence for piece in pieces], closed.lengths)
            yield np.array([sequence, -logs, ~hits])[:, observed.responses >= 0]

    is_kept = lengths > 0 if weights is None else (lengths > 0) & (weights > 0)
    splits, scores, seconds = (
        list(_splits(lengths, is_kept, folds, first.end, random_state)),
        {},
        {},
    )
    for name, model in models.items():
        started = time.perf_counter()
        found = np.hstack([part for split in splits for part in held_out(model, *split)])
        scores[name] = found[:, np.argsort(found[0], kind="stable")]
        seconds[name] = time.perf_counter() - started
    return _table(scores, seconds, weights, copies)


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
) -> Iterator[tuple[list[_Piece], list[_Piece], bool]]:
    """The pieces to fit, those to score, and whether the second continue the first."""
    ends = np.cumsum(lengths)
    whole = [_Piece(n, ends[n] - lengths[n], ends[n]) for n in np.flatnonzero(is_kept).tolist()]
    if len(whole) >= max(FEW_SEQUENCES, folds):
        fold_of = as_generator(random_state).permutation(len(whole)) % folds
        for fold in range(folds):
            train, test = (
                [whole[n] for n in np.flatnonzero((fold_of == fold) == held)]
                for held in (False, True)
            )
            yield train, test, False
        return
    if has_end:
        template = "so few sequences are held out in stretches, which have no end. Leave out {}."
        raise ValueError(Message(template, Option("end", True)))
    if not whole or max(end - start for _, start, end in whole) < 2 * folds:
        raise ValueError(
            Message("there is too little data to hold out. Pass more, or fewer {}.", Name("folds"))
        )
    for fold in range(folds):
        shares = (folds + fold + np.arange(2)) / (2 * folds)
        cuts = [
            (n, start, *(start + np.ceil((end - start) * shares).astype(int)))
            for n, start, end in whole
        ]
        yield (
            [_Piece(n, a, b) for n, a, b, _ in cuts],
            [_Piece(n, b, c) for n, _, b, c in cuts],
            True,
        )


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
