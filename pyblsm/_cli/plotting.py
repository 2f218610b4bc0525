"""The command that writes a picture."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._data.events import Events
from .._data.symbols import brief
from .._estimators.base import fit_of
from .._estimators.classifier import Classifier
from .._estimators.interaction_classifier import InteractionClassifier
from .._estimators.loading import load
from .._support.files import replacing
from . import inputs, paths, reading
from .commands import PLOTS
from .output import sequence_columns
from .symbols import own_symbols, typed_covariates, typed_prefix, typed_reach, typed_symbols


def check_picture(output: str, *read: Any) -> None:
    paths.check_output(output, *read)
    if not Path(output).suffix:  # Matplotlib would add one, and write another file
        raise ValueError(f"{output} names no kind of picture. Add .png, .pdf or .svg.")


def write_picture(output: str, kind: str, *subjects: Any, **options: Any) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from .. import plots

    figure = getattr(plots, kind)(*subjects, **options).figure
    try:
        with replacing(output) as file:
            figure.savefig(file, format=Path(output).suffix[1:], dpi=150)
    finally:
        pyplot.close(figure)


def plot(arguments: Namespace) -> None:
    check_picture(arguments.output, arguments.model, arguments.data, arguments.context)
    kind = arguments.kind
    options = reading.given(arguments, *set().union(*PLOTS.values()))
    for name in options.keys() - PLOTS[kind]:
        flag = {"data": "FILE", "n": "-n", "response": "--class"}.get(name, reading.flag(name))
        raise ValueError(f"the {kind} plot takes no {flag}. Leave it out.")
    if "data" in options and "prefix" in options:
        raise ValueError("--prefix stands in for a file. Leave out one of them.")
    if "data" in PLOTS[kind] and options.pop("data", None) is None and kind != "forecast":
        second = "a second model" if kind == "compare_medians" else "a file of data"
        raise ValueError(f"the {kind} plot needs {second} after the model.")

    if "sequence" in options and arguments.data is None:
        raise ValueError("--sequence chooses from a file. Name one after the model.")

    subjects: list[Any]
    if kind == "compression":
        files = paths.data_files([arguments.model])
        subjects = [inputs.training_events(files, arguments, timed=False)[0]]
    else:
        subjects = [model := load(arguments.model)]
        if kind == "compare_medians":
            subjects.append(load(arguments.data))
            options["names"] = Path(arguments.model).name, Path(arguments.data).name
        elif kind == "forecast" and arguments.data is None:
            subjects.append([typed_prefix(options.pop("prefix", None), model)])
            options |= {
                "covariates": typed_covariates(arguments.covariates, model),
                "from_start": not arguments.fragment,
            }
        elif "data" in PLOTS[kind]:
            arguments.data = [arguments.data]
            data, keywords = inputs.model_data(arguments, model, observed=kind == "calibration")
            if kind in ("forecast", "outlook") and not isinstance(model, Classifier):
                if keywords.pop("context") is not None:
                    raise ValueError(f"the {kind} plot takes no --context. Put it in the file.")
                data = [_one_sequence(data[0], options.pop("sequence", None))]
            subjects, options = subjects + data, options | keywords
        if "reach" in options:
            options["reach"] = typed_reach(options["reach"], model)
        if "pattern" in options:
            options["pattern"] = _pattern(options["pattern"], model)
        if "response" in options:
            classes = fit_of(model).training.classes
            (options["response"],) = own_symbols([options["response"]], classes)
    write_picture(arguments.output, kind, *subjects, **options)


def _one_sequence(events: Events, wanted: str | None) -> Events:
    """By its id as it is printed, or by its number if the file has no ids."""
    columns = sequence_columns(events.ids, np.arange(len(events)))
    names = list(map(str, columns.get("id", columns["sequence"])))
    if wanted is None and len(events) == 1:
        return events
    if wanted not in names:
        raise ValueError(f"the plot is of one sequence. Choose --sequence from {brief(names)}.")
    return events[names.index(wanted)]


def _pattern(text: str, model: Any) -> list[Any]:
    if not isinstance(model, Classifier):
        return typed_symbols(text, model)
    items = [item.strip() for item in text.split(",")]
    if isinstance(model, InteractionClassifier):
        return [tuple(item.split("=", 1)) for item in items]
    return items
