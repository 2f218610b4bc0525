"""Opens a saved model as the estimator that it was."""

from typing import Any

from .._storage import model as storage
from .._storage.container import FilePath
from .base import Estimator
from .context_classifier import ContextClassifier
from .interaction_classifier import InteractionClassifier
from .sequence_model import SequenceModel

ESTIMATORS: list[type[Estimator]] = [SequenceModel, ContextClassifier, InteractionClassifier]


def load(path: FilePath) -> Any:
    """Open a model that ``save`` wrote. Nothing in the file is run as code.

    Raises
    ------
    ValueError
        If the file is not a model, is truncated or damaged, or is from a newer pyblsm.
    """
    model = storage.load(path, ESTIMATORS)
    if model._fitted.run.n_draws == 0:
        raise ValueError(
            f"{path} is a checkpoint from before the first draw. "
            "Finish the fit with pyblsm fit --continue."
        )
    return model
