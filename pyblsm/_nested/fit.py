"""All that a fitted nested model knows. It keeps none of the fit's workspace."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from .._core.forest import NO_PAST
from .._core.nested import Model, Tree
from .._core.nested import Term as CompiledTerm
from .._data.corpus import Corpus
from .._data.symbols import FIRST_CODE, MISSING
from .._storage.arrays import Reader, Writer
from .._storage.training import read_corpus, read_training, write_corpus, write_training
from .._support.convergence import ConvergenceWarning
from .._support.parameters import check_integer
from .._support.progress import Report
from .._support.warnings import warn
from .cases import Cases, Keys
from .counts import DEEPEST, count_sides
from .cycles import find_longest_cycles
from .fitting import MOST_SWEEPS, Convergence, fit_terms
from .frozen_tree import FrozenTree
from .problem import Problem, TrainingData
from .spreading import parts_for
from .symbol_tree import SymbolTree
from .terms import plan_terms, read_terms
from .terms.term import Posterior, Term
from .trunk import Trunk


@dataclass(frozen=True)
class NestedFit:
    training: Corpus
    tree: SymbolTree
    terms: list[Term]  # the history first
    posteriors: list[Posterior]  # by term
    factor_errors: np.ndarray
    convergence: Convergence
    seed: int
    n_threads: int  # for `core`
    notes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        corpus: Corpus,
        order: int,
        effects: tuple[str, ...] | None,
        seed: int,
        n_threads: int,
        report: Report,
    ) -> "NestedFit":
        """`effects` of None is all that help."""
        cases = Cases.of_training(corpus)
        keys = Keys.of_histories(cases, len(corpus.classes), order)
        report("sorting", 0, None)
        tree = SymbolTree.grow(keys, corpus.weights, seed, n_threads)
        data = TrainingData(corpus, cases, tree, order, seed, n_threads)
        terms = plan_terms(data, effects)
        problem = Problem(cases, corpus.weights, tree, Trunk.plan(keys), data.forgetting())
        with parts_for(problem, keys, n_threads) as (problem, parts):
            solution = fit_terms(problem, parts, terms, effects is None, n_threads, report)
        return cls(corpus, tree, *solution, seed, n_threads)

    @property
    def history(self) -> FrozenTree:
        return cast(FrozenTree, self.posteriors[0])

    @property
    def order(self) -> int:
        return self.terms[0].width

    def prepare(self, cases: Cases | None) -> None:
        """Before these cases are predicted, or any."""
        self.history.prepare(cast(Tree, self._compiled[0]), cases, self.n_threads)

    def core_for(self, cases: Cases) -> Model:
        """What predicts them. Only a missing value or an unknown past needs the counts."""
        has_unknown = ((cases.codes == MISSING.value) | (cases.codes == NO_PAST)).any()
        return self._core_with_counts if has_unknown and self._reach else self.core

    @cached_property
    def core(self) -> Model:
        """A fit that is only saved never needs it."""
        return Model(self.tree, self.terms, self._compiled)

    @cached_property
    def _compiled(self) -> list[CompiledTerm]:
        compiled = [each.compile(self.n_threads) for each in self.posteriors]
        return vars(self).setdefault("_first_compiled", compiled)  # so that all threads share one

    @property
    def _reach(self) -> int:
        return max(term.reach for term in self.terms)

    @cached_property
    def _core_with_counts(self) -> Model:
        corpus, depth = self.training, min(self._reach, max(self.order, 1), DEEPEST)
        keys = Keys.of_histories(Cases.of_training(corpus), len(corpus.classes), depth)
        counts = count_sides(keys, corpus.weights, self.tree)
        return Model(self.tree, self.terms, self._compiled, counts)

    @cached_property
    def longest_cycles(self) -> np.ndarray | None:
        has_repeats = any(getattr(term, "varies_by_fork", False) for term in self.terms)
        return find_longest_cycles(Cases.of_training(self.training)) if has_repeats else None

    def attributes(self) -> dict[str, Any]:
        effects = tuple(term.name for term in self.terms if term.is_effect)
        return {"classes_": self.training.classes.to_array(), "effects_": effects}

    def verdict(self) -> str:
        outcome = "converged in" if self.convergence.converged else "has not converged after"
        return f"{outcome} {self.convergence.n_sweeps} sweeps"

    def warn_unless_converged(self) -> None:
        if not self.convergence.converged:
            warn(
                f"the fit {self.verdict()}, so its predictions may be off. Check them on held-out "
                "data, or try a lower order.",
                ConvergenceWarning,
            )

    def write(self, writer: Writer) -> dict[str, Any]:
        terms = {
            term.name: {"version": term.version} | term.write(writer) | posterior.write(writer)
            for term, posterior in zip(self.terms, self.posteriors, strict=True)
        }
        data = write_corpus(self.training, writer)
        return write_training(self.training, data, self.order, writer) | {
            "symbol_tree": self.tree.write(writer),
            "terms": terms,
            "factor_errors": writer.array(self.factor_errors),
            "convergence": self.convergence._asdict(),
            "seed": self.seed,
            "notes": self.notes,
        }

    @classmethod
    def read(cls, content: dict[str, Any], reader: Reader, n_threads: int) -> "NestedFit":
        """The reverse of `write`, which trusts nothing that it reads."""
        corpus = read_training(lambda order, *rest: read_corpus(*rest), content, reader)
        n_classes, ended = len(corpus.classes), content["convergence"]
        tree = SymbolTree.read(content["symbol_tree"], n_classes, reader)
        seed = check_integer("seed", content["seed"], 0, 2**63)
        cases = Cases.of_training(corpus)
        data = TrainingData(corpus, cases, tree, content["order"], seed, n_threads)
        terms, posteriors = zip(*read_terms(content["terms"], data, reader), strict=True)
        errors = reader.array(content["factor_errors"], float, (2, FIRST_CODE + n_classes), 0, 10)
        n_sweeps = check_integer("n_sweeps", ended["n_sweeps"], 1, 100 * MOST_SWEEPS)
        solution = (
            list(terms),
            list(posteriors),
            errors,
            Convergence(n_sweeps, bool(ended["converged"])),
        )
        fit = cls(corpus, tree, *solution, seed, n_threads, dict(content["notes"]))
        _ = fit.core  # which refuses what the core could not follow
        return fit
