"""All that a fitted nested model knows. It keeps none of the fit's workspace."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.forest import NO_PAST
from .._core.nested import Model, Tree
from .._data.corpus import Corpus
from .._data.passage import Passage
from .._data.symbols import FIRST_CODE, MISSING
from .._questions.futures import Horizon, Outset
from .._storage.arrays import Reader, Writer
from .._storage.times import read_times, write_times
from .._storage.training import read_corpus, read_training, write_corpus, write_training
from .._support.convergence import ConvergenceWarning
from .._support.parameters import check_integer
from .._support.progress import Report
from .._support.warnings import warn
from .bins import Bins
from .cases import Cases, Keys
from .counts import DEEPEST, count_sides
from .cycles import find_longest_cycles
from .fitting import MOST_SWEEPS, Convergence, fit_response
from .problem import Problem, TrainingData
from .response import ResponseFit
from .simulator import NestedSimulator
from .symbol_tree import SymbolTree
from .terms import effect_names, plan_terms, read_terms
from .trunk import Trunk
from .unfinished import completed, count_fits, with_draws, with_first_draws
from .waits import WaitFit, plan_bins


@dataclass(frozen=True)
class NestedFit(ResponseFit):
    """Its own response is the symbol."""

    training: Corpus
    factor_errors: np.ndarray
    convergence: Convergence
    seed: int
    waits: WaitFit | None = None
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
        bins, rng = corpus.timing and plan_bins(corpus), np.random.default_rng(seed)
        corpus, fit = with_first_draws(corpus, bins, rng) if bins else corpus, None
        for _ in range(count_fits(corpus)):
            corpus, fit = fit.drawn_anew(rng) if fit else corpus, None
            whole = completed(corpus)
            cases = Cases.of_training(whole, bins)
            keys = Keys.of_histories(cases, len(corpus.classes), order)
            report("sorting", 0, None)
            tree = SymbolTree.grow(keys, whole.weights, seed, n_threads)
            data = TrainingData(whole, cases, tree, order, seed, n_threads)
            problem = Problem(cases, whole.weights, tree, Trunk.plan(keys), data.forgetting())
            terms = plan_terms(data, effects)
            found = fit_response(problem, keys, terms, effects is None, n_threads, report)
            waits = bins and WaitFit.of(data, bins, report)
            fit = cls(tree, *found[:2], n_threads, corpus, *found[2:], seed, waits)
        assert fit
        return fit

    def drawn_anew(self, rng: np.random.Generator) -> Corpus:
        """The training data, with this fit's draws of its unfinished waits."""
        corpus, old = self.training, self.training.unfinished
        assert old
        whole, values = completed(corpus), [each[:, None] for each in old.values]
        outset = Outset(
            whole.whole, np.cumsum(whole.lengths)[old.sequences] - 1, values, old.silences
        )
        new = NestedSimulator(self, self.n_threads).futures(outset, Horizon(1, 1), rng, True)
        assert new.times is not None
        is_known = self.tree.counts[new.classes] > 0  # a draw brings in no new symbol
        codes = np.where(is_known, FIRST_CODE + new.classes, old.codes)
        return with_draws(corpus, codes, np.where(is_known, old.silences + new.times, old.waits))

    @property
    def frozen(self) -> "NestedFit":
        """The fit as it was before it learnt on."""
        return self

    @property
    def all_data(self) -> Corpus:
        return self.training

    @property
    def order(self) -> int:
        return self.terms[0].width

    @property
    def bins(self) -> Bins | None:
        return self.waits.bins if self.waits else None

    def cases_of(self, passage: Passage) -> Cases:
        return Cases.of(passage, self.bins)

    def core_for(self, cases: Cases) -> Model:
        """What predicts them. Only a missing value or an unknown past needs the counts."""
        has_unknown = ((cases.codes == MISSING.value) | (cases.codes == NO_PAST)).any()
        return self._core_with_counts if has_unknown and self._reach else self.core

    @property
    def _reach(self) -> int:
        return max(term.reach for term in self.terms)

    @cached_property
    def _core_with_counts(self) -> Model:
        return Model(self.tree, self.terms, self.compiled, self.frozen.counts, self.learnt)

    @cached_property
    def counts(self) -> Tree:
        corpus, depth = self.training, min(self._reach, max(self.order, 1), DEEPEST)
        keys = Keys.of_histories(Cases.of_training(corpus), len(corpus.classes), depth)
        return count_sides(keys, corpus.weights, self.tree)

    @cached_property
    def longest_cycles(self) -> np.ndarray | None:
        has_repeats = any(getattr(term, "varies_by_fork", False) for term in self.terms)
        return find_longest_cycles(Cases.of_training(self.training)) if has_repeats else None

    def attributes(self) -> dict[str, Any]:
        return {"classes_": self.training.classes.to_array(), "effects_": effect_names(self.terms)}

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
        data = write_corpus(self.training, writer)
        return write_training(self.training, data, self.order, writer) | {
            "times": write_times(self.training, writer),
            "symbol_tree": self.tree.write(writer),
            "terms": self.write_terms(writer),
            "waits": self.waits and self.waits.write(writer),
            "factor_errors": writer.array(self.factor_errors),
            "convergence": self.convergence._asdict(),
            "seed": self.seed,
            "notes": self.notes,
        }

    @classmethod
    def read(cls, content: dict[str, Any], reader: Reader, n_threads: int) -> "NestedFit":
        """The reverse of `write`, which trusts nothing that it reads."""
        corpus = read_training(lambda order, *rest: read_corpus(*rest), content, reader)
        corpus = read_times(corpus, content.get("times"), reader)
        n_classes, ended = len(corpus.classes), content["convergence"]
        tree = SymbolTree.read(content["symbol_tree"], n_classes, reader)
        seed, whole = check_integer("seed", content["seed"], 0, 2**63), completed(corpus)
        data = TrainingData(
            whole, Cases.of_training(whole), tree, content["order"], seed, n_threads
        )
        terms, posteriors = read_terms(content["terms"], data, reader)
        waits = corpus.timing and WaitFit.read(content["waits"], data, reader)
        errors = reader.array(content["factor_errors"], float, (2, FIRST_CODE + n_classes), 0, 10)
        n_sweeps = check_integer("n_sweeps", ended["n_sweeps"], 1, 100 * MOST_SWEEPS)
        convergence = Convergence(n_sweeps, bool(ended["converged"]))
        fit = cls(tree, terms, posteriors, n_threads, corpus, errors, convergence, seed, waits)
        fit = replace(fit, notes=dict(content["notes"]))
        _ = fit.core, waits and waits.core  # which refuse what the core could not follow
        return fit
