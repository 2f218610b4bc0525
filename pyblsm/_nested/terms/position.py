"""The step's number, with the last symbol. See csrc/nested/terms/position.h."""

from dataclasses import dataclass
from typing import Self

from ..problem import TrainingData
from .tree import TreeTerm


@dataclass(frozen=True)
class Position(TreeTerm):
    name = source = "position"
    ends_with_last_symbol = reads_step = True
    width, reach, n_repeated = 4, 1, 1

    longest: int  # training sequence

    @classmethod
    def is_worth_trying(cls, data: TrainingData) -> bool:
        return data.has_many_sequences()

    @classmethod
    def plan(cls, data: TrainingData) -> Self:
        return cls(data.cases.longest)

    def settings(self) -> tuple[list[int], tuple[()]]:
        return [self.longest], ()
