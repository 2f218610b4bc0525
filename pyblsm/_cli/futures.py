"""The commands that say how running sequences will go on."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.events import Events, as_events
from .._data.symbols import object_array
from .._estimators.sequence_estimator import SequenceEstimator
from .output import labelled, named, names_for, print_table, sequence_columns
from .predictions import load_sequence_model, read_log
from .symbols import typed_reach


def outlook(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    reach = typed_reach(arguments.reach or [], model)
    events, ids, keywords = _running(arguments, model)
    table = model.outlook(events, reach, quantiles=arguments.quantiles, **keywords)
    names = names_for(model.classes_.tolist(), arguments.style)
    chances = [f"p({names.get(each, labelled(each))})" for each in reach]
    table.columns = pd.Index([*chances, *table.columns[len(reach) :]])
    _print(table.reset_index(), ids, arguments.style)


def simulate(arguments: Namespace) -> None:
    model = load_sequence_model(arguments)
    events, ids, keywords = _running(arguments, model)
    table = model.simulate(events, arguments.n, **keywords)
    table["draw"] += 1  # as all that is counted here
    table["state"] = named(table["state"], model.classes_.tolist(), arguments.style)
    _print(table, ids, arguments.style)


def _running(
    arguments: Namespace, model: SequenceEstimator
) -> tuple[Events, list[Any], dict[str, Any]]:
    """Those not known to have ended, named by their numbers; all the ids; and the keywords."""
    log, keywords = read_log(arguments, model)
    events = as_events(replace(log, ids=object_array(list(range(1, len(log) + 1)))))
    if log.ended is not None and not len(events := events[~log.ended]):
        raise ValueError(
            "every sequence has ended. Pass --as-of for the log as it stood, or --ends '' --idle "
            "'' to take them all as running."
        )
    horizon = {"steps": arguments.steps, "within": arguments.within}
    keywords = horizon | {"from_start": keywords["from_start"], "random_state": arguments.seed}
    return events, log.names.tolist(), keywords


def _print(table: pd.DataFrame, ids: list[Any], style: str | None) -> None:
    names = pd.DataFrame(sequence_columns(ids, np.asarray(table.pop("id"), int) - 1))
    print_table(pd.concat([names, table], axis=1), style)
