"""What follows each of several sequences, asked all at once."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.sequences import Sequences
from .._data.symbols import MISSING
from .base import fit_of, given
from .sequence_estimator import SequenceEstimator


def question_of_next(
    model: SequenceEstimator, data: Sequences, context: Sequences | None, covariates: Any
) -> tuple[Sequences, dict[str, Any], np.ndarray]:
    """Sequences and keywords to predict with, and the answer's rows for what follows each."""
    keywords = given(context=context, covariates=last_covariates(covariates, data.lengths))
    ends = np.cumsum(data.lengths)
    starts = ends - data.lengths
    if len(ends) == 1:  # as a context, its symbols need no predictions
        whole = Sequences.end_to_end([context, data] if context else [data]).merged()
        keywords["context"] = Sequences(whole.indexed, whole.lengths.sum(keepdims=True))
        starts = ends
    elif not getattr(model, "effects_", model.effects):  # which alone look further back
        starts = np.maximum(starts, ends - model.order - 1)
    # A missing symbol gets a prediction too, so one at the end asks what comes next.
    asked = data.stretches(starts, ends).followed_by(MISSING)
    has_end = fit_of(model).training.classes.has_end
    return asked, keywords, np.cumsum(asked.lengths + has_end) - 1 - has_end


def last_covariates(frame: pd.DataFrame | None, lengths: np.ndarray) -> pd.DataFrame | None:
    """A row for each sequence, for what follows it."""
    if frame is None or len(frame) == len(lengths):
        return frame
    return frame.iloc[np.cumsum(lengths) - 1]
