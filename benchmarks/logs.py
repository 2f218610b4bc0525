"""The six event logs with times. docs/benchmarks.md names their sources."""

from collections.abc import Callable
from typing import Any, NamedTuple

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

    @property
    def seconds(self) -> pd.Series:
        """Or the numbers' own unit."""
        times = self.table["time"]
        return times if times.dtype.kind == "f" else (times - pd.Timestamp(0)).dt.total_seconds()

    @property
    def waits(self) -> np.ndarray:
        return self.seconds.groupby(self.table["id"]).diff().to_numpy()

    @property
    def unit(self) -> float:
        """The first decile of the positive waits in training."""
        waits = self.waits[: self.n_train]
        return float(np.quantile(waits[waits > 0], 0.1))

    def features(self, after: bool) -> pd.DataFrame:
        """What the rivals know before each event, or after it. The last symbol comes first."""
        ids, seconds, lag = self.table["id"], self.seconds, 0 if after else 1
        codes = pd.Series(pd.factorize(self.table["state"])[0]).groupby(ids)
        sizes = pd.Series(np.log1p(self.waits / self.unit))
        known = {f"symbol {n}": codes.shift(n, fill_value=-1) + 1 for n in range(5)}
        known |= {f"wait {n}": sizes.groupby(ids).shift(n) for n in range(3)}
        known |= {
            f"mean {n}": sizes.groupby(ids).ewm(halflife=n).mean().droplevel(0) for n in (2, 16)
        }
        known |= {
            "age": seconds - seconds.groupby(ids).transform("first"),
            "step": codes.cumcount(),
        }
        if self.table["time"].dtype.kind == "M":
            known |= {"hour": seconds % 86400, "week": seconds % (7 * 86400)}
        return pd.DataFrame(known).sort_index().groupby(ids).shift(lag)

    def boosted(
        self, X: pd.DataFrame, y: np.ndarray, train: Any, test: Any, quantile: float | None = None
    ) -> np.ndarray:
        """LightGBM's quantile, or else its chance. An eighth of the training cases stop it."""
        import lightgbm

        held = pd.factorize(self.table["id"])[0] % 8 == 7
        fitted, stopping = (
            lightgbm.Dataset(X[rows].to_numpy(), y[rows], categorical_feature=list(range(5)))
            for rows in (train & ~held, train & held)
        )
        aim = {"objective": "quantile", "alpha": quantile} if quantile else {"objective": "binary"}
        stop = lightgbm.early_stopping(10, verbose=False)
        model = lightgbm.train(aim | {"verbose": -1}, fitted, 300, [stopping], callbacks=[stop])
        return model.predict(X[test].to_numpy())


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


def after_each_symbol(
    X: pd.DataFrame, y: np.ndarray, train: Any, test: Any, statistic: Callable[[pd.Series], Any]
) -> np.ndarray:
    """The plain rival: a statistic of the training events that have the same last symbol."""
    last, known = X.iloc[:, 0], pd.Series(y)[train]
    found = {symbol: statistic(own) for symbol, own in known.groupby(last)}
    return np.array([found.get(symbol, statistic(known)) for symbol in last[test]])
