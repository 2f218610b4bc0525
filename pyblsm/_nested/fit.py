"""All that a fitted nested model knows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.nested import Model
from .._storage.arrays import Reader, Writer
from .._support.convergence import ConvergenceWarning
from .._support.parameters import check_integer
from .._support.progress import Report
from .._support.warnings import warn
from .._training.corpus import Corpus
from .._training.saving import read_training, write_training
from .fitting import MOST_SWEEPS, Course, fit_history
from .keys import Keys
from .symbol_tree import SymbolTree
from .tree_term import TreeTerm


@dataclass(frozen=True)
class NestedFit:
    training: Corpus
    tree: SymbolTree
    history: TreeTerm
    factor_errors: np.ndarray
    course: Course
    seed: int
    notes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, corpus: Corpus, order: int, seed: int, n_threads: int, report: Report
    ) -> "NestedFit":
        keys = Keys.of_histories(corpus.whole, len(corpus.classes), order)
        report("sorting", 0, None)
        tree = SymbolTree.grow(keys, corpus.weights, seed, n_threads)
        return cls(corpus, tree, *fit_history(keys, tree, corpus.weights, n_threads, report), seed)

    @property
    def order(self) -> int:
        return self.history.keys.order

    @cached_property
    def core(self) -> Model:
        return Model(self.tree, self.history)

    def attributes(self) -> dict[str, Any]:
        return {"classes_": self.training.classes.to_array(), "effects_": ()}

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
        return write_training(self.training, self.order, writer) | {
            "symbol_tree": self.tree.write(writer),
            "history": self.history.write(writer),
            "factor_errors": writer.array(self.factor_errors),
            "course": self.course._asdict(),
            "seed": self.seed,
            "notes": self.notes,
        }

    @classmethod
    def read(cls, content: dict[str, Any], reader: Reader, n_threads: int) -> "NestedFit":
        """The reverse of `write`, which trusts nothing that it reads."""
        corpus = read_training(lambda order, *rest: Corpus.restore(*rest), content, reader)
        keys = Keys.of_histories(corpus.whole, len(corpus.classes), content["order"])
        tree = SymbolTree.read(content["symbol_tree"], len(corpus.classes), reader)
        n_sweeps = check_integer("n_sweeps", content["course"]["n_sweeps"], 1, 100 * MOST_SWEEPS)
        return cls(
            corpus,
            tree,
            TreeTerm.read(content["history"], keys, tree, n_threads, reader),
            reader.array(content["factor_errors"], float, (2, keys.n_codes), 0, 10),
            Course(n_sweeps, bool(content["course"]["converged"])),
            check_integer("seed", content["seed"], 0, 2**63),
            dict(content["notes"]),
        )
