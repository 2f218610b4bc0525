"""Reading large files, against pandas.read_csv. Each figure is from a new process."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyblsm.io import read_sequences

from common import cpu_seconds, in_new_process, peak_memory, print_table

STATES = np.array(["school", "training", "employment", "joblessness", "FE", "HE"])
REPEATS = 3


def wide_table(n_rows: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    states = np.random.default_rng(0).choice(STATES, (n_rows, 72))
    return pd.DataFrame(states, columns=[f"m{month}" for month in range(72)]), {}


def event_log(n_rows: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """In no order, with nearly every time distinct."""
    rng = np.random.default_rng(0)
    log = {
        "case": np.char.add("c", rng.integers(n_rows // 20, size=n_rows).astype(str)),
        "activity": rng.choice(STATES, n_rows),
        "when": np.datetime64("2020-01-01T00:00:00") + rng.integers(10**8, size=n_rows),
    }
    return pd.DataFrame(log), {"id": "case", "time": "when", "state": "activity"}


def write_xes(log: pd.DataFrame, path: Path) -> None:
    events = (
        '<event><string key="concept:name" value="' + log["activity"]
        + '"/><date key="time:timestamp" value="' + log["when"].dt.strftime("%FT%T.000+01:00")
        + '"/></event>\n'
    )  # fmt: skip
    with path.open("w") as file:
        file.write('<?xml version="1.0"?>\n<log>\n')
        for case, trace in events.groupby(log["case"]).agg("".join).items():
            file.write(f'<trace><string key="concept:name" value="{case}"/>\n{trace}</trace>\n')
        file.write("</log>\n")


def measure(reader: Callable[..., Any], path: Path, options: dict[str, Any]) -> tuple[float, float]:
    """Seconds, and the MB by which the peak memory rose."""
    before = peak_memory()
    return cpu_seconds(lambda: reader(path, **options)), (peak_memory() - before) / 1e6


def read_as_objects(path: Path) -> pd.DataFrame:
    """As pandas does without pyarrow."""
    with pd.option_context("mode.string_storage", "python"):
        return pd.read_csv(path)


def rows(path: Path) -> Iterator[list[Any]]:
    for make, full_size in [(wide_table, 100_000), (event_log, 1_000_000)]:
        for n_rows in (full_size // 4, full_size):
            frame, options = make(n_rows)
            frame.to_csv(path, index=False)
            ours, *theirs = (
                np.min([in_new_process(measure, reader, path, given) for _ in range(REPEATS)], 0)
                for reader, given in [
                    (read_sequences, options),
                    (read_as_objects, {}),
                    (pd.read_csv, {}),
                ]
            )
            yield [make.__name__.replace("_", " "), n_rows, *ours, *(ours / theirs).ravel()]


def xes_rows(path: Path) -> Iterator[list[Any]]:
    for n_events in (100_000, 1_000_000):
        write_xes(event_log(n_events)[0], path)
        runs = [in_new_process(measure, read_sequences, path, {}) for _ in range(REPEATS)]
        seconds, megabytes = np.min(runs, 0)
        yield [n_events, seconds, megabytes, 1e6 * seconds / n_events, 1e6 * megabytes / n_events]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = ["File", "Rows", "Seconds", "MB", "Time ÷ pandas'", "Memory ÷ pandas'"]
        print_table(
            "Reading", [*header, "With pyarrow: time", "memory"], rows(Path(folder) / "data.csv")
        )
        header = ["Events", "Seconds", "MB", "µs an event", "Bytes an event"]
        print_table("Reading XES", header, xes_rows(Path(folder) / "log.xes"))
