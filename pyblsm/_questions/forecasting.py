"""What follows a context: the probabilities of symbols several steps ahead, or a draw of them."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .._data.passage import Passage
from .._data.symbols import END, FIRST_CODE
from .._support.limits import check_fits_machine
from .paths import Paths, most_paths
from .predictor import Predictor


def forecast(
    predictor: Predictor, before: Passage, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """`before` has one case, and covariates for each step."""
    n_classes, has_end = len(predictor.classes), predictor.classes.has_end
    check_fits_machine(16 * steps * n_classes, "the forecast", "Use fewer steps.")
    n_open, limits = n_classes - has_end, np.array([most_paths(n_classes)])
    unknown = np.append(before.codes, before.codes[-1].repeat(steps))
    ahead, only = replace(before, codes=unknown, lengths=before.lengths + steps), np.arange(1)
    paths = Paths.start(predictor.reader(ahead, only), only, predictor.reach)
    result, going = np.empty((steps, n_classes)), 1.0
    for step in range(steps):
        joint = paths.joint([each[step].repeat(len(paths.run)) for each in before.values])
        result[step] = going * joint.sum(axis=0) / joint.sum()
        if has_end:
            going = result[step, :-1].sum()
            result[step, -1] = 1 - going
        source, symbol = np.divmod(np.arange(len(joint) * n_open), n_open)
        codes = (FIRST_CODE + symbol).astype(np.int32)
        paths = paths.step(source, codes, joint[:, :n_open].ravel(), limits, rng.random())[0]
    return result


def generate(
    predictor: Predictor, before: Passage, n: int, rng: np.random.Generator
) -> list[Hashable]:
    """`n` symbols, or those before END. `before` has one case, and covariates for each step."""
    classes, symbols = predictor.classes.symbols, []
    for number in predictor.reader(before, np.arange(1)).draws(n, before.values, rng):
        if classes[number] is END:
            break
        symbols.append(classes[number])
    return symbols
