"""What follows a context: the probabilities of symbols several steps ahead, or a draw of them."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from .._data.passage import Passage
from .._data.symbols import END, FIRST_CODE
from .._support.limits import check_fits_machine
from .futures import Horizon, Outset
from .paths import Paths, most_paths
from .predictor import Predictor

FEWEST_DRAWS, _ALL_NUMBERS = 256, 2**17  # a quick forecast has more, up to draws x steps x classes
_FIRST_RUN = 4096  # symbols


def forecast(
    predictor: Predictor, before: Passage, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """`before` has one case, and covariates for each step."""
    n_classes = len(predictor.classes)
    check_fits_machine(32 * steps * n_classes, "the forecast", "Use fewer steps.")
    rows = np.array(list(_by_paths(predictor, before, steps, rng))).reshape(-1, n_classes)
    if predictor.simulator and len(rows) < steps:
        n_draws = FEWEST_DRAWS * int(
            np.clip(_ALL_NUMBERS / (FEWEST_DRAWS * steps * n_classes), 1, 16)
        )
        horizon = Horizon(n_draws, steps)
        sums = predictor.simulator.add_predictions(Outset.of_one(before), horizon, rng)
        # Once every future has ended, little is left to share out, and the last row serves.
        latest = np.arange(len(rows), steps).clip(max=np.count_nonzero(sums.any(axis=1)) - 1)
        rows = np.vstack([rows, sums[latest]])
    rows /= rows.sum(axis=1, keepdims=True)
    if predictor.classes.has_end:  # so far, each row is given that the sequence has got there
        going = np.cumprod(rows[:, predictor.classes.all_but_end].sum(axis=1))
        rows[1:] *= going[:-1, None]
        rows[:, predictor.classes.end] = 1 - going
    return rows


def _by_paths(
    predictor: Predictor, before: Passage, steps: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each step's row, up to a factor. A model with a simulator gets only those that are exact."""
    n_classes, simulator = len(predictor.classes), predictor.simulator
    tried, limits = predictor.classes.all_but_end, np.array([most_paths(n_classes)])
    unknown = np.append(before.codes, before.codes[-1].repeat(steps))
    timing = before.timing and before.timing.followed_by_unknown(steps)
    ahead = replace(before, codes=unknown, lengths=before.lengths + steps, timing=timing)
    paths = Paths.start(predictor.reader(ahead, np.arange(1)), np.arange(1), predictor.reach)
    for step in range(steps):
        joint = paths.joint([each[step].repeat(len(paths.run)) for each in before.values])
        yield joint.sum(axis=0)
        if step + 1 == steps or (simulator and simulator.symbols_need_times):
            return
        source, symbol = np.divmod(np.arange(len(joint) * len(tried)), len(tried))
        codes, weights = (FIRST_CODE + tried[symbol]).astype(np.int32), joint[:, tried].ravel()
        paths, _, thinned = paths.step(source, codes, weights, limits, rng.random())
        if simulator and thinned.any():
            return


def generate(
    predictor: Predictor, before: Passage, n: int, rng: np.random.Generator
) -> list[Hashable]:
    """`n` symbols, or those before END. `before` has one case, and covariates for each step."""
    if predictor.simulator and n:
        numbers: Iterable[int] = _simulated(predictor, before, n, int(rng.integers(2**63)))
    else:
        numbers = predictor.reader(before, np.arange(1)).draws(n, before.values, rng)
    symbols = map(predictor.classes.symbols.__getitem__, numbers)
    return list(takewhile(lambda symbol: symbol is not END, symbols))


def _simulated(predictor: Predictor, before: Passage, n: int, seed: int) -> list[int]:
    """Where END may come at once, room is made for ever more of the same future."""
    assert predictor.simulator
    steps = min(n, _FIRST_RUN) if predictor.classes.has_end else n
    while True:
        outset, rng = Outset.of_one(before), np.random.default_rng(seed)
        numbers = predictor.simulator.futures(outset, Horizon(1, steps), rng, False).classes
        if len(numbers) < steps or steps == n:
            return numbers.tolist()
        steps = min(8 * steps, n)
