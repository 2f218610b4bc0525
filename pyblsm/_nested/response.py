"""One response's fitted model: a tree of its values, and the terms of each fork's logit."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.nested import Model, Table, Tree
from .._core.nested import Term as CompiledTerm
from .._storage.arrays import Writer
from .cases import Cases
from .frozen_tree import FrozenTree
from .symbol_tree import SymbolTree
from .terms.term import Posterior, Term


class Learnt(NamedTuple):
    """See csrc/nested/learnt.h."""

    settled: Table
    recent: Table
    salt: int
    fitted: np.ndarray
    compiled: list[CompiledTerm]  # whose trees are the frozen fit's own


@dataclass(frozen=True)
class ResponseFit:
    tree: SymbolTree
    terms: list[Term]  # the history first
    posteriors: list[Posterior]  # by term
    n_threads: int  # for `core`
    learnt: Learnt | None = field(default=None, kw_only=True)

    @property
    def history(self) -> FrozenTree:
        return cast(FrozenTree, self.posteriors[0])

    def prepare(self, cases: Cases | None) -> None:
        """Before these cases are predicted, or any."""
        self.history.prepare(cast(Tree, self.compiled[0]), cases, self.n_threads)

    @cached_property
    def core(self) -> Model:
        """A fit that is only saved never needs it."""
        return Model(self.tree, self.terms, self.compiled, None, self.learnt)

    @cached_property
    def compiled(self) -> list[CompiledTerm]:
        if self.learnt:
            return self.learnt.compiled
        compiled = [each.compile(self.n_threads) for each in self.posteriors]
        return vars(self).setdefault("_first_compiled", compiled)  # so that all threads share one

    def write_terms(self, writer: Writer) -> dict[str, Any]:
        return {
            term.name: {"version": term.version} | term.write(writer) | posterior.write(writer)
            for term, posterior in zip(self.terms, self.posteriors, strict=True)
        }
