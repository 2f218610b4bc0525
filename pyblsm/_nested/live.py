"""A fit that has learnt on. See csrc/nested/learnt.h.

Learning never changes a fit. It makes a new one, which shares the frozen terms and the settled
table, and has its own copy of the small recent table.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.nested import Table
from .._data.batches import Batch, joined
from .._data.corpus import Corpus
from .._storage.arrays import Reader, Writer, check_version
from .._storage.times import read_times, write_times
from .._storage.training import read_corpus, read_training, write_corpus, write_training
from .._support.limits import check_fits_machine
from .._support.parameters import check_integer
from .fit import NestedFit
from .response import Learnt

VERSION = 1  # of its part of a file, of which the tables' hashes are a part
GROWTH = 0.5  # of the data, after which the scales, the effects and the tree are stale
_FEWEST_SETTLING, _RECENT_SHARE = 2**15, 1 / 16  # slots; and of the settled ones
_SLOT_BYTES, _SLOTS_A_CASE = 50, 40  # with room to grow; besides one for each order


@dataclass(frozen=True, kw_only=True)
class LiveFit(NestedFit):
    """Its `training` is the frozen fit's, with the newest classes."""

    base: NestedFit
    earlier: Corpus  # all the data before the batches
    batches: tuple[Batch, ...] = ()
    n_until_due: int  # cases, before a fresh fit

    @property
    def frozen(self) -> NestedFit:
        return self.base

    @cached_property
    def all_data(self) -> Corpus:
        now = self.training
        return joined(replace(self.earlier, classes=now.classes, pooled=now.pooled), self.batches)

    @property
    def latest(self) -> Corpus:
        """With the newest classes, and the covariates' newest levels."""
        last = self.batches[-1].corpus if self.batches else self.earlier
        return replace(self.training, covariates=last.covariates)

    def with_tables(self, settled: Table, recent: Table) -> "LiveFit":
        def with_them(fit: Any) -> Any:
            return replace(fit, learnt=fit.learnt._replace(settled=settled, recent=recent))

        return replace(with_them(self), waits=self.waits and with_them(self.waits))

    def with_classes(self, corpus: Corpus) -> "LiveFit":
        """And with its pooled symbols."""
        training, base = (
            replace(self.training, classes=corpus.classes, pooled=corpus.pooled),
            self.base,
        )
        if len(corpus.classes) == len(self.training.classes):
            return replace(self, training=training)
        assert self.learnt
        tree, fitted = base.tree.grown(len(corpus.classes) - len(base.training.classes))
        terms, compiled = [], []
        for term, posterior, as_it_was in zip(
            base.terms, base.posteriors, base.compiled, strict=True
        ):
            term, grown = term.grown(posterior, tree, fitted)
            terms.append(term)
            compiled.append(as_it_was if grown is posterior else grown.compile(1))
        learnt = self.learnt._replace(fitted=fitted, compiled=compiled)
        return replace(self, training=training, tree=tree, terms=terms, learnt=learnt)

    def settled(self) -> "LiveFit":
        """Each batch copies the recent table, so that is kept small."""
        assert self.learnt
        settled, recent = self.learnt[:2]
        if len(recent) < max(_FEWEST_SETTLING, _RECENT_SHARE * len(settled)):
            return self
        return self.with_tables(Table(settled, recent), Table(n_cases=recent.n_cases))

    def write(self, writer: Writer) -> dict[str, Any]:
        assert self.learnt
        data, (settled, recent) = self.all_data, self.learnt[:2]
        own = write_training(data, write_corpus(data, writer), self.order, writer) | {
            "version": VERSION,
            "times": write_times(data, writer),
            "slots": writer.array(Table(settled, recent).to_array()),
            "n_cases": recent.n_cases,
            "n_until_due": self.n_until_due,
        }
        return self.base.write(writer) | {"learnt": own, "notes": self.notes}


def as_live(fit: NestedFit) -> LiveFit:
    if isinstance(fit, LiveFit):
        return fit
    own = {each.name: getattr(fit, each.name) for each in fields(fit)}
    own["learnt"] = Learnt(Table(), Table(), 0, fit.tree.grown(0)[1], fit.compiled)
    if waits := fit.waits:
        of_waits = Learnt(Table(), Table(), 1, waits.tree.grown(0)[1], waits.compiled)
        own["waits"] = replace(waits, learnt=of_waits)
    n_until_due = int(np.ceil(GROWTH * fit.training.n_cases))
    return LiveFit(**own, base=fit, earlier=fit.training, n_until_due=n_until_due)


def ready_to_learn(fit: NestedFit, n_cases: int) -> LiveFit:
    """With a recent table of its own."""
    live, n_slots = as_live(fit), n_cases * (_SLOTS_A_CASE + fit.order) * (1 + bool(fit.waits))
    check_fits_machine(_SLOT_BYTES * n_slots, f"learning {n_cases:,} cases", "Pass fewer.")
    assert live.learnt
    live.prepare(None)
    settled, recent = live.learnt[:2]
    return live.with_tables(settled, Table(recent, n_more=n_slots // 4, n_cases=recent.n_cases))


def read_fit(content: dict[str, Any], reader: Reader, n_threads: int) -> NestedFit:
    """The reverse of either kind of fit's `write`, which trusts nothing that it reads."""
    fit, saved = NestedFit.read(content, reader, n_threads), content.get("learnt")
    if saved is None:
        return fit
    check_version(saved["version"], VERSION)
    data = read_training(lambda order, *rest: read_corpus(*rest), saved, reader)
    data, old = read_times(data, saved["times"], reader), fit.training
    shapes = [(bool(c.timing), [each.levels is None for each in c.covariates]) for c in (data, old)]
    if data.classes.symbols[: len(old.classes)] != old.classes.symbols or shapes[0] != shapes[1]:
        raise ValueError(
            "the data that it has learnt does not match the data that it was fitted to"
        )
    slots = reader.array(saved["slots"], np.int64, (None, 2))
    n_cases = check_integer("n_cases", saved["n_cases"], 0, 2**32 - 1)
    live = as_live(fit).with_classes(data).with_tables(Table(slots), Table(n_cases=n_cases))
    n_until_due = check_integer("n_until_due", saved["n_until_due"], 1, 2**31)
    return replace(live, earlier=data, n_until_due=n_until_due)
