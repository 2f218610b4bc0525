"""The command that compares models on a file."""

from argparse import Namespace

from .._estimators import comparing
from .._estimators.nested_model import NestedSequenceModel
from .._estimators.sequence_model import SequenceModel
from .._support.limits import SoftmaxTooLargeError
from . import inputs, messages, paths, reading
from .output import print_table


def compare(arguments: Namespace) -> None:
    sequences, extras = inputs.training_sequences(paths.data_files(arguments.data), arguments)
    shared = reading.given(arguments, "alphabet", "end", "min_count", "n_jobs", "random_state")
    order = reading.given(arguments, "order")
    models = {
        "softmax": SequenceModel(**order, prior="adaptive", sampler="ep", **shared),
        "nested": NestedSequenceModel(**order, **shared),
        **{f"markov {n}": NestedSequenceModel(n, effects=(), **shared) for n in range(3)},
    }
    settings = extras._asdict()
    try:
        table = comparing.compare(models, sequences, folds=arguments.folds, **settings)
    except SoftmaxTooLargeError:
        messages.tell("the softmax model would be too large, so it is left out.")
        del models["softmax"]
        table = comparing.compare(models, sequences, folds=arguments.folds, **settings)
    print_table(table.reset_index(), arguments.style)
