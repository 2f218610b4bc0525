"""The next event of a running sequence, of which only the least wait is known.

The running sequences are the slow ones, so a fit without those waits would make all too short. It
therefore draws each such event, given that it comes after `now`, and takes it as seen (stochastic
EM; Celeux and Diebolt, 1985). The first draws are from the Kaplan–Meier estimate after each symbol,
and later ones from the last fit.
"""

from dataclasses import replace

import numpy as np

from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE
from .bins import Bins
from .waits import waits_by_case

_SHARES = 0.005, 0.03  # of the waits. With more of them unfinished, there is one more fit


def count_fits(corpus: Corpus) -> int:
    if (unfinished := corpus.unfinished) is None:
        return 1
    own = unfinished.weights
    n = len(unfinished.codes) if own is None else own.sum()
    total = corpus.n_cases if corpus.weights is None else corpus.weights.sum()
    return 1 + int(np.searchsorted(_SHARES, n / total))


def with_first_draws(corpus: Corpus, bins: Bins, rng: np.random.Generator) -> Corpus:
    """Each copies the event of a longer wait after the same symbol. If that is unfinished too, it
    copies what that one copies, which is Efron's (1967) redistribution to the right."""
    if (unfinished := corpus.unfinished) is None:
        return corpus
    waits, has_wait = waits_by_case(corpus)
    positions = np.flatnonzero(corpus.codes >= FIRST_CODE)[has_wait]
    n_over, ends = len(positions), np.cumsum(corpus.lengths)[unfinished.sequences]
    lasts = corpus.codes[np.append(positions, ends) - 1]
    codes = np.append(corpus.codes[positions], unfinished.codes)
    silences = bins.snap(unfinished.silences)
    waits = np.append(bins.snap(waits[has_wait]), np.where(silences > 0, silences, -1))
    weights = np.ones(len(waits))
    if corpus.weights is not None:
        weights = np.append(corpus.weights[has_wait], unfinished.weights)  # type: ignore[arg-type]

    order = np.lexsort((waits, lasts))  # among equals, the unfinished go last
    running, rank = np.cumsum(weights[order]), np.argsort(order)[n_over:]
    last_rank = np.searchsorted(lasts[order], lasts[n_over:], "right") - 1
    wanted = running[rank] + rng.random(len(rank)) * (running[last_rank] - running[rank])
    donor = np.arange(len(waits))
    donor[n_over:] = order[np.searchsorted(running, wanted).clip(rank + 1).clip(max=last_rank)]
    while (donor != donor[donor]).any():
        donor = donor[donor]

    # The longest wait after a symbol may be unfinished. It then takes the symbol of one of the
    # longest that are over, or if there are none, of any. Its length comes from the tail.
    donor, over = donor[n_over:], order[order < n_over]
    is_beyond = donor >= n_over
    first, end = (np.searchsorted(lasts[over], lasts[donor], side) for side in ("left", "right"))
    longest = end - 1 - rng.integers(np.sqrt(end - first).astype(int) // 2 + 1)
    stand_in = over[np.where(end > first, longest, rng.integers(n_over, size=len(donor)))]
    floors = np.where(waits[donor] > 0, waits[donor], waits[stand_in])
    beyond = floors * rng.uniform(1e-3, 1, len(donor)) ** (-1 / bins.tail)
    beyond = np.ceil(beyond / bins.grain) * bins.grain if bins.grain else beyond
    drawn = codes[np.where(is_beyond, stand_in, donor)], np.where(is_beyond, beyond, waits[donor])
    return with_draws(corpus, *drawn)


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
