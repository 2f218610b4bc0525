"""Whether kinds of sequence differ, and where."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._contrast import shuffling, table
from .._contrast.counts import count
from .._contrast.design import Design
from .._data.events import read_labels, read_log
from .._data.extras import Extras
from .._data.labels import told_apart
from .._data.weights import read_training_weights
from .._support.limits import MAX_ORDER
from .._support.parameters import check_integer
from .._support.random import RandomState, as_generator
from .._support.warnings import warn
from .nested_model import NestedSequenceModel
from .sequence_estimator import training_corpus

MOST_LABELS = 50


def contrast(
    sequences: Any,
    labels: Any,
    *,
    order: int = 3,
    n: int = 20,
    sample_weight: Any = None,
    survey_weight: Any = None,
    tokens: str | None = None,
    end: bool = False,
    random_state: RandomState = None,
) -> pd.DataFrame:
    """Say whether sequences with different labels differ, and after which patterns.

    The labels are shuffled between the sequences, or between the ``groups`` of an :class:`Events`.
    Where a group has several labels, they are shuffled within it. It uses no covariates or times.

    Parameters
    ----------
    sequences, sample_weight, survey_weight
        As in ``fit``.
    labels : array of shape (n_sequences,)
        With two different values or more.
    order : int, default 3
        Of the longest patterns.
    n : int, default 20
        The most rows.
    tokens, end
        As in :class:`NestedSequenceModel`.

    Returns
    -------
    DataFrame
        Strongest first: the ``pattern``, the same as text in ``label``, the ``class`` that differs
        most after it, its ``n_cases``, that class's ``share(…)`` under each label, and a
        ``p_value`` that allows for every pattern looked at. The first row's says whether the
        labels differ at all. It is never below 0.001.
    """
    order, n = check_integer("order", order, 0, MAX_ORDER), check_integer("n", n, 0, 2**62)
    sequences = list(sequences) if isinstance(sequences, Iterator) else sequences  # read twice
    reader, rng = NestedSequenceModel(tokens=tokens, end=end), as_generator(random_state)
    corpus = training_corpus(reader, sequences, Extras(sample_weight, None, survey_weight), True)
    log = read_log(sequences, tokens, None, None, sample_weight)
    given = read_labels(labels, sequences, len(log), "labels")
    weights, copies = read_training_weights(
        log.weights, survey_weight, sequences, len(log), "sequence"
    )
    weights = np.ones(len(log)) if weights is None else weights
    copies = weights if copies is None else copies

    # The corpus lacks the sequences of weight 0. Empty ones are no units either.
    has_cases = corpus.lengths > 0
    kept, corpus = (
        np.flatnonzero(weights)[has_cases],
        replace(corpus, lengths=corpus.lengths[has_cases]),
    )
    numbers, kinds = _number_labels(given[kept])
    groups = None if log.groups is None else pd.factorize(log.groups[kept])[0]
    design = Design.of(numbers, groups, weights[kept], copies[kept], rng)
    if (least := design.least_p_value()) > table.LEVEL:
        warn(
            f"there are so few {'sequences' if groups is None else 'groups'} that no p-value can "
            f"be much below {least:.2g}, however they differ. Two labels need four of each, or six "
            "groups that have both."
        )
    is_tested = design.evened(corpus.lengths, numbers, groups)
    orders = list(count(corpus, order, shuffling.most_features(design, order), is_tested))
    if not orders:
        raise ValueError("no symbol comes often enough to compare. Pass more data.")
    names = told_apart(kinds)
    texts = [names.get(kind, str(kind)) for kind in kinds]
    judged = shuffling.judge(design, orders, rng)
    return table.tabulate(corpus, orders, judged, numbers, weights[kept], texts, n)


def _number_labels(labels: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Sorted, if they can be."""
    kinds = list(dict.fromkeys(labels.tolist()))
    if not 2 <= len(kinds) <= MOST_LABELS:
        raise ValueError(
            f"the labels must have 2 to {MOST_LABELS} different values, and have {len(kinds):,}. "
            "Pass what the sequences are compared by, with any numbers cut into ranges."
        )
    with contextlib.suppress(TypeError):
        kinds = sorted(kinds)
    number_of = {kind: number for number, kind in enumerate(kinds)}
    return np.array([number_of[label] for label in labels.tolist()]), kinds
