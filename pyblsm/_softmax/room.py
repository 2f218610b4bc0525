"""Refuses a fit that memory cannot hold, before its tree is made. The sizes are measured."""

from typing import NamedTuple

import numpy as np

from .._support.limits import SoftmaxTooLargeError, check_fits_machine, fits_machine
from .engines.ep.site_features import MATRICES
from .engines.ep.state import SMALLER_TREE
from .groups.tree import ContextTree, Histories
from .training.histories import HistoryTraining

_CASE_BYTES, _GROUP_BYTES, _SITE_BYTES, _FACTOR_BYTES = 62, 52, 24, 38
_SITE_CLASS_BYTES, _INNER_CLASS_BYTES = 12, 8
_COVARIATE_CASE_BYTES, _COVARIATE_CLASS_BYTES, _ENTRY_BYTES = 16, 44, 12
_SAMPLE, _CODES_AT_ONCE = 100_000, 2**20
_ODD = np.uint64(0x9E3779B97F4A7C15)  # with which numbers are scrambled


class Size(NamedTuple):
    n_groups: float
    n_sites: float
    n_inner: float  # groups that are not a site too


def check_room(training: HistoryTraining, is_sampled: bool, has_factors: bool) -> None:
    """The samplers' own needs are a `Budget`'s to judge."""
    n, n_classes = training.n_cases, len(training.classes)
    fixed, what = _CASE_BYTES * n, f"{n:,} cases"
    check_fits_machine(fixed, what, "Use a part of the data.", SoftmaxTooLargeError)
    a_group = _GROUP_BYTES + _FACTOR_BYTES * has_factors
    a_site, an_inner = _SITE_BYTES + _SITE_CLASS_BYTES * n_classes, _INNER_CLASS_BYTES * n_classes
    what += f" with {n_classes:,} classes"
    if training.has_covariates:
        space, widths = training.encoding.space, training.encoding.widths
        fixed += (_COVARIATE_CASE_BYTES + 8 * sum(widths)) * n
        fixed += 8 * MATRICES * n_classes * space.n_entries
        a_site += _COVARIATE_CLASS_BYTES * n_classes + _ENTRY_BYTES * (1 + sum(widths))
        what += " and these covariates or effects"
    elif is_sampled:
        a_site = an_inner = 0

    def n_bytes(size: Size) -> int:
        return int(fixed + np.dot([a_group, a_site, an_inner], size))

    if not fits_machine(n_bytes(Size(2.0 * n, n, n))):  # the most that there can be
        check_fits_machine(
            n_bytes(estimate_size(training)), what, SMALLER_TREE, SoftmaxTooLargeError
        )


def estimate_size(training: HistoryTraining) -> Size:
    """From the distinct histories and sites whose hashes are lowest, which are a fair sample."""
    profiles, histories = training.profiles(), training.case_histories()
    step = _CODES_AT_ONCE // (histories.codes.size // len(histories) + 1) + 1
    share = min(_SAMPLE / len(histories), 1)
    highest, of_leaves, of_sites, rows = np.uint64(share * 0.999 * 2**64), [], [], []
    for start in range(0, len(histories), step):
        own = slice(start, start + step)
        leaves = _hashes(histories[own])
        sites = _mix(leaves + training.responses[own].astype(np.uint64))
        sites = sites if profiles is None else _mix(sites + profiles[own].astype(np.uint64))
        (chosen,) = np.nonzero(leaves <= highest)
        distinct, firsts = np.unique(leaves[chosen], return_index=True)
        of_leaves.append(distinct)
        rows.append(start + chosen[firsts])
        of_sites.append(np.unique(sites[sites <= highest]))
    sample = np.concatenate(rows)[np.unique(np.concatenate(of_leaves), return_index=True)[1]]
    n_groups = len(ContextTree(histories[sample], True).parent) / share if len(sample) else 0
    n_leaves, n_sites = len(sample) / share, len(np.unique(np.concatenate(of_sites))) / share
    # A sample branches more often than a tree that holds nearly every pattern there can be.
    logs = np.log([1, *(max(len(each), 1) for each in training.alphabets_by_lag()[:-1])]).cumsum()
    n_groups = min(n_groups, n_leaves + np.exp(logs.clip(max=np.log(n_leaves + 1))).sum())
    return Size(n_groups, n_sites, n_groups - np.clip(2 * n_leaves - n_sites, 0, n_leaves))


def _hashes(histories: Histories) -> np.ndarray:
    """Each is the difference of two running sums, so its cost does not grow with the order."""
    starts = histories.end - histories.length
    low, high = starts.min(), histories.end.max()
    rising, falling = (
        np.cumprod(np.full(high - low + 1, factor, np.uint64))
        for factor in (_ODD, pow(int(_ODD), -1, 2**64))
    )
    sums = np.cumsum(_mix(histories.codes[low:high].astype(np.uint64)) * rising[:-1])
    sums, ends = np.append(np.uint64(0), sums), histories.end - low
    return _mix((sums[ends] - sums[starts - low]) * falling[ends])


def _mix(numbers: np.ndarray) -> np.ndarray:
    numbers = (numbers + _ODD) * _ODD
    return (numbers ^ numbers >> np.uint64(32)) * _ODD
