"""In training, some stretches deep in a sequence are shown no past.

From long sequences alone, the model would learn to lean on a long past. It would then predict a
short prompt worse than the history does by itself, and far worse if the text repeats itself.
"""

from typing import NamedTuple

import numpy as np

from .._core.forest import NO_PAST
from .._data.symbols import START
from .cases import Cases

_USUAL_SHARE, _ENOUGH_CASES = 1 / 8, 30_000  # with more, a smaller share will do
_PASSAGE, _REPETITIVE = 96, 0.35  # so many symbols; the share of them that must have come before
_SHORT_STRETCH, _SAMPLE = 32, 2**16  # codes


class Forgetting(NamedTuple):
    stretch: int = 128
    share: float = 0

    @classmethod
    def plan(cls, cases: Cases, n_cases: float, has_many_sequences: bool) -> "Forgetting":
        """Many sequences have many starts, from which the history learns what they all repeat."""
        if not has_many_sequences and (repeated := _share_repeated(cases)) > _REPETITIVE:
            return cls(_SHORT_STRETCH, 0.9 * repeated**0.25)
        return cls(share=_USUAL_SHARE * min(_ENOUGH_CASES / n_cases, 1) ** 0.5)

    @property
    def is_for_repetition(self) -> bool:
        return self.stretch == _SHORT_STRETCH

    def apply(self, cases: Cases) -> tuple[Cases, np.ndarray]:
        """The cases of those stretches, with no past; and which they are."""
        starts, numbers, tickets = cases.stretches(self.stretch)
        is_chosen = (tickets < self.share) & (numbers > 1)
        codes = cases.codes.copy()
        codes[starts[is_chosen]] = NO_PAST
        own = is_chosen.repeat(np.diff(starts, append=len(codes))) & (codes != NO_PAST)
        own = own[cases.offsets]
        return cases.take(own)._replace(codes=codes, longest=self.stretch), own


def _share_repeated(cases: Cases) -> float:
    """Of the passages: those that the same sequence has had before."""
    codes = cases.codes[:_SAMPLE]
    if len(codes) <= _PASSAGE:
        return 0
    hashes = np.cumsum(codes == START.value, dtype=np.uint64)[_PASSAGE:]
    for lag in range(_PASSAGE):
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + codes[lag : lag - _PASSAGE].view(
            np.uint32
        )
    return np.count_nonzero(np.diff(np.sort(hashes)) == 0) / len(hashes)
