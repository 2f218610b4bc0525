"""The softmax model's `Predictor`, which only ever works out whole rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import sparse

from .._data.passage import Passage
from .._data.symbols import FIRST_CODE
from .._questions.predictor import BLOCK_NUMBERS, Block, Moves, Predictor, Reader, Values
from .coefficients import DrawnCoefficients
from .engines.posterior import Posterior
from .groups.tree import Histories
from .training.base import Training
from .training.past import Past
from .training.sequences import SequenceTraining
from .training.terms import Inputs
from .unknowns import Averaging, n_known

# Recent shares never forget. Paths that have been alike for this much longer have theirs averaged.
SHARES_REACH = 12


class SoftmaxPredictor(Predictor):
    def __init__(self, training: Training, posterior: Posterior, n_jobs: int | None) -> None:
        self.training, self.posterior, self.classes = training, posterior, training.classes
        self.engine = posterior.predictor(n_jobs)
        if isinstance(training, SequenceTraining):
            self.corpus = training.corpus
            self.engine = Averaging(self.engine, training, posterior.problem)
        has_shares = "recent" in getattr(training, "effects", ())
        self.reach = training.order + SHARES_REACH * has_shares

    def blocks(self, cases: Any) -> Iterator[Block]:
        size, start = BLOCK_NUMBERS // len(self.classes) + 1, 0
        for patterns, features in self.training.batches(cases, size):
            numbers, start = np.arange(start, start + len(patterns)), start + len(patterns)
            if len(numbers) > size:
                yield from self._blocks_of_distinct(patterns, size)
            elif len(numbers):
                found = self.engine.probabilities(patterns, features)
                yield Block(numbers, np.arange(len(numbers)), found)

    def _blocks_of_distinct(self, patterns: Any, size: int) -> Iterator[Block]:
        """Cases that the model cannot tell apart go together, so that no row is made twice."""
        keys = self.posterior.problem.grouping.distinct(patterns)[1]
        if (
            isinstance(self.engine, Averaging)
            and (unknown := patterns.order - n_known(patterns)).any()
        ):
            keys = np.unique(keys * (patterns.order + 1) + unknown, return_inverse=True)[1]
        by_key, firsts = np.argsort(keys), np.append(0, np.cumsum(np.bincount(keys)))
        for key in range(0, len(firsts) - 1, size):
            edges = firsts[key : key + size + 1]
            cases = by_key[edges[0] : edges[-1]]
            found = self.engine.probabilities(patterns[by_key[edges[:-1]]])
            yield Block(cases, keys[cases] - key, found)

    def intervals(self, cases: Any, level: float) -> np.ndarray:
        batches = self.training.batches(cases, BLOCK_NUMBERS // len(self.classes) + 1)
        return np.concatenate([self.engine.intervals(*batch, level=level) for batch in batches])

    def reader(self, cases: Passage, starts: np.ndarray) -> "HistoryReader":
        training = cast(SequenceTraining, self.training)
        histories, window = training.histories(cases)[starts], np.empty((len(starts), 0), np.int32)
        lagged = [histories.at_lag(lag) for lag in range(training.order, 0, -1)]
        length = (
            np.full_like(histories.length, training.order) if cases.from_start else histories.length
        )
        past = training.past(cases, starts)
        return HistoryReader(self, training, np.column_stack([window, *lagged]), length, past)


@dataclass(frozen=True)
class HistoryReader(Reader):
    predictor: SoftmaxPredictor
    training: SequenceTraining
    window: np.ndarray  # paths x order: the latest codes, oldest first
    length: np.ndarray  # of the part of each window that follows any unknown past
    past: Past | None

    @property
    def histories(self) -> Histories:
        return replace(Histories.of_rows(self.window), length=self.length)

    def probabilities(self, values: Values) -> np.ndarray:
        inputs = Inputs(self.histories, self.past, values)
        return self.predictor.engine.probabilities(*self.training.cases_of(inputs))

    def after(self, moves: Moves) -> "HistoryReader":
        source, code = moves.source[moves.examples], moves.code[moves.examples]
        window = np.column_stack([self.window[source], code])[:, 1:]
        length = np.minimum(self.length[source] + 1, self.training.order)
        past = self.past and _merged(self.past, moves)
        return replace(self, window=window, length=length, past=past)

    def __getitem__(self, paths: np.ndarray) -> "HistoryReader":
        past = self.past and self.past[paths]
        return replace(self, window=self.window[paths], length=self.length[paths], past=past)

    def draws(self, n: int, values: Values, rng: np.random.Generator) -> Iterator[int]:
        """Once the whole history is known, they all come from one draw of the coefficients."""
        posterior, order, past = self.predictor.posterior, self.training.order, self.past
        of_patterns = DrawnCoefficients(posterior, rng)
        of_features = posterior.draw_feature_coefficients(rng)
        codes = np.append(self.window[0], np.zeros(n, np.int32))
        n_averaged = min(order - int(n_known(self.histories)[0]), n)
        averaged = super().draws(n_averaged, values, rng)
        for step in range(n):
            if step < n_averaged:
                number = next(averaged)
            else:
                history, logits = codes[step : step + order], np.zeros(len(self.training.classes))
                logits[-of_patterns.n_free :] = of_patterns.logits(history[::-1])
                if of_features is not None:
                    now = [each[step : step + 1] for each in values]
                    inputs = Inputs(Histories.of_rows(history[None]), past, now)
                    logits += self.training.encoding.features(inputs).sums(of_features)[0]
                number = int((logits + rng.gumbel(size=len(logits))).argmax())
            yield number
            codes[step + order] = FIRST_CODE + number
            past = past and past.after(codes[step + order, None])


def _merged(past: Past, moves: Moves) -> Past:
    after = past[moves.source].after(moves.code)
    mean = sparse.csr_array((moves.share, (moves.target, np.arange(len(moves.target)))))
    shares = (mean @ after.shares.reshape(len(moves.target), -1)).astype(np.float32)
    shape = len(moves.examples), *past.shares.shape[1:]
    return Past(after.positions[moves.examples], shares.reshape(shape))
