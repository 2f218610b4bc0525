"""Some of the training cases, with all that a fit keeps for them.

A fit sees its cases only through a part's methods, and those of its `choices`. What they return is
a sum over the cases, so several parts on several machines can stand in for one.
"""

import numpy as np

from .choices import Choices
from .design import Design
from .problem import Problem
from .scales import Scales
from .shards import Descent, Findings, Shards


class Part:
    choices: Choices  # while there are effects

    def __init__(self, problem: Problem, n_threads: int) -> None:
        self._problem, self._n_threads = problem, n_threads
        self._history = Shards(
            problem.keys, problem.tree, problem.trunk, problem.weights, n_threads
        )
        self._history.hold()
        self._at_sites: np.ndarray | None = None

    def count_sites(self) -> int:
        return self._history.n_sites

    def add_effects(
        self, design: Design, groups: dict[str, np.ndarray], position_sites: np.ndarray | None
    ) -> None:
        """`groups` has each regression's, by fork. The sites are as `Shards.find_sites` gives."""
        sites = {"history": self._history.find_sites()}
        if position_sites is not None:
            sites["position"] = position_sites
        self.choices = Choices(self._problem, design, groups, sites, self._n_threads)
        self._at_sites = np.zeros((self._history.n_sites + 1, 2), np.float32)

    def keep_only(self, effects: list[str]) -> None:
        """With none, equal choices are one site again, and start afresh."""
        self.choices.terms = {name: self.choices.terms[name] for name in ["history", *effects]}
        if not effects:
            del self.choices
            self._at_sites = None
            self._history.hold()

    def up(self, scales: Scales) -> np.ndarray:
        if self._at_sites is not None:
            self.choices.add_up("history", self._history.messages)
        return self._history.up(scales)

    def down(self, scales: Scales, beliefs: np.ndarray, descent: Descent) -> Findings:
        findings = self._history.down(scales, beliefs, descent, self._at_sites)
        if self._at_sites is not None:
            self.choices.gather("history", self._at_sites)
        return findings

    def finish(self) -> Shards:
        return self._history
