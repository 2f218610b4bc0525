"""The probabilities of symbols several steps ahead."""

import numpy as np

from .._data.symbols import FIRST_CODE
from .._engines.posterior import Predictor
from .._training.sequences import SequenceTraining
from .._training.terms import Inputs
from .paths import Paths, most_paths


def forecast(
    training: SequenceTraining,
    predictor: Predictor,
    first: Inputs,
    steps: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """`first` is from `inputs_after`."""
    n_classes = len(training.classes)
    n_open, limits = n_classes - training.has_end, np.array([most_paths(n_classes)])
    paths, result, going = (
        Paths.start(training, first, np.arange(1)),
        np.empty((steps, n_classes)),
        1.0,
    )
    for step in range(steps):
        values = [each[step].repeat(len(paths.run)) for each in first.values]
        joint = paths.weight[:, None] * paths.predict(training, predictor, values)
        result[step] = going * joint.sum(axis=0) / joint.sum()
        if training.has_end:
            going = result[step, :-1].sum()
            result[step, -1] = 1 - going
        source, symbol = np.divmod(np.arange(len(joint) * n_open), n_open)
        codes = (FIRST_CODE + symbol).astype(np.int32)
        paths = paths.step(source, codes, joint[:, :n_open].ravel(), limits, rng.random())[0]
    return result
