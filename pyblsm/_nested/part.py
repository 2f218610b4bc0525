"""Some of the training cases, with all that a fit keeps for them.

A fit sees its cases only through the methods of a part, its tree terms and its `choices`. What
they return is a sum over the cases, so several parts on several machines can stand in for one.
"""

import numpy as np

from .choices import Choices
from .design import Design
from .problem import Problem
from .room import Reserve
from .scales import Scales
from .shards import Descent, Findings, Shards


class TreePart:
    """A part's shards of one tree term. With effects, its sites gather the choices' messages."""

    def __init__(self, name: str, shards: Shards) -> None:
        self.name, self.shards = name, shards
        self.choices: Choices | None = None
        self._common = np.zeros(0, np.intp)  # the sites that other parts have too
        self._totals: np.ndarray | None = None
        shards.hold()

    def link(self, choices: Choices | None, common_shards: np.ndarray | None = None) -> None:
        self.choices = choices
        self._at_sites = np.zeros((self.shards.n_sites + 1 if choices else 0, 2), np.float32)
        if common_shards is not None:
            self._common = self.shards.sites_of(common_shards)

    def common_totals(self) -> np.ndarray:
        assert self.choices
        self.choices.add_up(self.name, self.shards.messages)
        return self.shards.messages[self._common]

    def take_totals(self, totals: np.ndarray) -> None:
        self._totals = totals

    def up(self, scales: Scales) -> np.ndarray:
        if self._totals is not None:
            self.shards.messages[self._common] = self._totals
        elif self.choices:
            self.choices.add_up(self.name, self.shards.messages)
        return self.shards.up(scales)

    def down(self, beliefs: np.ndarray, descent: Descent) -> Findings:
        if not self.choices:
            return self.shards.down(beliefs, descent)
        evidence, residual = self.shards.down(beliefs, descent, self._at_sites)
        self.choices.gather(self.name, self._at_sites)
        return evidence, residual + self.choices.take_residual()

    def sizes(self) -> np.ndarray:
        return self.shards.sizes * self.shards.counts

    def messages(self, shards: range) -> dict[int, np.ndarray]:
        sizes = self.sizes()
        own = [shard for shard in shards if sizes[shard]]
        return {shard: self.shards.messages[self.shards.sites_of([shard])] for shard in own}


class Part:
    choices: Choices  # while there are effects
    position: TreePart

    def __init__(self, problem: Problem, reserve: Reserve, n_threads: int) -> None:
        self._problem, self._n_threads = problem, n_threads
        self._reserved = reserve.check(problem, n_threads)
        arguments = problem.keys, problem.tree, problem.trunk, problem.weights, n_threads
        self.history = TreePart("history", Shards(*arguments, self._reserved))

    def common_positions(self) -> set[int]:
        """The position tree's distinct cases, among those that may lie in other parts too."""
        keys = self._problem.keys
        is_cut = self._problem.trunk.is_cut()[keys.codes[keys.places - 1]]
        own = keys._replace(places=keys.places[is_cut]).of_positions(self._problem.longest)
        return set(own.distinct_positions().tolist())

    def add_effects(
        self, design: Design, groups: dict[str, np.ndarray], common: np.ndarray
    ) -> None:
        """`groups` has each regression's, by fork, and `common` all the `common_positions`."""
        problem, sites = self._problem, {}
        if design.longest:
            # With all the common cases, the shards that hold them are alike in every part.
            keys = problem.keys.of_positions(design.longest).with_positions(common)
            trunk, is_common = problem.trunk.by_last_symbol(keys)
            shards = Shards(keys, problem.tree, trunk, None, self._n_threads, self._reserved)
            shards.counts = ~is_common | problem.is_first
            self.position, sites["position"] = TreePart("position", shards), shards.find_sites()
        sites = {"history": self.history.shards.find_sites(), **sites}
        self.choices = Choices(problem, design, groups, sites, self._n_threads)
        self.history.link(self.choices)
        if design.longest:
            self.position.link(self.choices, np.flatnonzero(is_common))

    def keep_only(self, effects: list[str]) -> None:
        """With none, equal choices are one site again, and start afresh."""
        self.choices.terms = {name: self.choices.terms[name] for name in ["history", *effects]}
        if "position" not in effects:
            vars(self).pop("position", None)
        if not effects:
            del self.choices
            self.history.link(None)
            self.history.shards.hold()
