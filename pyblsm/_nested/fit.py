"""All that a fitted nested model knows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.choices import N_REPEATS
from .._core.nested import Model
from .._data.corpus import Corpus
from .._storage.arrays import Reader, Writer
from .._storage.training import read_corpus, read_training, write_corpus, write_training
from .._support.choices import NESTED_EFFECTS
from .._support.convergence import ConvergenceWarning
from .._support.parameters import check_integer
from .._support.progress import Report
from .._support.warnings import warn
from .columns import Columns
from .design import Design, has_many_sequences
from .fitting import MOST_SWEEPS, Course, fit_terms
from .keys import Keys
from .problem import Problem
from .regressions import FEWEST_CASES, Coefficients
from .room import Reserve
from .spreading import part_for
from .symbol_tree import SymbolTree
from .tree_term import TreeTerm
from .trunk import Trunk


@dataclass(frozen=True)
class NestedFit:
    training: Corpus
    tree: SymbolTree
    design: Design
    terms: dict[str, Any]  # the history's and each effect's, by name
    factor_errors: np.ndarray
    course: Course
    seed: int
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
        keys = Keys.of_histories(corpus.whole, len(corpus.classes), order)
        report("sorting", 0, None)
        tree, tried = SymbolTree.grow(keys, corpus.weights, seed, n_threads), effects
        if tried is None:
            tried = NESTED_EFFECTS if has_many_sequences(corpus) else ("repeats", "recent")
        design = Design.of(tried, corpus, keys, tree, seed) if tried else Design()
        columns = Columns.of(corpus.covariates, corpus.weights)
        rows = columns.encode([each.values for each in corpus.covariates])
        problem = Problem(
            keys, tree, Trunk.plan(keys), corpus.weights, rows, int(corpus.lengths.max())
        )
        reserve = Reserve.of(design, problem, 1 + (tree.by_fork(tree.counts) > FEWEST_CASES).sum())
        with part_for(problem, reserve, n_threads) as (problem, part):
            solution = fit_terms(problem, part, design, effects is None, n_threads, report)
        return cls(corpus, tree, *solution, seed)

    @property
    def history(self) -> TreeTerm:
        return self.terms["history"]

    @property
    def order(self) -> int:
        return len(self.history.scales.order) - 1

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.training.covariates, self.training.weights)

    @cached_property
    def core(self) -> Model:
        return Model(self.tree, self.design, self.terms)

    def attributes(self) -> dict[str, Any]:
        return {"classes_": self.training.classes.to_array(), "effects_": self.design.effects}

    def verdict(self) -> str:
        outcome = "converged in" if self.course.converged else "has not converged after"
        return f"{outcome} {self.course.n_sweeps} sweeps"

    def warn_unless_converged(self) -> None:
        if not self.course.converged:
            warn(
                f"the fit {self.verdict()}, so its predictions may be off. Check them on held-out "
                "data, or try a lower order.",
                ConvergenceWarning,
            )

    def write(self, writer: Writer) -> dict[str, Any]:
        return write_training(
            self.training, write_corpus(self.training, writer), self.order, writer
        ) | {
            "symbol_tree": self.tree.write(writer),
            "design": self.design.write(writer),
            "terms": {name: term.write(writer) for name, term in self.terms.items()},
            "factor_errors": writer.array(self.factor_errors),
            "course": self.course._asdict(),
            "seed": self.seed,
            "notes": self.notes,
        }

    @classmethod
    def read(cls, content: dict[str, Any], reader: Reader, n_threads: int) -> "NestedFit":
        """The reverse of `write`, which trusts nothing that it reads."""
        corpus = read_training(lambda order, *rest: read_corpus(*rest), content, reader)
        keys = Keys.of_histories(corpus.whole, len(corpus.classes), content["order"])
        tree = SymbolTree.read(content["symbol_tree"], len(corpus.classes), reader)
        design, saved = (
            Design.read(content["design"], len(corpus.classes), reader),
            content["terms"],
        )
        terms: dict[str, Any] = {
            "history": TreeTerm.read(saved["history"], keys, tree, n_threads, reader)
        }
        if design.longest:
            of_positions = keys.of_positions(design.longest)
            terms["position"] = TreeTerm.read(
                saved["position"], of_positions, tree, n_threads, reader
            )
        widths = {
            "repeats": N_REPEATS * design.repeats,
            "recent": len(design.centre),
            "covariates": Columns.of(corpus.covariates, corpus.weights).width,
        }
        for name in filter(widths.get, widths):
            terms[name] = Coefficients.read(saved[name], len(tree.middle), widths[name], reader)
        n_sweeps = check_integer("n_sweeps", content["course"]["n_sweeps"], 1, 100 * MOST_SWEEPS)
        return cls(
            corpus,
            tree,
            design,
            terms,
            reader.array(content["factor_errors"], float, (2, keys.n_codes), 0, 10),
            Course(n_sweeps, bool(content["course"]["converged"])),
            check_integer("seed", content["seed"], 0, 2**63),
            dict(content["notes"]),
        )
