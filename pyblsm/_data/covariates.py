"""Reads a DataFrame of covariates into numbers and levels."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from .._support.limits import MAX_FEATURES
from .._support.messages import Message, Name, Option, refusal
from .._support.warnings import warn
from .columns import as_frame
from .knots import find_knots
from .sequences import positions_in
from .symbols import FIRST_CODE, MISSING, UNSEEN_CODE, Alphabet, Indexed, brief, index_symbols
from .weights import check_aligned

_MIN_ID_VALUES = 10  # fewer sequences may well each have a level of their own
_ROUNDING = 1e-13  # numbers that differ by less than this share are one number
_NAME = Name("covariates")
_FOR_SCORERS = (
    " scikit-learn's named scorers, such as 'neg_log_loss', cannot: leave scoring out, or pass a "
    "function that calls evaluate."
)


@dataclass(frozen=True)
class Covariate:
    name: Hashable
    levels: Alphabet | None  # unless it is numeric
    values: np.ndarray  # by case: a number or NaN, or else a level's number or a negative one
    knots: tuple[
        float, ...
    ] = ()  # of a number. With none, as in older files, it is an endless line


@dataclass(frozen=True)
class CovariateFrame:
    """A user's frame, and which of its rows each case has."""

    frame: pd.DataFrame
    rows: np.ndarray
    sequences: np.ndarray  # of the cases; a table's rows each count as one
    following: np.ndarray  # by sequence: the row of a case after its last, or -1 if it has none
    is_by_sequence: bool
    earlier: tuple[Hashable, ...] = ()  # columns in which a case has what describes the one before

    @classmethod
    def of(cls, given: Any, data: Any, lengths: np.ndarray, unit: str) -> "CovariateFrame | None":
        """`given` has a row for each sequence of these lengths, or for each symbol."""
        if given is None:
            return None
        frame = given.to_frame() if isinstance(given, pd.Series) else given
        if not hasattr(frame, "columns"):
            template = "{} must be a DataFrame; got {}. Wrap it in pandas.DataFrame."
            raise TypeError(Message(template, _NAME, type(given).__name__))
        frame = as_frame(frame)
        check_aligned(frame, data, "covariates")
        if len(repeated := frame.columns[frame.columns.duplicated()]):
            raise ValueError(f"several covariates are named {repeated[0]!r}. Rename them.")
        sequences = np.repeat(np.arange(len(lengths)), lengths)
        if len(frame) not in (len(lengths), len(sequences)):
            n_cases = len(sequences)
            or_symbol = "" if len(lengths) == n_cases else f", or each of the {n_cases:,} symbols"
            template = "{} has {:,} rows. Pass one for each of the {:,} {}s{}."
            raise refusal(template, _NAME, len(frame), len(lengths), unit, or_symbol)
        if len(frame) == len(lengths):
            return cls(frame, sequences, sequences, np.arange(len(lengths)), True)
        lasts = np.where(lengths > 0, np.cumsum(lengths) - 1, -1)
        return cls(frame, np.arange(len(frame)), sequences, lasts, False)

    @classmethod
    def with_earlier(
        cls, others: "CovariateFrame | None", own: pd.DataFrame, lengths: np.ndarray
    ) -> "CovariateFrame":
        """`own` has a row for each event, which becomes known to the case after it."""
        n, ends = len(own), np.cumsum(lengths)
        before = np.arange(n) - 1
        before[(ends - lengths)[lengths > 0]] = -1
        before = np.append(before, np.where(lengths > 0, ends - 1, -1))
        parts = [(own, before)]
        if others:
            parts.insert(0, (others.frame, np.append(others.rows, others.following)))
        taken = [a.reset_index(drop=True).reindex(rows).reset_index(drop=True) for a, rows in parts]
        numbers = np.arange(len(lengths))
        frame, sequences = pd.concat(taken, axis=1), numbers.repeat(lengths)
        return cls(frame, np.arange(n), sequences, n + numbers, False, tuple(own.columns))

    def as_given(self) -> pd.DataFrame:
        rows = self.following if self.is_by_sequence else self.rows
        return self.frame.iloc[rows].reset_index(drop=True)

    def extended(self, lengths: np.ndarray, where: np.ndarray) -> "CovariateFrame":
        """With one more case after each of those sequences."""
        if (self.following[where] < 0).any():
            raise refusal("an empty sequence has no row of {}. Leave it out.", _NAME)
        rows = np.insert(self.rows, np.cumsum(lengths)[where], self.following[where])
        return replace(self, rows=rows, sequences=np.arange(len(lengths)).repeat(lengths + where))

    def stretches(
        self, sequences: np.ndarray, starts: np.ndarray, ends: np.ndarray, is_whole: np.ndarray
    ) -> "CovariateFrame":
        """As in `Log`. What follows one that stops early is only as far known as it was then."""
        frame, following = self.frame, self.following[sequences]
        is_cut = ~is_whole & (ends > starts)
        following[is_cut] = self.rows[ends[is_cut] - 1]
        if self.earlier and is_cut.any():
            added, later = (frame.iloc[self.rows[ends[is_cut] - n]] for n in (1, 0))
            added = added.reset_index(drop=True)
            added[list(self.earlier)] = later[list(self.earlier)].reset_index(drop=True)
            following[is_cut] = len(frame) + np.arange(len(added))
            frame = pd.concat([frame, added], ignore_index=True)
        rows, numbers = self.rows[positions_in(starts, ends)], np.arange(len(sequences))
        taken = replace(self, frame=frame, rows=rows, sequences=numbers.repeat(ends - starts))
        return replace(taken, following=following).used(following[following >= 0])

    def used(self, others: Any = ()) -> "CovariateFrame":
        """With only the rows that its cases have, and these others."""
        kept = np.union1d(self.rows, others).astype(np.intp)
        number = np.full(len(self.frame) + 1, -1)
        number[kept] = np.arange(len(kept))
        frame = self.frame.iloc[kept].reset_index(drop=True)
        return replace(self, frame=frame, rows=number[self.rows], following=number[self.following])

    def __getitem__(self, cases: np.ndarray) -> "CovariateFrame":
        return replace(self, rows=self.rows[cases], sequences=self.sequences[cases])

    def learn(self, weights: np.ndarray | None) -> tuple[Covariate, ...]:
        covariates = tuple(self._learn(name, cells, weights) for name, cells in self.frame.items())
        check_levels(covariates)
        for each in covariates:
            known = each.values[each.values >= 0 if each.levels else ~np.isnan(each.values)]
            if 0 < len(known) < len(each.values) and known.min() == known.max():
                value = each.levels.symbols[0] if each.levels else float(known[0])
                warn(
                    f"covariate {each.name!r} is {value!r} or missing, so it does not vary and has "
                    "no effect. If a blank means no, fill the blanks in with another value."
                )
        return covariates

    def like(self, earlier: Sequence[Covariate]) -> tuple[Covariate, ...]:
        """Those, with these cases' values and any new levels. `match` must have passed."""
        found = []
        for each in earlier:
            cells, levels = self.frame[each.name], each.levels
            if levels is None:
                found.append(
                    replace(each, values=cast(np.ndarray, _read(each.name, cells))[self.rows])
                )
                continue
            indexed = index_symbols(cells).take(self.rows)
            indexed = replace(indexed, symbols=[as_level(s, levels) for s in indexed.symbols])
            levels = levels.extended(indexed.symbols)
            found.append(Covariate(each.name, levels, levels.encode(indexed) - FIRST_CODE))
        return tuple(found)

    def _learn(self, name: Hashable, cells: pd.Series, weights: np.ndarray | None) -> Covariate:
        read = _read(name, cells)
        if isinstance(read, np.ndarray):
            values = read[self.rows]
            known = values[~np.isnan(values)]
            if len(known) and np.ptp(known) < _ROUNDING * abs(known[0]):
                values = 0 * values + known[0]
            return Covariate(name, None, values, find_knots(values, weights))
        indexed = read.take(self.rows)
        found = set(indexed.symbols)
        levels = Alphabet(each for each in Alphabet.of(indexed).symbols if each in found)
        values = levels.encode(indexed) - FIRST_CODE
        varies = (np.diff(values)[np.diff(self.sequences) == 0] != 0).any()
        n_units = len(values) if varies else len(np.unique(self.sequences))
        if len(levels) >= max(0.9 * n_units, _MIN_ID_VALUES):
            template = (
                "covariate {!r} has {:,} different values in {:,}, so it looks like an id, which "
                "says nothing about new data. Leave it out of {}, or make it numeric if it is a "
                "measurement."
            )
            raise refusal(template, name, len(levels), n_units, _NAME)
        return Covariate(name, levels, values)


def check_levels(covariates: Sequence[Covariate]) -> None:
    """A number counts as one level, whatever columns a model makes of it."""
    sizes = {each.name: 1 if each.levels is None else len(each.levels) for each in covariates}
    if (total := sum(sizes.values())) > MAX_FEATURES:
        name = max(sizes, key=sizes.__getitem__)
        template = (
            "the {} have {:,} levels in all, {:,} of them in {!r}, and the limit is {:,}. A "
            "numeric column counts as one. Merge rare levels, or leave columns out."
        )
        raise refusal(template, _NAME, total, sizes[name], name, MAX_FEATURES)


def is_new_level(values: np.ndarray) -> np.ndarray:
    return values == UNSEEN_CODE - FIRST_CODE


def match(given: CovariateFrame | None, fitted: Sequence[Covariate]) -> list[np.ndarray]:
    """New cases' values of the covariates that a model was fitted with."""
    given = given.used() if given and given.earlier else given
    names, wanted = [] if given is None else list(given.frame.columns), [c.name for c in fitted]
    if absent := [name for name in wanted if name not in names]:
        template = (
            "the model was fitted with covariates, and these are absent: {}. Pass them in {}."
        )
        raise refusal(
            template + _FOR_SCORERS * (given is None), brief(absent), Option("covariates")
        )
    if extra := [name for name in names if name not in wanted]:
        template = "the model was not fitted with the extra covariates {}. Leave them out of {}."
        raise refusal(template, brief(extra), _NAME)
    if names != wanted:
        raise ValueError(
            f"the covariates are in another order than in fit. Reorder them: {brief(wanted)}."
        )
    return [] if given is None else [_match(given.frame[c.name], c)[given.rows] for c in fitted]


def _match(cells: pd.Series, fitted: Covariate) -> np.ndarray:
    if fitted.levels is None:
        if isinstance(numbers := _read(fitted.name, cells), np.ndarray):
            return _without_wild_values(numbers, fitted)
        kinds = "numeric", "levels"
    else:
        indexed = index_symbols(cells)
        indexed = replace(indexed, symbols=[as_level(s, fitted.levels) for s in indexed.symbols])
        new, old = (
            {isinstance(each, str) for each in symbols if each is not MISSING}
            for symbols in (indexed.symbols, fitted.levels.symbols)
        )
        if new <= old or not old:
            _warn_of_new_levels(indexed.symbols, fitted.name, fitted.levels)
            return fitted.levels.encode(indexed) - FIRST_CODE
        kinds = f"the levels {brief(fitted.levels.symbols)}", brief(indexed.symbols)
    raise ValueError(
        f"covariate {fitted.name!r} was {kinds[0]} in fit, but is now {kinds[1]}. Convert it."
    )


def as_level(value: Hashable, levels: Alphabet) -> Hashable:
    """True is the same level however it is written: as a boolean, or as TRUE in a file."""
    if value in levels or str(value).lower() not in ("true", "false"):
        return value
    return next((s for s in levels.symbols if str(s).lower() == str(value).lower()), value)


def _without_wild_values(numbers: np.ndarray, fitted: Covariate) -> np.ndarray:
    """A covariate with more knots had far values in training too, and has learnt from them."""
    if len(fitted.knots) != 2:
        return numbers
    low, high = fitted.knots
    if (is_wild := np.abs(numbers - numbers.clip(low, high)) > high - low).any():
        warn(
            f"covariate {fitted.name!r} has values far beyond any in training, such as "
            f"{numbers[is_wild][0]:g}, so they count as missing. Check its units. If they are "
            "right, fit on data that has such values."
        )
    return np.where(is_wild, np.nan, numbers)


def _warn_of_new_levels(symbols: list[Hashable], name: Hashable, levels: Alphabet) -> None:
    if new := [symbol for symbol in symbols if symbol not in levels]:
        folded = {str(symbol).strip().casefold() for symbol in new}
        alike = [level for level in levels.symbols if str(level).strip().casefold() in folded]
        warn(
            f"covariate {name!r} has levels that training lacks ({brief(new)}), so their effects "
            f"are unknown. Check their spelling against {brief(alike or levels.symbols)}."
        )


def _read(name: Hashable, cells: pd.Series) -> np.ndarray | Indexed:
    if cells.dtype.kind in "mMc":
        raise ValueError(
            f"covariate {name!r} is of type {cells.dtype}. Convert it to real numbers, such as "
            "years, or to levels, such as the weekday."
        )
    if cells.dtype.kind in "iuf":
        numbers = cells.to_numpy(float, na_value=np.nan)
    else:
        indexed = index_symbols(cells)
        present = [each for each in indexed.symbols if each is not MISSING]
        others = [s for s in present if isinstance(s, bool) or not isinstance(s, Real | Decimal)]
        if (indexed.declared is not None and present) or 0 < len(others) == len(present):
            return indexed
        if others:
            raise ValueError(
                f"covariate {name!r} mixes numbers with values such as {others[0]!r}. Replace "
                "those by missing values, or make the column categorical."
            )
        listed: list[Any] = [np.nan if each is MISSING else each for each in indexed.symbols]
        numbers = np.array(listed, float)[indexed.index]
    if (np.abs(numbers) > 1e100).any():
        raise ValueError(
            f"covariate {name!r} has an infinite value, or one beyond 1e100. Replace it by a "
            "missing value, or rescale the column."
        )
    return numbers
