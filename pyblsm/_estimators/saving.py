"""A fit and its estimator's parameters, to a file or a pickle, and back from a pickle."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._data.symbols import as_list
from .._storage import container, old_pickles, values
from .._storage.arrays import PickleReader, PickleWriter, Reader, TooNewError, Writer
from .._storage.migrations import migrate
from .._support.files import FilePath


class Fitted(Protocol):
    """All that a fitted estimator knows, whichever model it is."""

    @property
    def training(self) -> Any:
        """Has the ``classes``, and the cases' ``responses``, ``weights`` and ``covariates``."""

    @property
    def notes(self) -> dict[str, Any]:
        """The command line's, saved with the model."""

    @property
    def seed(self) -> int:
        """Of all randomness after the fit, so that no call depends on an earlier one."""

    def attributes(self) -> dict[str, Any]:
        """What the estimator shows."""

    def write(self, writer: Writer) -> dict[str, Any]: ...


def encode_parameters(model: Any) -> dict[str, Any]:
    def encode(value: Any) -> Any:
        listed = np.iterable(value) and not isinstance(value, str | tuple)
        return values.encode(as_list(value) if listed else value)

    return {name: encode(value) for name, value in model.get_params(deep=False).items()}


def save(model: Any, fit: Fitted, path: FilePath) -> None:
    writer = Writer()
    content = fit.write(writer)
    # A user's subclass is saved as the estimator that it extends.
    own = next(kind for kind in type(model).mro() if kind.__module__.startswith("pyblsm."))
    heading = {"estimator": own.__name__, "parameters": encode_parameters(model)}
    container.write(path, heading | content, writer.arrays)


def pickled(fit: Fitted) -> tuple[int, dict[str, Any], list[np.ndarray]]:
    """A pickle holds what a file does, so it names no private class and shares the migrations."""
    writer = PickleWriter()
    return container.VERSION, fit.write(writer), writer.arrays


def unpickle(state: dict[str, Any], read: Callable[[dict[str, Any], Reader], Any]) -> Any:
    """Take the fit out of an estimator's pickled attributes, if it has one."""
    if "_posterior" in state:
        writer = PickleWriter()
        state["_pickled_fit"] = 1, old_pickles.describe(state, writer), writer.arrays
    if "_pickled_fit" not in state:
        return None
    version, content, arrays = state.pop("_pickled_fit")
    try:
        return read(migrate(content, version), PickleReader(arrays))
    except TooNewError as error:
        raise ValueError(f"this pickled model {error}") from None


def default_parameters(estimator: type) -> dict[str, Any]:
    """An older pickle lacks the parameters that were added since."""
    parameters = inspect.signature(estimator).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}
