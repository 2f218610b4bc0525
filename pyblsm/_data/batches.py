"""Data that comes after a fit, a batch at a time, and its joining with the data before it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._support.limits import MAX_CLASSES, check_cases
from .corpus import Corpus, Unfinished, with_extras
from .knots import find_knots
from .log import Log
from .passage import Passage
from .symbols import FIRST_CODE, MISSING, Alphabet, Special

_TAIL = 16  # symbols, by which a context is known as an earlier sequence


class Batch(NamedTuple):
    """With a context, it opens with a missing symbol, in case no earlier sequence matches that."""

    corpus: Corpus
    context: np.ndarray  # its last few codes
    n_context: int


def with_new_symbols(corpus: Corpus, log: Log, declared: Alphabet | None, min_count: int) -> Corpus:
    """They join the classes at their end, once they have come `min_count` times."""
    indexed, classes = log.data.indexed, corpus.classes
    if declared is not None:
        declared.responses(indexed, "alphabet")  # refuses a symbol that it lacks
    new = [
        (n, s)
        for n, s in enumerate(indexed.symbols)
        if s not in classes and not isinstance(s, Special)
    ]
    if not new:
        return corpus
    weights = None if log.weights is None else log.weights.repeat(log.lengths)
    counts, pooled = np.bincount(indexed.index, weights), dict(corpus.pooled)
    joining: list[Hashable] = []
    for number, symbol in new:
        pooled[symbol] = pooled.get(symbol, 0) + float(counts[number])
        if pooled[symbol] >= min_count or not classes.has_other:
            joining.append(symbol)
            del pooled[symbol]
    if len(classes) + len(joining) > MAX_CLASSES:
        raise ValueError(
            f"the new symbols would make over {MAX_CLASSES:,} classes, which is the limit. Fit "
            "again with a higher min_count."
        )
    return replace(corpus, classes=classes.extended(joining) if joining else classes, pooled=pooled)


def as_batch(latest: Corpus, log: Log, cases: Passage) -> Batch:
    """`latest` has the classes and the covariates' levels so far. `cases` are the log's."""
    n, timing = cases.n_context, cases.timing
    own = Corpus(latest.classes, cases.codes[n:].copy(), log.lengths, latest.is_text, [])
    own = with_extras(
        own, log if timing else replace(log, now=None), log.weights, None, latest.covariates
    )
    if n:
        own = replace(own, codes=np.insert(own.codes, 0, MISSING.value), lengths=own.lengths + 1)
    if timing:
        waits, clocks = timing.waits[max(n - 1, 0) :].copy(), timing.clocks
        waits[:1], clocks = np.nan, None if clocks is None else clocks[max(n - 1, 0) :].copy()
        own = replace(own, timing=timing._replace(waits=waits, clocks=clocks))
    return Batch(own, cases.codes[max(n - _TAIL, 0) : n].copy(), n)


def joined(first: Corpus, batches: Sequence[Batch]) -> Corpus:
    """`first` has the newest classes. A batch that continues a sequence becomes a part of it."""
    if not batches:
        return first
    parts = [first, *(batch.corpus for batch in batches)]
    codes, lengths = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("codes", "lengths")
    )
    check_cases(len(codes))
    owner = _find_owners(codes, lengths, len(first.lengths), batches)
    is_own, starts = owner == np.arange(len(owner)), np.cumsum(lengths) - lengths
    sequence = (np.cumsum(is_own) - 1)[owner]
    kept = np.delete(np.arange(len(codes)), starts[~is_own])
    order = kept[np.argsort(sequence.repeat(lengths)[kept], kind="stable")]
    case_order = (np.cumsum(codes >= FIRST_CODE) - 1)[order[codes[order] >= FIRST_CODE]]

    def by_case(arrays: list[Any]) -> Any:
        if all(each is None for each in arrays):
            return None
        filled = (
            np.ones(p.n_cases) if a is None else a for a, p in zip(arrays, parts, strict=True)
        )
        return np.concatenate(list(filled))[case_order]

    weights, covariates = by_case([part.weights for part in parts]), []
    copies = None
    if first.copies is not None:
        copies = by_case([first.copies, *(part.weights for part in parts[1:])])
    for number, latest in enumerate(parts[-1].covariates):
        values = by_case([part.covariates[number].values for part in parts])
        knots = find_knots(values, weights) if latest.levels is None else ()
        covariates.append(replace(latest, values=values, knots=knots))
    groups = None
    if any(part.groups is not None for part in parts):
        keys = [0 * p.lengths if p.groups is None else p.groups for p in parts]
        groups = np.concatenate(keys)[is_own]
    if timing := first.timing:
        timings = [part.timing for part in parts if part.timing]
        # A batch with no event has no clocks.
        clocks = [np.zeros(len(t.waits)) if t.clocks is None else t.clocks for t in timings]
        timing = timing._replace(
            waits=np.concatenate([each.waits for each in timings])[order],
            clocks=None if timing.clocks is None else np.concatenate(clocks)[order],
            rounding=max(each.rounding for each in timings),
        )
    return replace(
        first,
        codes=codes[order],
        lengths=np.bincount(sequence, lengths - ~is_own).astype(np.int64),
        weights=weights,
        copies=copies,
        groups=groups,
        covariates=tuple(covariates),
        timing=timing,
        unfinished=_still_unfinished(parts, sequence, weights is not None),
    )


def _find_owners(
    codes: np.ndarray, lengths: np.ndarray, n_first: int, batches: Sequence[Batch]
) -> np.ndarray:
    """By sequence: the earlier one that ends with its context, or else itself."""
    owner = np.arange(len(lengths))
    if not any(batch.n_context for batch in batches):
        return owner
    back = np.arange(-_TAIL, 0)
    tails = codes[(np.cumsum(lengths)[:, None] + back).clip(0)]
    tails[back < -lengths[:, None]] = -FIRST_CODE
    totals, own = lengths.copy(), n_first
    for batch in batches:
        if batch.n_context:
            (found,) = np.nonzero(tails[:own, -1] == batch.context[-1])
            found = found[(tails[found, -len(batch.context) :] == batch.context).all(axis=1)]
            if len(found):
                exact = found[totals[found] == batch.n_context]
                owner[own] = match = (exact if len(exact) else found)[-1]
                tails[match] = np.append(tails[match], batch.corpus.codes[1:])[-_TAIL:]
                totals[match] += lengths[own] - 1
                tails[own] = -FIRST_CODE
        own += len(batch.corpus.lengths)
    return owner


def _still_unfinished(
    parts: list[Corpus], sequence: np.ndarray, has_weights: bool
) -> Unfinished | None:
    """Those of the pieces that nothing has continued."""
    firsts = np.cumsum([0, *(len(part.lengths) for part in parts)])
    found = [(p.unfinished, first) for p, first in zip(parts, firsts, strict=False) if p.unfinished]
    if not found:
        return None
    pieces = np.concatenate([each.sequences + first for each, first in found])
    last_piece = np.zeros(sequence.max() + 1, int)
    np.maximum.at(last_piece, sequence, np.arange(len(sequence)))
    (kept,) = np.nonzero(last_piece[sequence[pieces]] == pieces)
    kept, every = kept[np.argsort(sequence[pieces[kept]])], [each for each, _ in found]

    def join(arrays: Any) -> np.ndarray:
        return np.concatenate(list(arrays))[kept]

    weights = join(np.ones(len(e.codes)) if e.weights is None else e.weights for e in every)
    unfinished = Unfinished(
        sequence[pieces[kept]],
        join(each.silences for each in every),
        weights if has_weights else None,
        list(map(join, zip(*(each.values for each in every), strict=True))),
        join(each.codes for each in every),
        join(each.waits for each in every),
    )
    return unfinished if len(kept) else None
