"""The six event logs with times. docs/benchmarks.md names their sources."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyblsm import Events

from common import data_file

NAMES = ["sepsis", "billing", "fines", "helpdesk", "bpi_12_w", "taxi"]


class EventLog(NamedTuple):
    table: pd.DataFrame  # id, state and time. The training rows come first
    n_train: int
    train: Events
    test: Events

    @property
    def settings(self) -> dict[str, object]:
        return {"alphabet": sorted(set(self.table["state"])), "random_state": 0}


def present(names: list[str] = NAMES) -> list[str]:
    return [name for name in names if data_file(f"logs/{name}.csv.gz")]


def as_events(table: pd.DataFrame) -> Events:
    """Each case's rows are together, and in order."""
    starts = np.flatnonzero(table["id"] != table["id"].shift())
    states, times = (np.split(table[name].to_numpy(), starts[1:]) for name in ("state", "time"))
    return Events(states, times, ids=table["id"].iloc[starts].tolist())


def load(name: str) -> EventLog:
    table = pd.read_csv(data_file(f"logs/{name}.csv.gz"), dtype=str, keep_default_na=False)
    table["time"] = table["time"].astype(float) if name == "taxi" else pd.to_datetime(table["time"])
    train, test = (table[table["part"] == part] for part in ("train", "test"))
    whole = pd.concat([train, test], ignore_index=True)
    return EventLog(whole, len(train), as_events(train), as_events(test))


def untimed(events: Events) -> Events:
    return Events(events.sequences, ids=events.ids)


def waits_of(events: Events) -> np.ndarray:
    """By event, in seconds or the numbers' own unit. A sequence's first has NaN."""
    waits = pd.concat([pd.Series(each).diff() for each in events.times])
    return (waits.dt.total_seconds() if waits.dtype.kind == "m" else waits).to_numpy()
