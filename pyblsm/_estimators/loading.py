"""Opens a saved model as the estimator that it was."""

from typing import Any

from .._storage import container, values
from .._storage.arrays import Reader, TooNewError
from .._storage.migrations import migrate
from .._support.files import FilePath
from .._support.limits import TooLargeError
from .._support.messages import Message, message_of
from .base import Estimator, adopt
from .context_classifier import ContextClassifier
from .interaction_classifier import InteractionClassifier
from .nested_model import NestedSequenceModel
from .sequence_model import SequenceModel

_ESTIMATORS: dict[str, type[Estimator]] = {
    kind.__name__: kind
    for kind in (SequenceModel, NestedSequenceModel, ContextClassifier, InteractionClassifier)
}
_SIGNS_OF_DAMAGE = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)


def load(path: FilePath) -> Any:
    """Open a model that ``save`` wrote. Nothing in the file is run as code.

    Raises
    ------
    ValueError
        If the file is not a model, is truncated or damaged, or is from a newer pyblsm.
    """
    model = load_even_unfinished(path)
    if getattr(model, "draws_", None) == 0:
        raise ValueError(
            f"{path} is a checkpoint from before the first draw. "
            "Finish the fit with pyblsm fit --continue."
        )
    return model


def load_even_unfinished(path: FilePath) -> Estimator:
    with open(path, "rb") as file:
        version = container.check(file, path)
        try:
            content, arrays = container.read(file)
            content = migrate(content, version)
            parameters = {name: values.decode(v) for name, v in content["parameters"].items()}
            model = _ESTIMATORS[content["estimator"]](**parameters)
            adopt(model, model._read_fit(content, Reader(arrays)))
        except TooLargeError as error:
            raise TooLargeError(Message("cannot open {}: {}", path, message_of(error))) from None
        except TooNewError as error:
            raise ValueError(f"a part of {path} {error}") from None
        except _SIGNS_OF_DAMAGE as error:
            raise ValueError(
                f"{path} is damaged: it does not describe a model ({type(error).__name__}: "
                f"{error}). Restore it from a copy, or fit the model again."
            ) from error
    return model
