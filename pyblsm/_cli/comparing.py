"""The command that compares models on a file."""

from argparse import Namespace

from .._estimators import comparing
from .._estimators.choosing import usual_models
from . import inputs, messages, paths, reading
from .output import print_table


def compare(arguments: Namespace) -> None:
    sequences, extras = inputs.training_sequences(paths.data_files(arguments.data), arguments)
    names = "order", "alphabet", "end", "min_count", "n_jobs", "random_state"
    models = usual_models(sequences, extras, arguments.folds, **reading.given(arguments, *names))
    if "softmax" not in models:
        messages.tell("the softmax model would be too large, so it is left out.")
    table = comparing.compare(models, sequences, folds=arguments.folds, **extras._asdict())
    print_table(table.reset_index(), arguments.style)
