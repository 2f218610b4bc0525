"""The modules that the pickles of version 0.1 name, as signposts to where their classes went."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_CONTENTS = {
    "_chain": ["ChainState", "Target", "Tuning"],
    "_context_classifier": ["ContextClassifier"],
    "_evaluation": ["Evaluation"],
    "_grouping": ["Design", "Spans"],
    "_hyperprior": ["Hyperprior"],
    "_interaction_classifier": ["InteractionClassifier"],
    "_itemsets": ["Itemsets", "Rows", "SetTable"],
    "_posterior": ["Posterior"],
    "_run": ["Run"],
    "_sequence_model": ["SequenceModel"],
    "_symbols": ["Alphabet", "Marker"],
    "_tree": ["ContextTree", "Histories"],
}


class _Signpost(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _CONTENTS[self.__name__.removeprefix("pyblsm.")]:
            raise AttributeError(name)
        if name in (public := import_module("pyblsm")).__all__:
            return getattr(public, name)
        if name == "Marker":
            return import_module("pyblsm._data.symbols").Marker
        return import_module("pyblsm._storage.old_pickles").Remains


def register() -> None:
    sys.modules.update({f"pyblsm.{name}": _Signpost(f"pyblsm.{name}") for name in _CONTENTS})
