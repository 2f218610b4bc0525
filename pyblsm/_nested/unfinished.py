"""The next event of a running sequence, of which only the least wait is known.

The running sequences are the slow ones, so a fit without those waits would make all too short. It
therefore draws each such event, given that it comes after `now`, and takes it as seen (stochastic
EM; Celeux and Diebolt, 1985). The first draws are from the Kaplan–Meier estimate after each symbol,
and later ones from the last fit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE
from .bins import Bins
from .waits import waits_by_case

_SHARES = 0.005, 0.03  # of the waits. With more of them unfinished, there is one more fit
_FEWEST_LONG = 20  # waits, that say what ends a long one


def count_fits(corpus: Corpus) -> int:
    if (unfinished := corpus.unfinished) is None:
        return 1
    own = unfinished.weights
    n = len(unfinished.codes) if own is None else own.sum()
    total = corpus.n_cases if corpus.weights is None else corpus.weights.sum()
    return 1 + int(np.searchsorted(_SHARES, n / total))


class _Waits(NamedTuple):
    """Those after one symbol, in rising order. Among equals, the unfinished go last."""

    lengths: np.ndarray
    codes: np.ndarray  # of the events that they end with, or MISSING's if they are unfinished
    weights: np.ndarray


def with_first_draws(corpus: Corpus, bins: Bins, rng: np.random.Generator) -> Corpus:
    if (unfinished := corpus.unfinished) is None:
        return corpus
    waits, has_wait = waits_by_case(corpus)
    positions = np.flatnonzero(corpus.codes >= FIRST_CODE)[has_wait]
    n_over, ends = len(positions), np.cumsum(corpus.lengths)[unfinished.sequences]
    lasts, silences = corpus.codes[np.append(positions, ends) - 1], bins.snap(unfinished.silences)
    lengths = np.append(bins.snap(waits[has_wait]), np.where(silences > 0, silences, -1))
    codes, weights = np.append(corpus.codes[positions], 0 * unfinished.codes), np.ones(len(lasts))
    if corpus.weights is not None and unfinished.weights is not None:
        weights = np.append(corpus.weights[has_wait], unfinished.weights)
    order = np.lexsort((lengths, lasts))
    for own in np.split(order, np.flatnonzero(np.diff(lasts[order])) + 1):
        if (own < n_over).all():
            continue
        if (own >= n_over).all():  # no wait after this symbol is over, so any others stand in
            own = np.append(rng.integers(n_over, size=_FEWEST_LONG), own)
            own = own[np.argsort(lengths[own], kind="stable")]
        drawn = own[own >= n_over]
        codes[drawn], lengths[drawn] = _draw(
            _Waits(lengths[own], codes[own], weights[own]), bins, rng
        )
    return with_draws(corpus, codes[n_over:], lengths[n_over:])


def _draw(waits: _Waits, bins: Bins, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each unfinished wait copies a longer one. If that is unfinished too, it copies what that one
    copies, which is Efron's (1967) redistribution to the right. The few longest would be copied too
    often, so a Pareto tail stands in for them."""
    (lengths, codes, weights), running = waits, np.cumsum(waits.weights)
    (over,), (drawn,) = np.nonzero(codes), np.nonzero(codes == 0)
    wanted, donor = rng.uniform(running[drawn], running[-1]), np.arange(len(codes))
    donor[drawn] = np.searchsorted(running, wanted).clip(drawn + 1).clip(max=len(codes) - 1)
    while (donor != donor[donor]).any():
        donor = donor[donor]
    new_codes, new_lengths = codes[donor[drawn]], lengths[donor[drawn]]

    edge = lengths[over[-1 - int(np.sqrt(len(over))) // 2]]
    is_far, scale = (new_lengths > edge) | (new_codes == 0), bins.edges[1]
    excess = np.log((scale + lengths.clip(0)) / (scale + edge)).clip(0)
    rate = (weights[over] @ (excess[over] > 0) + 2) / (weights @ excess + 2 / bins.tail)
    further = excess[drawn[is_far]] - np.log(rng.uniform(1e-3, 1, is_far.sum())) / max(rate, 0.25)
    far = (scale + edge) * np.exp(further) - scale
    new_lengths[is_far] = np.ceil(far / bins.grain) * bins.grain if bins.grain else far
    longest = over[-_FEWEST_LONG - 4 * int(np.sqrt(len(over))) :]
    sizes = np.log(scale + lengths[longest])
    new_codes[is_far] = _draw_symbols(codes[longest], sizes, np.log(scale + far), rng)
    return new_codes, new_lengths


def _draw_symbols(
    codes: np.ndarray, sizes: np.ndarray, new_sizes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The symbol with the heaviest tail takes over as the waits grow. So the log odds among these
    events go on in a straight line with their waits' logs, as in a linear discriminant."""
    symbols, index, counts = np.unique(codes, return_inverse=True, return_counts=True)
    spread = sizes.std() + 1e-9
    slopes = np.bincount(index, (sizes - sizes.mean()) / spread) / (counts + _FEWEST_LONG)
    logits = np.log(counts) + np.outer(((new_sizes - sizes.mean()) / spread).clip(-5, 5), slopes)
    return symbols[(logits + rng.gumbel(size=logits.shape)).argmax(axis=1)]


def with_draws(corpus: Corpus, codes: np.ndarray, waits: np.ndarray) -> Corpus:
    assert corpus.unfinished
    return replace(corpus, unfinished=corpus.unfinished._replace(codes=codes, waits=waits))


def completed(corpus: Corpus) -> Corpus:
    """With the drawn events as if they had been seen."""
    if (drawn := corpus.unfinished) is None:
        return corpus
    assert corpus.timing
    ends, timing = np.cumsum(corpus.lengths)[drawn.sequences], corpus.timing
    cases = np.append(0, np.cumsum(corpus.codes >= FIRST_CODE))[ends]
    clocks = (
        None if timing.clocks is None else np.insert(timing.clocks, ends, timing.clocks[ends - 1])
    )
    weights = corpus.weights
    return replace(
        corpus,
        codes=np.insert(corpus.codes, ends, drawn.codes),
        lengths=corpus.lengths + np.bincount(drawn.sequences, minlength=len(corpus.lengths)),
        weights=None if weights is None else np.insert(weights, cases, drawn.weights),  # type: ignore[arg-type]
        copies=None
        if corpus.copies is None
        else np.insert(corpus.copies, cases, corpus.copies[cases - 1]),
        covariates=tuple(
            replace(each, values=np.insert(each.values, cases, values))
            for each, values in zip(corpus.covariates, drawn.values, strict=True)
        ),
        timing=timing._replace(waits=np.insert(timing.waits, ends, drawn.waits), clocks=clocks),
        unfinished=None,
    )
