"""New sequences."""

from collections.abc import Hashable

import numpy as np

from .._data.passage import Passage
from .._data.symbols import END
from .predictor import Predictor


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
