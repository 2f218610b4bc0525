"""Which model to fit. It is settled before any fit begins, by the softmax model's own checks."""

from typing import Any

from .._data.extras import Extras
from .._softmax.fit import Fit
from .._support.limits import SoftmaxTooLargeError
from .comparing import Folds
from .nested_model import NestedSequenceModel
from .sequence_estimator import SequenceEstimator
from .sequence_model import SequenceModel
from .softmax_estimator import SoftmaxEstimator, start_fit


def start_if_room(model: SoftmaxEstimator, X: Any, y: Any, extras: Extras) -> Fit | None:
    """The fit before its engine's first step, or None if only the nested model has room.

    The size of the tree is known only once it is built, so that work is handed on.
    """
    try:
        return start_fit(model, X, y, extras)
    except SoftmaxTooLargeError:
        return None


def usual_models(
    sequences: Any, extras: Extras, folds: int, **parameters: Any
) -> dict[str, SequenceEstimator]:
    """For `compare`: both models and Markov chains, less a softmax that a fold has no room for."""
    softmax = SequenceModel(prior="adaptive", sampler="ep", **parameters)
    of_chains = {name: value for name, value in parameters.items() if name != "order"}
    others: dict[str, SequenceEstimator] = {
        "nested": NestedSequenceModel(**parameters),
        **{f"markov {n}": NestedSequenceModel(n, effects=(), **of_chains) for n in range(3)},
    }
    dealt = Folds(softmax, sequences, extras, folds)
    for split in dealt.splits:
        data, own_extras = dealt.training(split)
        if start_if_room(dealt.copy_of(softmax), data, None, own_extras) is None:
            return others
    return {"softmax": softmax, **others}
