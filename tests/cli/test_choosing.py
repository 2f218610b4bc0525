"""The model is chosen before any fit begins."""

import json
from pathlib import Path

import numpy as np
import pytest

from pyblsm import SequenceModel
from pyblsm._cli import messages
from pyblsm._data.extras import Extras
from pyblsm._estimators.comparing import usual_models
from pyblsm._estimators.softmax_estimator import start_if_room
from pyblsm._softmax.fit import Fit
from pyblsm._support import limits
from pyblsm._support.messages import OutOfMemoryError

DATA = np.random.default_rng(0).integers(200, size=(20, 200))


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr(Fit, "advance", lambda *_: pytest.fail("a softmax fit began"))


@pytest.mark.parametrize(("memory", "has_room"), [(2**32, True), (2_000_000, False)])
def test_memory_decides_with_no_fit(no_fitting, monkeypatch, memory, has_room):
    monkeypatch.setattr(limits, "machine_memory", lambda: memory)
    assert (start_if_room(SequenceModel(2), DATA, None, Extras()) is not None) == has_room
    others = ["nested", "markov 0", "markov 1", "markov 2"]
    assert list(usual_models(DATA, Extras(), 2, order=2)) == ["softmax"] * has_room + others


@pytest.mark.slow
def test_compare_says_that_it_leaves_the_softmax_out(run, no_fitting, monkeypatch):
    Path("w.txt").write_text("\n".join(" ".join(f"w{n}" for n in row) for row in DATA))
    monkeypatch.setattr(limits, "machine_memory", lambda: 5_000_000)
    rows = json.loads(run("compare w.txt --format lines --tokens words --folds 2 --json"))
    assert len(rows) == 4 and "so it is left out" in run.stderr


def test_only_the_cores_memory_errors_keep_their_words():
    class LibraryMemoryError(MemoryError):
        pass

    own = "out of memory. Use a part of the file."
    assert messages.explain(OutOfMemoryError(own)) == own
    for other in MemoryError(), MemoryError("Use less"), LibraryMemoryError("Use a smaller array"):
        assert "--max-memory" in messages.explain(other)
