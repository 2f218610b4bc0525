"""How one running sequence may end, and when."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._data.symbols import END
from .._data.timestamps import read_duration
from .._estimators.sequence_estimator import SequenceEstimator
from .._questions.outlook import read_reach
from .._support.messages import Option, refusal
from .._support.random import RandomState
from . import _canvas

_DRAWS = 4000
_FEWEST_DRAWS = 20  # of an ending that is shown
_SHOWN_SHARE = 0.98  # of the endings. The slowest would squeeze the rest into a corner


def outlook(
    model: SequenceEstimator,
    events: Any,
    reach: Any = None,
    *,
    steps: int | None = None,
    within: Any = None,
    from_start: bool = True,
    covariates: Any = None,
    random_state: RandomState = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot one case's chance of each ending by each time, or by each step if there are no times.

    An ending is the last state before END. The seven likeliest are shown, from 1 in 200 up.

    Parameters
    ----------
    model : fitted SequenceModel or NestedSequenceModel
    events
        One sequence, which is taken as still running.
    reach : list of symbols, optional
        Plot the chance that each of these has come, in place of the endings.
    steps, within, from_start, covariates, random_state
        As in ``simulate``.
    """
    corpus = _canvas.corpus_of(model, "outlook")
    log = corpus.read(events, model.tokens)
    if len(log) != 1:
        raise ValueError(f"got {len(log):,} sequences. Plot one at a time, such as events[0].")
    wanted = [] if reach is None else list(read_reach(reach, corpus.classes))
    if not (wanted or corpus.classes.has_end):
        template = "the model has no END, and so no endings. Pass {}, or fit with {}."
        raise refusal(template, Option("reach", [...]), Option("end", True))
    keywords = {"from_start": from_start, "covariates": covariates, "random_state": random_state}
    futures = model.simulate(events, _DRAWS, steps=steps, within=within, **keywords)
    futures["state"] = futures["state"].astype(object)  # text cannot be compared with END
    if corpus.timing is None:  # END is no step
        futures["time"] = (futures["state"] != END).groupby(futures["draw"]).cumsum()
    if wanted:
        firsts = futures.drop_duplicates(["draw", "state"])
        times = {each: firsts["time"][firsts["state"].isin([each])].to_numpy() for each in wanted}
    else:
        times = _endings(futures, log.data.indexed[-1] if log.lengths[0] else END)

    if within is not None:
        last = read_duration(within, "within", corpus.timing.kind)
    else:
        pooled = np.concatenate([[0], *times.values()])
        last = steps if steps and not corpus.timing else np.quantile(pooled, _SHOWN_SHARE)
    unit, label = _unit(corpus.timing and corpus.timing.kind, last := last or 1)
    ax, lines = _canvas.axes(ax), []
    for colour, found in zip(_canvas.COLOURS, times.values(), strict=False):
        x = np.concatenate([[0], np.sort(found[found <= last]), [last]]) / unit
        chances = np.arange(len(x)).clip(max=len(x) - 2) / _DRAWS
        lines += ax.step(x, chances, where="post", color=colour)
    ax.set(xlim=(0, last / unit), ylim=(0, 1.01), xlabel=label)
    ax.set_ylabel("Chance that it has come" if wanted else "Chance of having ended so")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if corpus.timing is None:
        _canvas.whole_x_ticks(ax)
    if lines:
        labels = _canvas.class_labels([*corpus.classes.symbols, *times])
        _canvas.legend(ax, lines, [labels[each] for each in times][: len(lines)])
    return ax


def _endings(futures: pd.DataFrame, latest: Hashable) -> dict[Hashable, np.ndarray]:
    """The times of each, likeliest first. A future that is only END ends in the `latest` state."""
    states, is_first = futures["state"].tolist(), ~futures["draw"].duplicated().to_numpy()
    times, found = futures["time"].to_numpy(), dict[Hashable, list[float]]()
    for row in np.flatnonzero([state is END for state in states]):
        found.setdefault(latest if is_first[row] else states[row - 1], []).append(times[row])
    ranked = sorted(found.items(), key=lambda pair: -len(pair[1]))
    return {ending: np.array(own) for ending, own in ranked if len(own) >= _FEWEST_DRAWS}


def _unit(kind: str | None, last: float) -> tuple[float, str]:
    """Its size, and the axis's label."""
    if kind in (None, "numbers"):
        return 1, "Time ahead" if kind else "Steps ahead"
    fitting = [name for name, size in _canvas.TIME_UNITS.items() if 3 * size <= last] or ["ns"]
    return _canvas.TIME_UNITS[fitting[-1]], f"Time ahead, in {fitting[-1]}"
