"""How running sequences will go on: their simulated futures, and what those add up to."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.corpus import Corpus
from .._data.labels import unmistakable
from .._data.log import Log
from .._data.symbols import OTHER, Alphabet, as_list, brief
from .._data.timestamps import read_duration
from .._support.limits import MAX_CASES, check_fits_machine
from .._support.messages import Kind, Message, Name, Option, refusal
from .._support.parameters import check_integer, check_quantiles
from .futures import EndlessError, Futures, Horizon, Outset, draw_futures
from .predictor import Predictor

FEWEST_DRAWS, MOST_DRAWS = 384, 8192  # for each sequence
ALL_DRAWS = 2**18  # for all of them, if those bounds allow
_EVENTS_AT_ONCE = 2**22
_FEWEST_STEPS, _FEWEST_TIMED_STEPS = 1000, 20_000  # after which a future counts as endless
_ENDLESS_SHARE = 0.01  # of a sequence's futures, up to which they are only cut short


class Question(NamedTuple):
    predictor: Predictor
    log: Log
    outset: Outset
    steps: int
    within: float
    is_bounded: bool  # whether the steps are the user's

    @classmethod
    def of(
        cls,
        predictor: Predictor,
        corpus: Corpus,
        log: Log,
        from_start: bool,
        steps: Any,
        within: Any,
    ) -> "Question":
        if steps is None and within is None and not corpus.classes.has_end:
            template = (
                "the model has no END, so a future would never end. Pass {}{}, or fit with {}."
            )
            or_time = Message(" or {}", Option("within")) if corpus.timing else ""
            raise refusal(template, Option("steps"), or_time, Option("end", True))
        fewest = _FEWEST_STEPS if within is None else _FEWEST_TIMED_STEPS
        most = min(max(fewest, 10 * int(corpus.lengths.max())), MAX_CASES)
        most = most if steps is None else check_integer("steps", steps, 1, MAX_CASES)
        values, asked = corpus.values_after(log), log.asking_next()
        cases = corpus.passage(asked, corpus.context(None, None), from_start, with_values=False)
        outset = Outset(cases, asked.ends - 1, values, log.silences(), log.shows_endings)
        return cls(predictor, log, outset, most, _read_within(within, corpus), steps is not None)

    def futures(self, n_draws: int, rng: np.random.Generator) -> Iterator[Futures]:
        """For some of the sequences at a time."""
        horizon = Horizon(
            n_draws, self.steps, self.within, 1 if self.is_bounded else _ENDLESS_SHARE
        )
        usual_steps = self.steps if self.is_bounded and not self.predictor.classes.has_end else 32
        check_fits_machine(40 * n_draws * usual_steps, "the futures", "Ask for fewer steps.")
        width = 1 if self.predictor.simulator else len(self.predictor.classes)
        size = _EVENTS_AT_ONCE // (n_draws * max(usual_steps, width)) + 1
        for first in range(0, len(self.log), size):
            outset = self.outset.take(slice(first, first + size))
            try:
                yield draw_futures(self.predictor, outset, horizon, rng)
            except EndlessError as error:
                template = "the futures of {} go on for over {:,} steps, and may not end. Pass {}."
                name = self.log.name(first + error.args[0])
                raise refusal(template, name, self.steps, Option("steps")) from None

    def have_ended(self, futures: Futures) -> np.ndarray:
        return _last(futures, futures.classes, -1) == self.predictor.classes.end


def _last(futures: Futures, by_event: np.ndarray, otherwise: float) -> np.ndarray:
    ends = np.cumsum(futures.lengths).reshape(futures.lengths.shape)
    return np.append(by_event, otherwise)[np.where(futures.lengths > 0, ends - 1, -1)]


def outlook(
    question: Question, reach: Any, quantiles: Any, rng: np.random.Generator
) -> pd.DataFrame:
    classes, levels = question.predictor.classes, check_quantiles(quantiles)
    wanted, n = read_reach(reach, classes), len(question.log)
    n_draws = int(np.clip(2 ** int(np.log2(ALL_DRAWS / max(n, 1))), FEWEST_DRAWS, MOST_DRAWS))
    names = [f"p({unmistakable(symbol, classes)})" for symbol in wanted]
    has_times = question.outset.cases.timing is not None
    names += [f"{kind}_{100 * q:g}" for kind in ["steps", "time"][: 1 + has_times] for q in levels]
    blocks = [np.zeros((0, len(names)))]
    for futures in question.futures(n_draws, rng):
        lengths, have_ended = futures.lengths, question.have_ended(futures)
        future, columns = np.arange(lengths.size).repeat(lengths.ravel()), []
        for number in wanted.values():
            counts = np.bincount(future[futures.classes == number], minlength=lengths.size)
            columns.append((counts > 0).reshape(lengths.shape).mean(axis=1))
        amounts = [lengths - have_ended]
        if futures.times is not None:
            is_over = have_ended | (lengths == question.steps)
            amounts.append(np.where(is_over, _last(futures, futures.times, 0), question.within))
        columns += [
            row for each in amounts for row in np.quantile(each, levels, 1, method="inverted_cdf")
        ]
        blocks.append(np.column_stack([np.zeros((len(lengths), 0)), *columns]))
    table = pd.DataFrame(np.vstack(blocks), question.log.index(), names)
    return table.astype({name: int for name in names if name.startswith("steps_")})


def simulate(question: Question, n: Any, rng: np.random.Generator) -> pd.DataFrame:
    n_draws = check_integer("n", n, 1, 10**8)
    empty = Futures(np.zeros((0, n_draws), int), np.zeros(0, int), np.zeros(0))
    parts = [empty, *question.futures(n_draws, rng)]
    lengths = np.concatenate([each.lengths for each in parts]).ravel()
    sequence, draw = np.divmod(np.arange(len(lengths)).repeat(lengths), n_draws)
    symbols = question.predictor.classes.to_array()
    columns = {
        "id": question.log.index()[sequence],
        "draw": draw,
        "state": pd.Series(symbols[np.concatenate([p.classes for p in parts])], dtype=object),
    }
    if question.outset.cases.timing:
        columns["time"] = np.concatenate([each.times for each in parts if each.times is not None])
    return pd.DataFrame(columns)


def read_reach(reach: Any, classes: Alphabet) -> dict[Hashable, int]:
    """Each symbol's class number."""
    is_one = not pd.api.types.is_list_like(reach) or (isinstance(reach, tuple) and reach in classes)
    symbols = [reach] if is_one else as_list(reach)
    numbers = {symbol: number for number, symbol in enumerate(classes.symbols)}
    for symbol in symbols:
        if not isinstance(symbol, Hashable) or symbol not in numbers:
            pooled = f" Rare ones count as pyblsm.{OTHER}." * classes.has_other
            template = "{} has {!r}, which is not one of the model's symbols ({}).{}"
            raise refusal(template, Name("reach"), symbol, brief(classes.symbols), pooled)
    return {classes.symbols[numbers[symbol]]: numbers[symbol] for symbol in symbols}


def _read_within(within: Any, corpus: Corpus) -> float:
    if within is None:
        return np.inf
    if corpus.timing is None:
        template = "{} is a time, so it needs {} fitted with times. Pass {} instead."
        raise refusal(template, Name("within"), Kind("nested"), Option("steps"))
    return read_duration(within, "within", corpus.timing.kind)
