"""The command that says whether kinds of sequence differ."""

from argparse import Namespace

from .._data.symbols import object_array
from .._estimators import contrasting
from . import inputs, paths, reading
from .output import named, names_for, print_table
from .plotting import check_picture, write_picture


def contrast(arguments: Namespace) -> None:
    if arguments.covariates or arguments.earlier:
        raise ValueError("contrast allows for no covariates. Choose a subgroup with --where.")
    if arguments.output:
        check_picture(arguments.output, *arguments.data)
    # The labels are read as a group is: as they are written, and one for each sequence.
    files, as_group = paths.data_files(arguments.data), {"group": arguments.label}
    labels = inputs.training_events(files, Namespace(**vars(arguments) | as_group), False)[0].groups
    events, extras = inputs.training_events(files, arguments, False)
    table = contrasting.contrast(
        events,
        labels,
        survey_weight=extras.survey_weight,
        end=arguments.end or bool(arguments.ends),
        **reading.given(arguments, "order", "n", "random_state"),
    )
    if arguments.output:
        write_picture(arguments.output, "contrast", table)
    symbols = [symbol for pattern in table["pattern"] for symbol in pattern]
    names = names_for([*symbols, *table["class"]], arguments.style)
    table["pattern"] = object_array([tuple(names.get(s, s) for s in p) for p in table["pattern"]])
    table["class"] = named(table["class"], symbols, arguments.style)
    table["label"] = named(table["label"], (), arguments.style)
    print_table(
        table if arguments.style == "json" else table.drop(columns="pattern"), arguments.style
    )
