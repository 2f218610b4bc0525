"""Deals sequences into parts to fit and parts to score."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._support.messages import Name, refusal
from .units import FEW_SEQUENCES, share_in_fold

_FEW_IN_EFFECT = (
    5  # as how many equal ones the sequences count, if a few long ones outweigh the rest
)


class Pieces(NamedTuple):
    """Of sequences. Their ends count from the start of all the data."""

    sequences: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    shares: np.ndarray  # of each sequence's copies

    def take(self, some: Any) -> "Pieces":
        return Pieces(*(each[some] for each in self))


class Split(NamedTuple):
    train: Pieces
    whole: Pieces  # to score
    stretches: Pieces  # to score too, each after the part of its sequence that is fitted


def deal(
    lengths: np.ndarray,
    copies: np.ndarray,
    groups: np.ndarray | None,
    n_folds: int,
    rng: np.random.Generator,
) -> Iterator[Split]:
    """All are by sequence. A group stays together, and other copies go to the folds in turn."""
    ends, is_kept = np.cumsum(lengths), (lengths > 0) & (copies > 0)
    every = Pieces(np.arange(len(lengths)), ends - lengths, ends, np.ones(len(lengths)))
    every, lengths, copies = every.take(is_kept), lengths[is_kept], np.maximum(copies[is_kept], 1)
    units = np.arange(len(lengths))
    if groups is not None and len(set(groups[is_kept])) > 1:
        units, copies = np.unique(groups[is_kept], return_inverse=True)[1], np.ones(len(lengths))
        n_folds, is_long = min(n_folds, units.max() + 1), np.zeros(len(lengths), bool)
    else:
        is_long = _are_long(lengths, copies, n_folds)
    if is_long.any() and lengths.max() < 2 * n_folds:
        template = "there is too little data to hold out. Pass more, or fewer {}."
        raise refusal(template, Name("folds"))
    first = rng.permutation(units.max() + 1)[units] % n_folds
    for fold in range(n_folds):
        bounds = (n_folds + fold + np.arange(2)) / (2 * n_folds)
        cut, end = every.starts + np.ceil(np.outer(bounds, lengths)).astype(int)
        held = share_in_fold(copies, first, fold, n_folds) * ~is_long
        train = every._replace(ends=np.where(is_long, cut, every.ends), shares=1 - held)
        yield Split(
            train.take(held < 1),
            every._replace(shares=held).take(held > 0),
            every._replace(starts=cut, ends=end).take(is_long & (cut < end)),
        )


def _are_long(lengths: np.ndarray, copies: np.ndarray, n_folds: int) -> np.ndarray:
    """Whether each is held out in stretches, since too little would be left without it."""
    if np.floor(copies).sum() < max(FEW_SEQUENCES, n_folds):
        return np.ones(len(lengths), bool)
    shares = lengths / (copies @ lengths)
    are_few = copies @ shares**2 > 1 / _FEW_IN_EFFECT
    return are_few & (shares > 1 / FEW_SEQUENCES) & (lengths >= 2 * n_folds)
