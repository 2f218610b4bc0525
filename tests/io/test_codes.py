"""Text and FASTA go to a fit as codes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblsm._reading.opening import read_recording
from pyblsm._reading.options import Options
from pyblsm._reading.sources import File


def coded(*paths, **options):
    return read_recording([File(path) for path in paths], Options(**options)).sequences


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=60)
@given(
    st.lists(st.text("abé語😀 \t\n\u3000", max_size=30).map("a{}".format), min_size=1, max_size=3)
)
def test_codes_spell_what_python_splits(tmp_path_factory, texts):
    paths = [tmp_path_factory.getbasetemp() / f"part{n}.txt" for n in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text.encode())
    lines = [line.strip() for text in texts for line in text.split("\n") if line.strip()]
    options = {"format": "lines", "missing": ["b"], "encoding": "utf-8"}
    for tokens, split in ("words", str.split), ("characters", list):
        expected = [[None if s == "b" else s for s in split(line)] for line in lines]
        assert coded(*paths, tokens=tokens, **options).tolist() == expected


@pytest.mark.parametrize(
    ("opening", "options"),
    [(">one\n", {}), ("", {"format": "text"}), ("", {"format": "lines"})],
    ids=["fasta", "text", "lines"],
)
def test_there_is_no_object_for_each_symbol(tmp_path, opening, options):
    lines = np.random.default_rng(0).choice(list(b"ACGT"), (100_000, 201)).astype(np.uint8)
    lines[:, -1] = ord("\n")
    (path := tmp_path / "bases").write_bytes(opening.encode() + lines.tobytes())
    tracemalloc.start()
    found = coded(path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.indexed.index.itemsize == 1
    assert peak < 8 * found.lengths.sum()  # which a list's pointers would take alone
