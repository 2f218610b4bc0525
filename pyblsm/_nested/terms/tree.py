"""A tree term: the paper's model at each fork, on any keys. See csrc/nested/scales.h.

Its logit is the sum of a normal coefficient for each pattern: the newest key, the newest two, and
so on. Given the choices' messages, one pass up and down the tree solves it exactly.
"""

from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyblsm._core import choices as core
from pyblsm._core.forest import solve_trunk
from pyblsm._data.symbols import FIRST_CODE, UNSEEN_CODE
from pyblsm._storage.arrays import Reader
from pyblsm._support.limits import TooLargeError
from pyblsm._support.threads import run_tasks

from ..cases import Cases, Keys
from ..choices import Choices
from ..frozen_tree import FrozenTree, Leaves, read_messages
from ..learning import ScaleLearner
from ..part import Each, Part
from ..problem import Problem, TrainingData
from ..scales import Scales
from ..shards import Findings, Pass, Shards
from ..symbol_tree import SymbolTree
from ..trunk import Trunk
from .term import Fitter, Progress, Size, Term

_SITES_AT_ONCE = 2**23  # that travel


class TreeTerm(Term):
    """A key is a code: FIRST_CODE or more, and below `n_codes`. Any other matches nothing."""

    version = 2
    dtype = np.int32
    n_codes: ClassVar[int] = 256
    ends_with_last_symbol: ClassVar[bool] = False  # which then has its factors
    shrink: ClassVar[float] = 0.5  # multiplies the scales' prior
    # So many of its newest keys are the history's too. Their patterns are left to the history, so
    # that the term only gets the credit for what it adds.
    n_repeated: ClassVar[int] = 0

    def rows(self, cases: Cases) -> np.ndarray:
        keys = self.given_rows(cases)
        is_code = (keys >= FIRST_CODE) & (keys < self.n_codes)
        return np.ascontiguousarray(np.where(is_code, keys, UNSEEN_CODE), np.int32)

    def no_keys(self, cases: Cases, tree: SymbolTree) -> Keys:
        """Its keys' shape, with no cases."""
        nothing, n_codes = np.zeros(0, np.int32), max(tree.n_codes, self.n_codes)
        return Keys(nothing, nothing, n_codes, self.width, int(self.ends_with_last_symbol))

    def training_rows(self, cases: Cases, tree: SymbolTree) -> np.ndarray:
        """Each case's keys, and then its response."""
        if len(cases.offsets) * (self.width + 1) >= 2**31:
            raise TooLargeError(f"too many cases for the effect {self.effect()!r}. Leave it out.")
        rows = np.empty((len(cases.offsets), self.width + 1), np.int32)
        if self.source:
            core.compute_rows(self, tree, cases, rows)
        else:
            rows[:, :-1] = self.rows(cases)
        rows[:, -1] = cases.response_codes
        return np.maximum(rows, 0, out=rows)  # in training, an unknown key counts as missing

    def keys(self, cases: Cases, tree: SymbolTree, extra_rows: np.ndarray | None = None) -> Keys:
        rows = self.training_rows(cases, tree)
        rows = rows if extra_rows is None else np.vstack([rows, extra_rows])
        return self.no_keys(cases, tree).with_rows(rows)

    def trunk(self, problem: Problem) -> tuple[Trunk, np.ndarray]:
        """And which of its shards are *common*: they lie in several parts."""
        keys = self.no_keys(problem.cases, problem.tree)
        if self.ends_with_last_symbol:
            return problem.trunk.by_last_symbol(keys)
        return Trunk.of_one_shard(keys), np.ones(1, bool)

    def size(self, problem: Problem, n_threads: int) -> Size:
        return Size(a_choice=20, a_case=4 * (self.width + 1))

    def start(self, problem: Problem, parts: Each[Part], n_threads: int) -> "TreeFitter":
        return TreeFitter(self, problem, parts, log_start=-1)

    def read_posterior(
        self, saved: dict[str, Any], data: TrainingData, reader: Reader
    ) -> FrozenTree:
        keys, n_forks = self.no_keys(data.cases, data.tree), len(data.tree.middle)
        scales = Scales.read(saved["scales"], keys, n_forks, reader)
        trunk = Trunk.read(saved["trunk"], keys, len(data.cases.offsets), reader)
        if saved["version"] == 1:  # which has the sites' messages, and so needs the cases sorted
            cases = self.keys(data.cases, data.tree)
            shards = Shards(cases, data.tree, trunk, None, data.n_threads)
            shards.hold(read_messages(saved["messages"], (shards.n_sites,), reader))
            leaves = shards.take_leaves(range(trunk.n_shards))
            return FrozenTree(keys, scales, trunk, self.detach(leaves, cases))
        leaves = {
            int(shard): Leaves.read(each, keys, n_forks, reader)
            for shard, each in saved["leaves"].items()
        }
        if not leaves.keys() <= set(range(trunk.n_shards)):
            raise ValueError("the leaves of a shard hang from no node")
        if (sums := saved["sums"]) is not None:
            sums = read_messages(sums, (len(trunk.route), n_forks), reader)
        return FrozenTree(keys, scales, trunk, leaves, sums)

    def detach(self, leaves: dict[int, Leaves], keys: Keys) -> dict[int, Leaves]:
        """Gives each its own keys, so that the training cases' are not needed again."""
        rows = keys.codes.reshape(-1, self.width + 1)[:, :-1]
        return {
            shard: each._replace(histories=rows[each.histories // (self.width + 1)])
            for shard, each in leaves.items()
        }


class TreeFitter(Fitter):
    def __init__(
        self,
        term: TreeTerm,
        problem: Problem,
        parts: Each[Part],
        log_start: float,
        is_alone: bool = False,
    ) -> None:
        """The scales start `log_start` above their prior's centre. A term that `is_alone` has no
        need of the choices: equal ones are a single site, which is refitted on the way down."""
        self._keys, self._is_alone = term.no_keys(problem.cases, problem.tree), is_alone
        self._trunk, is_common = term.trunk(problem)
        self._has_common, common_rows = bool(is_common.any()), None
        if self._has_common:
            common_rows = _distinct(np.vstack(parts.ask(_list_common_rows, term)))
        self._shares = parts.add_shares(term.name, TreeShare, term, common_rows, is_alone)
        self.learner = ScaleLearner(
            self._keys, problem.tree, term.shrink, log_start, term.n_repeated
        )

    def count_sites(self) -> np.ndarray:
        """By shard."""
        return self._shares.ask(TreeShare.count_sites)

    def sweep(self, learns: bool, damping: float) -> Progress:
        if self._is_alone:
            return self._solve(Pass(learns, damping))
        residual = self._shares.ask(TreeShare.refit, damping)
        self._add_up()
        # The cavities come from the new scales. Else the next slopes would come from messages that
        # suit the old ones, and would pull the scales most of the way back.
        gain = self._solve(Pass(learns=True)).by_scales if learns else 0
        self._solve(Pass())
        self.add_to_choices(1)
        return Progress(gain, residual)

    def _solve(self, down: Pass) -> Progress:
        evidence, residual = solve(self._shares, self._trunk, self.learner.scales, down)
        return Progress(0 if evidence is None else self.learner.step(evidence), residual)

    def add_to_choices(self, sign: int) -> None:
        self._shares.tell(TreeShare.add_cavities, sign)

    def finish(self) -> None:
        self._add_up()
        self._shares.tell(TreeShare.unlink)

    def _add_up(self) -> None:
        self._shares.tell(TreeShare.add_up)
        if self._has_common:
            self._shares.tell(TreeShare.take_totals, self._shares.ask(TreeShare.common_totals))

    def freeze(self) -> FrozenTree:
        sums = self._shares.ask(TreeShare.add_roots, self.learner.scales).astype(np.float32)
        ends, leaves = np.cumsum(self.count_sites()), dict[int, Leaves]()
        cuts = np.unique(ends // _SITES_AT_ONCE, return_index=True)[1].tolist()
        for first, end in pairwise([*cuts, len(ends)]):
            leaves |= self._shares.ask(TreeShare.take_leaves, range(first, end))
        return FrozenTree(self._keys, self.learner.scales, self._trunk, leaves, sums)


def solve(shares: "Each[TreeShare]", trunk: Trunk, scales: Scales, down: Pass) -> Findings:
    """One pass up and down. The trunk's shared nodes are solved here, and the rest in the parts."""
    of_trunk, is_shared = scales.no_evidence() if down.learns else None, trunk.is_shared
    shape = len(is_shared), len(scales.fork), 2
    sums, beliefs = np.zeros(shape), np.empty(shape, np.float32)
    sums[is_shared] = shares.ask(TreeShare.up, scales)
    solve_trunk(trunk, scales.prior, is_shared, True, sums, beliefs, of_trunk)
    evidence, residual = shares.ask(TreeShare.down, beliefs[is_shared], down)
    return None if evidence is None else evidence + of_trunk, residual


def _list_common_rows(part: Part, term: TreeTerm) -> list[np.ndarray]:
    (trunk, is_common), problem = term.trunk(part.problem), part.problem
    rows = term.training_rows(problem.cases, problem.tree)
    return [_distinct(rows[is_common[~trunk.route[0]][rows[:, -2]]])]


def _distinct(rows: np.ndarray) -> np.ndarray:
    return pd.DataFrame(rows).drop_duplicates().to_numpy()


class TreeShare:
    """A part's shards. Unless the term is alone, their sites gather the choices' messages."""

    def __init__(
        self, part: Part, term: TreeTerm, common_rows: np.ndarray | None, is_alone: bool
    ) -> None:
        """With every part's `common_rows`, the common shards are alike in them all."""
        problem, self._term = part.problem, term
        trunk, is_common = term.trunk(problem)
        self._make_keys = partial(term.keys, problem.cases, problem.tree, common_rows)
        keys = self._make_keys()  # which are quick to make again, and so are not kept
        weights, reserved = problem.weights if is_alone else None, part.take_reserved()
        self.shards = Shards(keys, problem.tree, trunk, weights, part.n_threads, reserved, is_alone)
        self.shards.counts = ~is_common | problem.is_first
        self.shards.hold()
        self._common = self.shards.sites_of(np.flatnonzero(is_common))
        if not is_alone:
            if not part.shares:  # the first term puts the cases in order
                part.choices = Choices(problem, self.shards.sorted_cases(), part.n_threads)
            self._choices, sites = part.choices, self.shards.find_sites(keys, part.choices)
            self._passes = core.ToTree(part.choices, sites, self.shards.messages)
            self._whole_forks = part.choices.keep_apart(np.arange(len(problem.tree.middle)))

    def count_sites(self) -> np.ndarray:
        return self.shards.sizes * self.shards.counts

    def refit(self, damping: float) -> float:
        return self._choices.by_segment(self._passes.refit, damping).sum()

    def add_up(self) -> None:
        pieces = np.array_split(self.shards.messages.view(np.uint8), self._choices.n_threads)
        run_tasks(lambda piece, _: piece.fill(0), pieces, len(pieces))
        self._choices.run(self._passes.add_up, runs=self._whole_forks)

    def add_cavities(self, sign: int) -> None:
        self._choices.run(self._passes.add_cavities, sign)

    def unlink(self) -> None:
        del self._choices, self._passes

    def common_totals(self) -> np.ndarray:
        return self.shards.messages[self._common]

    def take_totals(self, totals: np.ndarray) -> None:
        self.shards.messages[self._common] = totals

    def add_roots(self, scales: Scales) -> np.ndarray:
        return self.shards.add_roots(scales)

    def up(self, scales: Scales) -> np.ndarray:
        return self.shards.up(scales)

    def down(self, beliefs: np.ndarray, down: Pass) -> Findings:
        return self.shards.down(beliefs, down)

    def take_leaves(self, shards: range) -> dict[int, Leaves]:
        return self._term.detach(self.shards.take_leaves(shards), self._make_keys())
