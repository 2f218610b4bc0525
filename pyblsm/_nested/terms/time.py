"""The earlier events' times, as keys and as columns. See csrc/nested/terms/time.h."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from pyblsm._storage.arrays import Reader, Writer

from ..problem import TrainingData
from .regression import RegressionTerm
from .term import Term
from .tree import TreeTerm

_OF_PACE, _OF_AGE, _OF_CLOCK = range(3)
_N_MARKS = 63
_N_SIZES, _N_WAVES = 8, 8  # columns, of which two are blank


class _OfTimes(Term):
    @classmethod
    def effect(cls) -> str:
        return "time"

    @classmethod
    def is_possible(cls, data: TrainingData) -> bool:
        return data.corpus.timing is not None


@dataclass(frozen=True)
class _TimeTree(_OfTimes, TreeTerm):
    """After the last symbol, its keys read one quantity ever more finely."""

    source = "time keys"
    ends_with_last_symbol = True
    n_repeated = shrink = 1
    quantity: ClassVar[int]
    readings: ClassVar[list[tuple[int, int]]]  # from coarse to fine: a divisor and a modulus

    marks: np.ndarray  # the quantiles of a size

    @property
    def width(self) -> int:
        return self.n_repeated + len(self.readings)

    @property
    def reach(self) -> int:
        return self.n_repeated

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        moments = data.moments
        sizes = moments["sizes"][:, 0] if cls.quantity == _OF_PACE else moments["age_size"]
        known = ~np.isnan(sizes)
        if cls.quantity == _OF_CLOCK or not known.any():
            return cls(np.zeros(_N_MARKS, np.float32))
        values, index = np.unique(sizes[known], return_inverse=True)
        running = np.cumsum(np.bincount(index, data.weights[known]))
        cuts = np.searchsorted(running, np.arange(1, _N_MARKS + 1) / (_N_MARKS + 1) * running[-1])
        # Just above a value, so that rounding does not decide its rank.
        return cls(values[cuts] * np.float32(1 + 1e-5))

    def settings(self) -> tuple[list[int], np.ndarray]:
        rules = [number for reading in self.readings[::-1] for number in reading]
        return [self.n_repeated, self.quantity, *rules], self.marks

    def write(self, writer: Writer) -> dict[str, Any]:
        return {"marks": writer.array(self.marks)}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        return cls(reader.array(saved["marks"], np.float32, (_N_MARKS,)))


class Pace(_TimeTree):
    """The last wait's quantile, of 4, 16 and 64."""

    name, quantity, readings = "pace", _OF_PACE, [(16, 64), (4, 64), (1, 64)]


class PaceOfWaits(Pace):
    """It comes after the coming symbol and the last."""

    n_repeated = 2


class Age(Pace):
    """The same for the time since the sequence began."""

    name, quantity = "age", _OF_AGE


class Day(_TimeTree):
    """The last event's hour, in sixes, twos and ones."""

    name, quantity, readings = "day", _OF_CLOCK, [(6, 4), (2, 12), (1, 24)]

    @classmethod
    def is_possible(cls, data: TrainingData) -> bool:
        """If there are dates, which differ in what it reads."""
        if (timing := data.corpus.timing) is None or timing.clocks is None:
            return False
        divisor, modulus = cls.readings[0]
        return bool(np.ptp(timing.clocks.astype(np.int32) // (3600 * divisor) % modulus))


class Week(Day):
    """Its weekday, and then its hour in sixes."""

    name, readings = "week", [(24, 7), (6, 4)]


@dataclass(frozen=True)
class TimeNumbers(_OfTimes, RegressionTerm):
    """The last waits' sizes, their faded means and the age; and for dates, waves of the clock."""

    name, source = "time", "time columns"

    centre: np.ndarray  # by column
    scale: np.ndarray

    @property
    def n_columns(self) -> int:
        return len(self.centre)

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        moments, n_waves = data.moments, _N_WAVES * Day.is_possible(data)
        n_waves = n_waves or _N_WAVES * Week.is_possible(data)
        centre, scale = np.zeros((2, _N_SIZES + n_waves), np.float32)
        columns = [*moments["sizes"].T, *moments["means"].T, moments["age_size"]]
        for number, column in enumerate(columns):
            if (known := ~np.isnan(column)).any():
                values, weights = column[known], data.weights[known]
                centre[number] = np.average(values, weights=weights)
                variance = np.average((values - centre[number]) ** 2, weights=weights)
                scale[number] = (variance > 1e-8) / np.sqrt(variance + 1e-8)
        scale[_N_SIZES:] = np.sqrt(2)
        scale[_N_SIZES : _N_SIZES + _N_WAVES // 2] *= Day.is_possible(data)
        return cls(centre, scale)

    def settings(self) -> tuple[tuple[()], np.ndarray]:
        return (), np.append(self.centre, self.scale)

    def prior(self) -> tuple[np.ndarray, float]:
        """The last waits, their means, the age, the day and the week each have a scale."""
        return np.repeat(np.arange(5), [3, 2, 3, 4, 4])[: self.width], 0.1

    def write(self, writer: Writer) -> dict[str, Any]:
        return {name: writer.array(array) for name, array in vars(self).items()}

    @classmethod
    def read(cls, saved: dict[str, Any], data: TrainingData, reader: Reader) -> Self:
        centre = reader.array(saved["centre"], np.float32, (None,), 0, 1e4)
        if len(centre) not in (_N_SIZES, _N_SIZES + _N_WAVES):
            raise ValueError("the times have another number of columns")
        return cls(centre, reader.array(saved["scale"], np.float32, centre.shape, 0, 1e4))
