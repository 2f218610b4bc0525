"""Missing symbols, given what is known before and after them.

Gaps within reach of each other form a *run*, which lasts until the last is out of reach. Paths go
forwards through the runs, and what they met is then handed backwards.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, MISSING
from .._support.limits import check_fits_machine
from .paths import LEAST_PATHS, STEP_NUMBERS, Paths, most_paths
from .predictor import Moves, Predictor

HELD_PATHS = 2**24  # over all steps, for the way back
PATH_BYTES = 64
STEP_SYMBOLS = 1000  # a step's fixed cost is about that of reading so many


class _Step(NamedTuple):
    moves: Moves
    run: np.ndarray  # of the paths after it
    final: np.ndarray  # their weights if their run ends here, and else 0
    going: np.ndarray


class Gaps:
    def __init__(self, predictor: Predictor, passage: Passage) -> None:
        self.predictor, self.passage = predictor, passage
        self.codes, self.n_classes = passage.codes[passage.n_context :], len(predictor.classes)
        self.rows = np.flatnonzero(self.codes == MISSING.value)
        what = f"{len(self.rows):,} gaps with {self.n_classes:,} classes"
        check_fits_machine(24 * len(self.rows) * self.n_classes, what, "Pass fewer at a time.")
        ends = np.cumsum(passage.lengths) - passage.n_context
        self._openings = ends - passage.lengths
        ends = np.minimum(
            ends[np.searchsorted(ends, self.rows, "right")], self.rows + predictor.reach + 1
        )
        opens = self.rows >= np.append(0, ends[:-1])
        self.starts = self.rows[opens]
        self.lengths = ends[np.roll(opens, -1)] - self.starts
        self.limits = np.clip(HELD_PATHS // self.lengths, LEAST_PATHS, most_paths(self.n_classes))
        # One for all the batches, so that what comes before them is read once.
        self._reader = predictor.reader(passage, self.starts)
        n_gaps = np.diff(np.flatnonzero(opens), append=len(opens))
        self._widths = np.minimum(float(self.n_classes) ** n_gaps.clip(max=12), self.limits)

    def probabilities(self, rng: np.random.Generator) -> np.ndarray:
        result, shifts = np.zeros((len(self.rows), self.n_classes)), self._shifts(rng)
        filtered = np.zeros_like(result)
        for runs in self._batches():
            steps = self._forwards(runs, shifts, filtered)
            for gaps, classes, masses in self._backwards(runs, steps, None):
                np.add.at(result, (gaps, classes), masses)
        result += filtered
        return result / result.sum(axis=1, keepdims=True)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A class number for each gap."""
        result, shifts = np.zeros(len(self.rows), np.intp), self._shifts(rng)
        for runs in self._batches():
            for gaps, classes, masses in self._backwards(runs, self._forwards(runs, shifts), rng):
                result[gaps[masses > 0]] = classes[masses > 0]
        return result

    def _shifts(self, rng: np.random.Generator) -> np.ndarray:
        """One for each step, which all runs share, so that no run's result depends on another."""
        return rng.random(self.lengths.max(initial=0))

    def _batches(self) -> list[np.ndarray]:
        costs = np.maximum(
            self._widths * self.lengths / HELD_PATHS,
            self._widths * self.n_classes / (4 * STEP_NUMBERS),
        )
        n_bytes = int(PATH_BYTES * HELD_PATHS * costs.max(initial=0))
        check_fits_machine(n_bytes, "the gaps", "Cut the sequences into shorter ones.")
        breaks = np.flatnonzero(np.diff(np.cumsum(costs) // 1)) + 1
        batches = [runs for runs in np.split(np.arange(len(costs)), breaks) if len(runs)]
        return [part for runs in batches for part in self._together_or_alone(runs)]

    def _together_or_alone(self, runs: np.ndarray) -> list[np.ndarray]:
        """Runs in step share each step's fixed cost, but a reader goes back for each step."""
        if len(runs) == 1 or not self.predictor.rereads:
            return [runs]
        starts, lengths = self.starts[runs], self.lengths[runs]
        sequence = np.searchsorted(self._openings, starts, "right") - 1
        lasts = np.diff(sequence, append=-1) != 0
        n_reread = (starts - self._openings[sequence])[lasts].sum() * np.sort(lengths)[-2]
        return list(runs[:, None]) if n_reread > STEP_SYMBOLS * lengths.sum() else [runs]

    def _forwards(
        self, runs: np.ndarray, shifts: np.ndarray, filtered: np.ndarray | None = None
    ) -> list[_Step]:
        """Thinning may lose a class altogether. So where paths were thinned, `filtered` gets the
        probabilities given the past alone, with a fraction of one path's weight."""
        starts, lengths, limits = self.starts[runs], self.lengths[runs], self.limits[runs]
        paths, steps = Paths.start(self._reader, runs, self.predictor.reach), []
        classes, floors = self.predictor.classes, np.zeros(len(runs))
        fillings = FIRST_CODE + classes.all_but_end
        for step in range(lengths.max()):
            rows = starts[paths.run] + step
            values, codes = [each[rows] for each in self.passage.values], self.codes[rows]
            joint = paths.joint(values)
            is_gap = codes == MISSING.value
            if filtered is not None:
                met = np.searchsorted(self.rows, rows[is_gap])
                np.add.at(filtered, met, joint[is_gap])
            counts = np.where(is_gap, len(fillings), 1)
            source = np.arange(len(rows)).repeat(counts)
            tried = np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
            code = np.where(is_gap[source], fillings[tried], codes[source]).astype(np.int32)
            is_class = (code >= FIRST_CODE) & (code < FIRST_CODE + self.n_classes)
            weight = np.where(
                is_class, joint[source, is_class * (code - FIRST_CODE)], paths.weight[source]
            )
            paths, moves, thinned = paths.step(source, code, weight, limits, shifts[step])
            floors[thinned] = 0.25 / limits[thinned]
            going = lengths[paths.run] > step + 1
            steps.append(_Step(moves, paths.run.astype(np.int32), paths.weight * ~going, going))
            paths = paths[going]
        if filtered is not None:
            gaps = slice(*np.searchsorted(self.rows, [starts[0], starts[-1] + lengths[-1]]))
            filtered[gaps] *= floors[np.searchsorted(starts, self.rows[gaps], "right") - 1, None]
            filtered[gaps] *= np.arange(self.n_classes) != classes.end
        return steps

    def _backwards(
        self, runs: np.ndarray, steps: list[_Step], rng: np.random.Generator | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Gaps, classes and their probabilities; or with `rng`, those of one path in each run."""
        later: np.ndarray = np.empty(0)
        for number, (moves, run, final, going) in reversed(list(enumerate(steps))):
            mass = final.copy() if rng is None else _one_of_each(run, final, rng)
            mass[np.flatnonzero(going)[: len(later)]] = later
            masses = mass[moves.target] * moves.share
            masses = masses if rng is None else _one_of_each(moves.target, masses, rng)
            rows = self.starts[runs[run[moves.target]]] + number
            is_gap = self.codes[rows] == MISSING.value
            gaps = np.searchsorted(self.rows, rows[is_gap])
            yield gaps, moves.code[is_gap] - FIRST_CODE, masses[is_gap]
            later = np.bincount(moves.source, masses)


def _one_of_each(kinds: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """1 for an item of each kind, drawn by weight, and 0 for the others."""
    items, chosen = np.flatnonzero(weights), np.zeros(len(weights))
    scores = pd.Series(np.log(weights[items]) + rng.gumbel(size=len(items)), items)
    chosen[scores.groupby(kinds[items]).idxmax().to_numpy(np.intp)] = 1
    return chosen
